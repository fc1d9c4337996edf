"""The joint density of a pair's sites and its other parameters, at a given time."""

import math
from typing import NamedTuple, Self

import numpy as np

from dpplib.curves.axis import TimeAxis
from dpplib.curves.likelihood.design import MOST_COPIES_WITH_MIGRATION, LikelihoodDesign
from dpplib.curves.likelihood.linkage import Adjustment, linkage_adjustment
from dpplib.curves.likelihood.patterns import patterns_of
from dpplib.curves.likelihood.spectrum import log_likelihoods, log_probabilities
from dpplib.curves.likelihood.subsampling import subsampled
from dpplib.model.history import Histories
from dpplib.model.parameters import DRAWN_THETAS, ParameterSpace
from dpplib.summaries.sites import SiteCounts

# The offset of the log time is this share of theta. At younger times than that, the likelihood is
# nearly linear in time.
_OFFSET_PER_THETA = 0.02
_ROOM = 4.0  # A curve extends at least this factor to either side of a rough estimate of the time.
# Beyond this many substitutions per site since a split, sites are saturated and can't date it.
_SATURATION = 2.0


class TimeScale(NamedTuple):
    """The scale on which a pair's likelihood is smooth: the log time, log(time + offset)."""

    offset: float
    ends: tuple[float, float]  # the least and the greatest log time of the curve

    @classmethod
    def of(cls, design: LikelihoodDesign, sites: SiteCounts, constant_sites: bool) -> Self:
        space = ParameterSpace(design.demography)
        theta = float(space.values(_start(design, sites, constant_sites))["theta_1"])
        offset = min(_OFFSET_PER_THETA * theta / design.substitutions_per_time, design.time.mean)
        youngest, oldest, _ = TimeAxis.covering(design.time).for_exact_curves()
        if constant_sites:
            rough = _rough_time(design, sites)
            youngest = youngest if youngest < rough / _ROOM else 0.0
            oldest = max(oldest, rough * _ROOM)
        low, high = np.log(np.array([youngest, oldest]) + offset)
        return cls(offset, (low, high))

    def log_times(self, times: np.ndarray) -> np.ndarray:
        return np.log(times + self.offset)

    def times(self, log_times: np.ndarray) -> np.ndarray:
        return np.maximum(np.exp(log_times) - self.offset, 0)


class PairDensity:
    """The log density of a pair's sites and parameters, at log times on its `scale`."""

    def __init__(
        self,
        design: LikelihoodDesign,
        sites: SiteCounts,
        constant_sites: bool,
        *,
        subsample: bool = False,
    ) -> None:
        is_costly = subsample or design.demography.migrates
        fewer = subsampled(sites, MOST_COPIES_WITH_MIGRATION if is_costly else design.most_copies)
        self.classes = patterns_of(design, sites, constant_sites=constant_sites, fewer=fewer)
        self._assumed_linkage = design.assumed_linkage
        self.space = ParameterSpace(design.demography)
        self._demography, self._unit = design.demography, design.substitutions_per_time
        self.start = _start(design, fewer, constant_sites)
        self.scale = TimeScale.of(design, fewer, constant_sites)

    def log_density(
        self, log_times: np.ndarray, points: np.ndarray, divisor: float = 1
    ) -> np.ndarray:
        prior = self.space.log_prior(points)
        histories = self._histories(log_times[:, None], points)
        return prior + log_likelihoods(self.classes, histories).reshape(prior.shape) / divisor

    def adjustment(self, log_time: float, point: np.ndarray) -> Adjustment:
        """Estimate the adjustment for linkage from the scores at one log time and `point`."""
        step = 1e-4
        moved = np.append(log_time, point) + step * np.eye(1 + len(point))
        moved = np.vstack([np.append(log_time, point), moved])
        histories = self._histories(moved[:, 0], moved[:, 1:])
        logs = [log_probabilities(patterns, histories) for patterns in self.classes]
        scores = [(log[1:] - log[0]).T / step for log in logs]
        return linkage_adjustment(
            self.classes, scores, self.space.prior_curvature(point), self._assumed_linkage
        )

    def _histories(self, log_times: np.ndarray, points: np.ndarray) -> Histories:
        values = self.space.values(points) | {"time": self.scale.times(log_times)}
        return self._demography.histories(values, self._unit).flattened()


def _start(design: LikelihoodDesign, sites: SiteCounts, constant_sites: bool) -> np.ndarray:
    """A point in the ParameterSpace from which to look for the mode."""
    rough = _rough_theta(design, sites) / design.demography.mean_rate if constant_sites else 0
    return ParameterSpace(design.demography).near(dict.fromkeys(DRAWN_THETAS, rough))


def _rough_time(design: LikelihoodDesign, sites: SiteCounts) -> float:
    """Guess the time of a split from the net differences, and of a size change from theta."""
    called, copies = sites.called.astype(float), sites.copies.astype(float)
    comparisons = called.prod(axis=1) * sites.sites
    distance = theta = _rough_theta(design, sites)
    rate = design.substitutions_per_time * design.demography.mean_rate
    if comparisons.any():
        alike = np.einsum("rb,rb->r", copies[:, 0], copies[:, 1]) @ sites.sites / comparisons.sum()
        most = 1 - 1 / design.states  # the share of sites at which unrelated sequences differ
        unchanged = max(1 - (1 - alike) / most, 1e-300)
        mean_rate = np.average(design.rates[sites.locus], weights=comparisons)
        since_split = min(-most * math.log(unchanged) / 2, _SATURATION) / mean_rate
        distance = max(since_split - theta / 2, 0)
    return distance / rate


def _rough_theta(design: LikelihoodDesign, sites: SiteCounts) -> float:
    """Guess theta from the differences within populations; 0 if there are none."""
    called, copies = sites.called, sites.copies.astype(float)
    differences = (called**2 - np.einsum("rpb,rpb->rp", copies, copies)).sum(axis=1) @ sites.sites
    scales = (design.ploidies * design.rates)[sites.locus]
    comparisons = (called * (called - 1)).sum(axis=1) @ (sites.sites * scales)
    return float(differences / comparisons) if differences else 0.0
