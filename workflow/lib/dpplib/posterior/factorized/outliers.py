"""Pairs whose data put their time where the prior on time does not reach.

Under that prior these outliers would all pile up at its end, and so seem to share an event. So the
prior is extended. Each region of time beyond its reach gets a mass equal to the share of the pairs
that lie there, spread evenly in log time.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from dpplib.curves.axis import TimeAxis
from dpplib.model.distributions import Distribution
from dpplib.posterior.factorized.grid import LEAST_LIKELIHOOD, Grid
from dpplib.text.words import listed

WITHIN, OLDER, YOUNGER, NO_LIMIT = "", "older", "younger", "no upper limit"

_NEGLIGIBLE = 1e-9  # The prior's reach ends where only this much of its mass lies beyond.
# Curves extend past the prior's reach by at least this factor in time, so that a curve can be seen
# to rise there.
_ROOM = 1.5
# An outlier's likelihood within the prior's reach is below this share of its peak. A larger value
# would extend the prior for pairs that are merely in its tail.
_RULED_OUT = 1e-3
# An old outlier has no upper limit on its time if its likelihood in the oldest bin is still above
# this share of its peak.
_STILL_LIKELY = 0.05


class Outliers(NamedTuple):
    grid: Grid  # with the extended prior, if any pair needs it
    kinds: np.ndarray  # for each pair: WITHIN, OLDER, YOUNGER or NO_LIMIT


def find_outliers(grid: Grid, prior: Distribution) -> Outliers:
    youngest, oldest = _reach(prior)
    is_within = (grid.edges[1:] > youngest) & (grid.edges[:-1] < oldest)
    likelihood = grid.likelihood.max(axis=1)
    is_outlier = likelihood[:, is_within].max(axis=1, initial=0) < _RULED_OUT
    if prior.is_fixed or not is_outlier.any():
        return Outliers(grid, np.full(len(likelihood), WITHIN))
    is_older = grid.middles[likelihood.argmax(axis=1)] > oldest
    has_no_limit = is_outlier & is_older & (likelihood[:, -1] > _STILL_LIKELY)
    kind_of_pair = np.select(
        [has_no_limit, is_outlier & is_older, is_outlier], [NO_LIMIT, OLDER, YOUNGER], WITHIN
    )
    is_past_lower_limit = (likelihood[has_no_limit] > _STILL_LIKELY).any(axis=0).cumsum() > 0
    region_of_bin = np.select(
        [is_within, is_past_lower_limit, grid.middles > oldest], [WITHIN, NO_LIMIT, OLDER], YOUNGER
    )
    extended = replace(grid, masses_beyond=_masses(grid, region_of_bin, kind_of_pair))
    return Outliers(_flattened(extended, has_no_limit, region_of_bin == NO_LIMIT), kind_of_pair)


def _reach(prior: Distribution) -> tuple[float, float]:
    youngest, oldest = prior.quantile([_NEGLIGIBLE, 1 - _NEGLIGIBLE])
    axis = TimeAxis.covering(prior).for_exact_curves()
    return max(youngest, axis.youngest * _ROOM), min(oldest, axis.oldest / _ROOM)


def _flattened(grid: Grid, has_no_limit: np.ndarray, is_possible: np.ndarray) -> Grid:
    """Give all pairs with no upper limit the same flat curve over the bins where `is_possible`.

    The shapes of their own curves in those bins mean nothing.
    """
    flat = np.where(is_possible, 1, LEAST_LIKELIHOOD)
    likelihood = np.where(has_no_limit[:, None, None], flat.astype(np.float32), grid.likelihood)
    if grid.log_likelihood is None:
        return replace(grid, likelihood=likelihood)
    logs = np.where(has_no_limit[:, None], np.log(flat), grid.log_likelihood)
    return replace(grid, likelihood=likelihood, log_likelihood=logs)


def _masses(grid: Grid, region_of_bin: np.ndarray, kind_of_pair: np.ndarray) -> np.ndarray:
    widths, masses = np.diff(grid.edges) / grid.middles, np.zeros(len(region_of_bin))
    for kind in (OLDER, YOUNGER, NO_LIMIT):
        if (is_its := region_of_bin == kind).any():
            masses[is_its] = np.mean(kind_of_pair == kind) * widths[is_its] / widths[is_its].sum()
    return masses


def outlier_warnings(pairs: Sequence[str], kinds: np.ndarray) -> Iterator[str]:
    for kind in (OLDER, YOUNGER):
        if named := [pair for pair, its in zip(pairs, kinds, strict=True) if its == kind]:
            yield (
                f"The data make {listed(named)} far {kind} than the prior on time allows, so that "
                "prior was extended. Widen `time`, and check the data and the mutation rate."
            )
    if named := [pair for pair, its in zip(pairs, kinds, strict=True) if its == NO_LIMIT]:
        yield (
            f"The data make {listed(named)} far older than the prior on time allows, and set no "
            "upper limit, as when sequences are saturated. Check the alignments and the samples of "
            "each population, and widen `time`."
        )
