"""`dpplib stats`."""

import dpplib
from dpplib.cli import common


def command(
    study: common.StudyPath,
    grouping: common.GroupingOption = None,
    genotypes: common.Genotypes = None,
    missing: common.Missing = None,
) -> None:
    """Print the observed statistics as TSV, one row for each alignment."""
    table = dpplib.stats(study, grouping=grouping, genotypes=genotypes, missing=missing)
    common.write_table(table, digits=None)
