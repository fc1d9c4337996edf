"""Our values beside published ones, flagging what lies outside Monte Carlo error."""

from pathlib import Path

import numpy as np
import pandas as pd

KEYS = ["case", "measure"]

_LIMIT = 3.0  # standard errors


def read_published(path: Path, experiment: str) -> pd.DataFrame:
    published = pd.read_csv(path, sep="\t", comment="#")
    return published[published["experiment"] == experiment]


def measures(rows: list[tuple[str, str, float, float, int]]) -> pd.DataFrame:
    """Tabulate our values, each with its standard `error` and the `n` that it rests on."""
    return pd.DataFrame(rows, columns=[*KEYS, "ours", "error", "n"])


def share_error(share: float, n: int) -> float:
    """Give a share's binomial standard error, kept off zero at the ends."""
    smoothed = (share * n + 1) / (n + 2)
    return float(np.sqrt(smoothed * (1 - smoothed) / n))


def median_error(draws: np.ndarray) -> float:
    reach = min(1 / np.sqrt(len(draws)), 0.5)
    return float(np.ptp(np.quantile(draws, [0.5 - reach, 0.5 + reach])) / 4)


def compare(ours: pd.DataFrame, published: pd.DataFrame) -> pd.DataFrame:
    """Set ours beside the published values, whose error is ours at their sample size."""
    both = ours.merge(published, on=KEYS, suffixes=("", "_published"))
    error = both["error"] * np.sqrt(1 + both["n"] / both["n_published"])
    gap = (both["ours"] - both["published"]).abs() - both["rounding"]
    columns = both[[*KEYS, "ours", "published"]]
    return columns.assign(standard_error=error, outside_error=gap > _LIMIT * error)


def look_up(published: pd.DataFrame, cases: pd.Series, names: pd.Series) -> np.ndarray:
    """Look up the published values, with NaN where there are none."""
    values = published.set_index(KEYS)["published"]
    return values.reindex(pd.MultiIndex.from_arrays([cases, names])).to_numpy()
