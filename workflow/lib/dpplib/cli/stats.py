"""`dpplib stats`."""

import dpplib
from dpplib.cli import common
from dpplib.cli.common import plain, write_out
from dpplib.data.tsv import to_tsv


def command(
    study: common.StudyPath,
    grouping: common.GroupingOption = None,
    genotypes: common.Genotypes = None,
    missing: common.Missing = None,
) -> None:
    """Print the observed statistics as TSV, one row for each alignment."""
    table = dpplib.stats(
        study, grouping=plain(grouping), genotypes=plain(genotypes), missing=plain(missing)
    )
    write_out(to_tsv(table, digits=None))
