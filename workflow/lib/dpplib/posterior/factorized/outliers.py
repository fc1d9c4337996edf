"""Pairs whose data put their time where the prior on time does not reach.

Under that prior they would all pile up at its end, and so seem to share an event. Instead, they get
a prior that is even in log time beyond that end, and that no other pair can draw from.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from dpplib.curves.axis import TimeAxis
from dpplib.model.distributions import Distribution
from dpplib.posterior.factorized.grid import LEAST_LIKELIHOOD, Grid
from dpplib.text.words import listed

OLDER, YOUNGER, NO_LIMIT = "older", "younger", "no upper limit"

_NEGLIGIBLE = 1e-9  # the prior's mass beyond its reach
_ROOM = 1.5  # Curves go on by this factor past the reach, so that one can be seen to rise there.
_RULED_OUT = 1e-3  # An outlier's likelihood within reach is below this share of its peak.
_STILL_LIKELY = 0.05  # in the last bin, as a share of its peak: then it has no upper limit


class Outliers(NamedTuple):
    grid: Grid  # with bins beyond the prior's reach, if any pair needs them
    kinds: np.ndarray  # for each pair: OLDER, YOUNGER, NO_LIMIT, or "" if it is no outlier


def find_outliers(grid: Grid, prior: Distribution) -> Outliers:
    youngest, oldest = _reach(prior)
    is_within = (grid.edges[1:] > youngest) & (grid.edges[:-1] < oldest)
    likelihood = grid.likelihood.max(axis=1)
    is_outlier = likelihood[:, is_within].max(axis=1, initial=0) < _RULED_OUT
    if prior.is_fixed or not is_outlier.any():
        return Outliers(grid, np.full(len(likelihood), ""))
    is_older = grid.middles[likelihood.argmax(axis=1)] > oldest
    has_no_limit = is_outlier & is_older & (likelihood[:, -1] > _STILL_LIKELY)
    kinds = np.select(
        [has_no_limit, is_outlier & is_older, is_outlier], [NO_LIMIT, OLDER, YOUNGER], ""
    )

    # Pairs with no upper limit get one flat curve, so that the data say nothing of their sharing.
    is_past_lower_limit = (likelihood[has_no_limit] > _STILL_LIKELY).any(axis=0).cumsum() > 0
    regions = np.select(
        [is_within, is_past_lower_limit, grid.middles > oldest], ["", NO_LIMIT, OLDER], YOUNGER
    )
    is_allowed = np.where(is_outlier[:, None], regions != "", regions == "")
    is_allowed[has_no_limit] = regions == NO_LIMIT
    restricted = _restricted(grid, is_allowed, is_flat=has_no_limit)
    return Outliers(replace(restricted, masses_beyond=_masses(grid, regions)), kinds)


def _reach(prior: Distribution) -> tuple[float, float]:
    youngest, oldest = prior.quantile([_NEGLIGIBLE, 1 - _NEGLIGIBLE])
    axis = TimeAxis.covering(prior).for_exact_curves()
    return max(youngest, axis.youngest * _ROOM), min(oldest, axis.oldest / _ROOM)


def _restricted(grid: Grid, is_allowed: np.ndarray, is_flat: np.ndarray) -> Grid:
    """Rule out each pair's other bins. `is_allowed` is (pairs, bins), and `is_flat` by pair."""
    likelihood = np.where(is_flat[:, None, None], np.float32(1), grid.likelihood)
    likelihood = np.where(is_allowed[:, None], likelihood, np.float32(LEAST_LIKELIHOOD))
    if grid.log_likelihood is None:
        return replace(grid, likelihood=likelihood)
    logs = np.where(is_flat[:, None], 0, grid.log_likelihood)
    logs = np.where(is_allowed, logs, np.minimum(logs, np.log(LEAST_LIKELIHOOD)))
    return replace(grid, likelihood=likelihood, log_likelihood=logs)


def _masses(grid: Grid, regions: np.ndarray) -> np.ndarray:
    """Give each region beyond the prior a mass of 1, so that an event costs no more there."""
    widths, masses = np.diff(grid.edges) / grid.middles, np.zeros(len(regions))
    for region in set(regions) - {""}:
        masses[regions == region] = widths[regions == region] / widths[regions == region].sum()
    return masses


def outlier_warnings(pairs: Sequence[str], kinds: np.ndarray) -> Iterator[str]:
    for kind in (OLDER, YOUNGER):
        if named := [pair for pair, its in zip(pairs, kinds, strict=True) if its == kind]:
            yield (
                f"The data make {listed(named)} far {kind} than the prior on time allows. Such "
                "times come from the data alone, and their events are not shared with pairs that "
                "fit the prior. Widen `time`, and check the data and the mutation rate."
            )
    if named := [pair for pair, its in zip(pairs, kinds, strict=True) if its == NO_LIMIT]:
        yield (
            f"The data make {listed(named)} far older than the prior on time allows, and set no "
            "upper limit, as when sequences are saturated. Check the alignments and the samples of "
            "each population, and widen `time`."
        )
