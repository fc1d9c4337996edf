"""Ask about finished results."""

from pathlib import Path

import pandas as pd

from dpplib.options import File
from dpplib.pipeline.stored import read_tables, statement_probability


def read_results(folder: File) -> dict[str, pd.DataFrame]:
    """Read the tables that `run` or `validate` left in a folder.

    Args:
        folder: That command's `out`.

    Returns:
        The tables, named after their files: "n_events", "times", "posterior" and so on. Times are
        in the study's unit.

    Example:
        >>> dpplib.read_results("strait/results")["times"]
    """
    return read_tables(Path(folder))


def prob(folder: File, statement: str, *, seed: int = 1) -> pd.DataFrame:
    """Find the posterior and prior probability and the Bayes factor of a statement about times.

    Args:
        folder: The `out` of `run`.
        statement: Comparisons of pairs' times with each other, or with numbers in the study's time
            unit, joined by `and`, `or` and `not`. They may hold `+ - * /`, `abs`, `max` and `min`,
            and `max(all)` is the oldest of all pairs.
        seed: The seed of the draws that give the prior probability.

    Returns:
        One row, with the columns `statement`, `prior`, `posterior` and `bayes_factor`.

    Example:
        >>> dpplib.prob("strait/results", "gecko == skink and skink < 1e6")
    """
    return statement_probability(Path(folder), statement, seed)
