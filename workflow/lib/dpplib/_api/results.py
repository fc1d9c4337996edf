"""Ask about finished results."""

from pathlib import Path

import pandas as pd

from dpplib._api.arguments import File
from dpplib.pipeline.stored import read_tables, statement_probability


def read_results(folder: File) -> dict[str, pd.DataFrame]:
    """The tables that `run` or `validate` left in a folder, by name: "n_events", "times", ..."""
    return read_tables(Path(folder))


def prob(folder: File, statement: str, *, seed: int = 1) -> pd.DataFrame:
    """One row: prior, posterior and Bayes factor of a statement such as "A == B and B < C"."""
    return statement_probability(Path(folder), statement, seed)
