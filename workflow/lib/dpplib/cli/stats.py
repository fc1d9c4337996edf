"""`dpplib stats`."""

from dpplib.cli import common
from dpplib.cli.common import plain, say_doubts, write_out
from dpplib.data.load import load_study
from dpplib.data.sheets import to_tsv
from dpplib.data.study import statistics_table


def command(study: common.StudyPath, grouping: common.GroupingOption = None) -> None:
    """Print the observed statistics as TSV, one row for each alignment."""
    loaded = load_study(study, grouping=plain(grouping))
    assert loaded.observed is not None
    say_doubts(loaded.notes, loaded.warnings)
    write_out(to_tsv(statistics_table(loaded.layout, loaded.observed), digits=None))
