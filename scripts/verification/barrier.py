"""Times in years, from a split whose age is known to within about a fifth."""

from collections.abc import Iterator
from concurrent.futures import Executor

import numpy as np
from scripts.verification.cache import table
from scripts.verification.histories import DEMOGRAPHY, TIME, outside_the_family

from dpplib.model.calibration import Calibration
from dpplib.model.distributions import lognormal
from dpplib.model.layout import Alignment, Layout
from dpplib.model.model import Model
from dpplib.model.partitions import PartitionPrior
from dpplib.posterior.factorized.combine import combine_curves
from dpplib.posterior.time_scales import on_the_clock
from dpplib.study.study import Study
from dpplib.summaries.intervals import hpd_interval

_PAIRS, _SIGMA, _STUDIES = ("barrier", "a", "b"), 0.1, 86


def barrier(pool: Executor) -> Iterator[str]:
    """Take the pairs of `out_of_family`, with their complications, three at a time."""
    pairs = table(pool, outside_the_family, ((number,) for number in range(3 * _STUDIES)))
    layout = Layout(tuple(Alignment(pair, "", 8, 8, 90) for pair in _PAIRS))
    model = Model(layout, PartitionPrior("uniform"), TIME, DEMOGRAPHY, 1.0)
    rng, held, widths = np.random.default_rng(7), [], []
    for _, three in pairs.groupby(pairs.index // len(_PAIRS)):
        years = three["time"].to_numpy() / rng.lognormal(np.log(2e-9), 1)
        known = lognormal(years[0] * rng.lognormal(0, _SIGMA), _SIGMA)
        calibration = Calibration("barrier", known, "substitutions")
        posterior = combine_curves(model, dict(zip(_PAIRS, three["averaged"], strict=True)), seed=1)
        times = on_the_clock(posterior, Study("", {"main": model}, calibration=calibration)).times
        for true, draws in zip(years[1:], times.T[1:], strict=True):
            lower, upper = hpd_interval(draws)
            held.append(lower <= true <= upper)
            widths.append(upper / lower)
    yield (
        f"Intervals hold {np.mean(held):.1%} of {len(held)} times in years, and the median one "
        f"spans {np.median(widths):.1f}-fold."
    )
