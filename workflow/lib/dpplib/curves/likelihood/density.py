"""The joint density of a pair's sites and its other parameters, at a given time."""

import numpy as np

from dpplib.curves.likelihood.design import MOST_COPIES_WITH_MIGRATION, LikelihoodDesign
from dpplib.curves.likelihood.linkage import Adjustment, linkage_adjustment
from dpplib.curves.likelihood.patterns import patterns_of, thinned
from dpplib.curves.likelihood.spectrum import log_likelihoods, log_probabilities
from dpplib.model.history import Histories
from dpplib.model.parameters import DRAWN_THETAS, ParameterSpace
from dpplib.summaries.sites import SiteCounts

_OFFSET_PER_THETA = 0.02  # below this, the likelihood is as good as linear in time


class PairDensity:
    """The log density of a pair's sites and parameters. Times are given as log(time + offset)."""

    def __init__(self, design: LikelihoodDesign, sites: SiteCounts, constant_sites: bool) -> None:
        if design.demography.migrates:
            sites = thinned(sites, MOST_COPIES_WITH_MIGRATION)
        self.classes = patterns_of(design, sites, constant_sites=constant_sites)
        self.space = ParameterSpace(design.demography)
        self._demography, self._unit = design.demography, design.substitutions_per_time
        rough = _rough_theta(design, sites) / design.demography.mean_rate if constant_sites else 0
        self.start = self.space.near(dict.fromkeys(DRAWN_THETAS, rough))
        theta = float(self.space.values(self.start)["theta_1"])
        self.offset = min(_OFFSET_PER_THETA * theta / self._unit, design.time.mean)

    def times(self, places: np.ndarray) -> np.ndarray:
        return np.maximum(np.exp(places) - self.offset, 0)

    def log_density(self, places: np.ndarray, points: np.ndarray, divisor: float = 1) -> np.ndarray:
        prior = self.space.log_prior(points)
        histories = self._histories(places[:, None], points)
        return prior + log_likelihoods(self.classes, histories).reshape(prior.shape) / divisor

    def adjustment(self, place: float, point: np.ndarray) -> Adjustment:
        step = 1e-4
        moved = np.append(place, point) + step * np.eye(1 + len(point))
        moved = np.vstack([np.append(place, point), moved])
        histories = self._histories(moved[:, 0], moved[:, 1:])
        logs = [log_probabilities(patterns, histories) for patterns in self.classes]
        scores = [(log[1:] - log[0]).T / step for log in logs]
        return linkage_adjustment(self.classes, scores, self.space.prior_curvature(point))

    def _histories(self, places: np.ndarray, points: np.ndarray) -> Histories:
        values = self.space.values(points) | {"time": self.times(places)}
        return self._demography.histories(values, self._unit).flattened()


def _rough_theta(design: LikelihoodDesign, sites: SiteCounts) -> float:
    """Guess theta from the differences within populations; 0 if there are none."""
    called, copies = sites.called, sites.copies.astype(float)
    differences = (called**2 - np.einsum("rpb,rpb->rp", copies, copies)).sum(axis=1) @ sites.sites
    scales = (design.ploidies * design.rates)[sites.locus]
    comparisons = (called * (called - 1)).sum(axis=1) @ (sites.sites * scales)
    return float(differences / comparisons) if differences else 0.0
