"""Ask about finished results."""

from typing import TYPE_CHECKING

import pandas as pd

from dpplib._api.arguments import Results, as_path, as_text
from dpplib.options import File, whole_number
from dpplib.pipeline.stored import figure_of, read_tables, statement_probability

if TYPE_CHECKING:
    from matplotlib.figure import Figure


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
    path = as_path("folder", folder)
    return Results(read_tables(path), path)


def prob(folder: File, statement: str, *, seed: int = 1) -> pd.DataFrame:
    """Find the posterior and prior probability and the Bayes factor of a statement about times.

    Args:
        folder: The `out` of `run`, or what `run` returned.
        statement: Comparisons of pairs' times with each other, or with numbers in the study's time
            unit, joined by `and`, `or` and `not`. They may hold `+ - * /`, `abs`, `max` and `min`,
            and `max(all)` is the oldest of all pairs. It may also be an expression without any
            comparison, such as `a / b`.
        seed: The seed of the draws that give the prior probability.

    Returns:
        One row, with the columns `statement`, `prior`, `posterior` and `bayes_factor`. For an
        expression they are `statement`, `mean`, `median`, `hpd_lower` and `hpd_upper`.

    Example:
        >>> dpplib.prob("strait/results", "gecko == skink and skink < 1e6")
    """
    seed = whole_number("seed", seed, least=0)
    return statement_probability(as_path("folder", folder), as_text("statement", statement), seed)


def figure(folder: File, name: str) -> "Figure":
    """Draw one of a folder's figures anew, to restyle it.

    Args:
        folder: The `out` of `run` or `validate`, or what that returned.
        name: That of a file in its `figures`, such as "times", "n_events" or "trees".

    Returns:
        A Matplotlib figure. Its `savefig` writes it, in any format.

    Example:
        >>> dpplib.figure("strait/results", "times").savefig("times.eps")
    """
    from dpplib.plots.figures import editable_figure  # late: the other functions need no Matplotlib

    return editable_figure(*figure_of(as_path("folder", folder), as_text("name", name)))
