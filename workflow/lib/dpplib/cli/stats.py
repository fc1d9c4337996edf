"""`dpplib stats`."""

import dpplib
from dpplib.cli import common
from dpplib.cli.common import plain, write_out
from dpplib.data.tsv import to_tsv


def command(study: common.StudyPath, grouping: common.GroupingOption = None) -> None:
    """Print the observed statistics as TSV, one row for each alignment."""
    write_out(to_tsv(dpplib.stats(study, grouping=plain(grouping)), digits=None))
