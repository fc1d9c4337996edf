"""A pair's likelihood over time, with its thetas and rate integrated over their priors."""

from typing import NamedTuple

import numpy as np

from dpplib.infer.factorized.axis import TimeAxis
from dpplib.infer.likelihood import integration
from dpplib.infer.likelihood.design import LikelihoodDesign
from dpplib.infer.likelihood.integration import Integrals, Modes
from dpplib.infer.likelihood.interpolation import interpolate
from dpplib.infer.likelihood.linkage import Inflation, variance_inflation
from dpplib.infer.likelihood.patterns import patterns_of
from dpplib.infer.likelihood.spectrum import Histories, log_likelihoods, log_probabilities
from dpplib.infer.likelihood.unknowns import Unknowns
from dpplib.runtime.arrays import concatenate, take
from dpplib.summaries.sites import SiteCounts

_FIRST_NODES = 7
_MOST_HALVINGS = 12
_TOLERANCE = 0.1  # of the log likelihood midway between two nodes, before a node is put there
_SHARE_OF_DEPTH = 0.15  # added to that, for each unit below the peak
_DEPTHS_WORTH_HALVING = np.inf, 500, 60  # a second time, a third time, and from then on
_OFFSET_PER_THETA = 0.02  # below this, the likelihood is as good as linear in time
_SDS_FOR_MORE_NODES = 0.3, 0.7  # wide posteriors are skewed
_BEYOND_SIMULATIONS = 3  # an exact curve can follow data further into the prior's tail


class LikelihoodCurve(NamedTuple):
    """Arrays have a row for each node. Between nodes, all is smooth in log(time + offset)."""

    times: np.ndarray
    offset: float
    log_likelihood: np.ndarray  # adjusted for linkage
    widening: float  # of the time's SD, by that adjustment
    means: np.ndarray  # of the Unknowns, given the time
    covariances: np.ndarray

    @property
    def places(self) -> np.ndarray:
        return np.log(self.times + self.offset)

    def place(self, times: np.ndarray) -> np.ndarray:
        return np.log(np.clip(times, self.times[0], self.times[-1]) + self.offset)

    def at(self, times: np.ndarray) -> np.ndarray:
        """The log likelihood. It has no peak but beside a node that is one."""
        logs, places = self.log_likelihood, self.place(times)
        is_peak = np.diff(np.sign(np.diff(logs, prepend=-np.inf, append=-np.inf))) < 0
        ceilings = np.where(is_peak, np.inf, logs)
        after = np.searchsorted(self.places[1:-1], places) + 1
        ceiling = np.maximum(ceilings[after - 1], ceilings[after])
        return np.minimum(interpolate(self.places, logs, places), ceiling)


def likelihood_curve(
    design: LikelihoodDesign, sites: SiteCounts, *, constant_sites: bool = True, finer: bool = False
) -> LikelihoodCurve:
    """`finer` refines the grid and the quadrature, to show that they are fine enough."""
    pair = _Pair(design, sites, constant_sites)
    axis = TimeAxis.covering(design.time)
    ends = np.log(np.array([axis.youngest, axis.oldest * _BEYOND_SIMULATIONS]) + pair.offset)
    places, integrals = _follow_curve(pair, *ends, finer=finer)
    times, inflation = pair.times(places), Inflation(1.0, np.ones(len(pair.unknowns)))
    if design.adjust_for_linkage and pair.classes:
        edges = np.concatenate([[0], (times[1:] + times[:-1]) / 2, [np.inf]])
        best = np.argmax(integrals.log_values + np.log(np.diff(design.time.cdf(edges)) + 1e-300))
        inflation = pair.inflation(places[best], integrals.means[best])
    return LikelihoodCurve(
        times=times,
        offset=pair.offset,
        log_likelihood=(integrals.log_values - integrals.log_values.max()) / inflation.time,
        widening=inflation.time**0.5,
        means=integrals.means,
        covariances=integrals.covariances * np.sqrt(np.outer(inflation.others, inflation.others)),
    )


class _Pair:
    """Its joint density. A time is given as its place, log(time + offset)."""

    def __init__(self, design: LikelihoodDesign, sites: SiteCounts, constant_sites: bool) -> None:
        self.classes = patterns_of(design, sites, constant_sites=constant_sites)
        self.unknowns = Unknowns(design.demography)
        self._unit = design.substitutions_per_time
        self.start = self.unknowns.start(_rough_theta(design, sites) if constant_sites else None)
        theta = float(self.unknowns.values(self.start)["theta_1"])
        self.offset = min(_OFFSET_PER_THETA * theta / self._unit, design.time.mean)

    def times(self, places: np.ndarray) -> np.ndarray:
        return np.maximum(np.exp(places) - self.offset, 0)

    def log_density(self, places: np.ndarray, points: np.ndarray) -> np.ndarray:
        prior = self.unknowns.log_prior(points)
        histories = self._histories(places[:, None], points)
        return prior + log_likelihoods(self.classes, histories).reshape(prior.shape)

    def inflation(self, place: float, point: np.ndarray) -> Inflation:
        step = 1e-4
        moved = np.append(place, point) + step * np.eye(1 + len(point))
        moved = np.vstack([np.append(place, point), moved])
        histories = self._histories(moved[:, 0], moved[:, 1:])
        logs = [log_probabilities(own, histories) for own in self.classes]
        scores = [(own[1:] - own[0]).T / step for own in logs]
        return variance_inflation(self.classes, scores, self.unknowns.prior_curvature(point))

    def _histories(self, places: np.ndarray, points: np.ndarray) -> Histories:
        values = self.unknowns.values(points)
        rate = values.pop("rate")
        values["depth"] = self.times(places) * self._unit
        return Histories(**{name: (value * rate).ravel() for name, value in values.items()})


def _rough_theta(design: LikelihoodDesign, sites: SiteCounts) -> float | None:
    """From the differences within populations, if there are any."""
    called, copies = sites.called, sites.copies.astype(float)
    differences = (called**2 - np.einsum("rpb,rpb->rp", copies, copies)).sum(axis=1) @ sites.sites
    scales = (design.ploidies * design.rates)[sites.locus]
    comparisons = (called * (called - 1)).sum(axis=1) @ (sites.sites * scales)
    return float(differences / comparisons) if differences else None


def _follow_curve(
    pair: _Pair, first: float, last: float, *, finer: bool
) -> tuple[np.ndarray, Integrals]:
    """Halve each interval until a cubic foretells its middle."""
    places = np.linspace(first, last, _FIRST_NODES * (4 if finer else 1))
    starts = np.tile(pair.start, (len(places), 1))
    modes = integration.find_modes(pair.log_density, places, starts, -np.inf)
    order = _quadrature_order(modes) + (4 if finer else 0)
    integrals = integration.integrate(pair.log_density, places, modes, order)
    unsettled = np.arange(len(places) - 1)
    for halvings in range(_MOST_HALVINGS):
        middles = (places[unsettled] + places[unsettled + 1]) / 2
        foretold = interpolate(places, integrals.log_values, middles)
        ends = np.sort([modes.points[unsettled], modes.points[unsettled + 1]], axis=0)
        starts = np.clip(interpolate(places, modes.points, middles), *ends)
        new_modes = integration.find_modes(pair.log_density, middles, starts, modes.heights.max())
        new = integration.integrate(pair.log_density, middles, new_modes, order)
        in_order = np.argsort(np.append(places, middles))
        places = np.append(places, middles)[in_order]
        modes = take(concatenate([modes, new_modes]), in_order)
        integrals = take(concatenate([integrals, new]), in_order)

        added, logs = np.searchsorted(places, middles), integrals.log_values
        depths = logs.max() - np.max([logs[added - 1], logs[added], logs[added + 1]], axis=0)
        tolerances = (_TOLERANCE + _SHARE_OF_DEPTH * depths) / (10 if finer else 1)
        matters = depths < _DEPTHS_WORTH_HALVING[min(halvings, 2)]
        missed = added[matters & (np.abs(new.log_values - foretold) > tolerances)]
        unsettled = np.sort(np.append(missed - 1, missed))
        if not len(unsettled):
            break
    return places, integrals


def _quadrature_order(modes: Modes) -> int:
    """One for all times, so that the curve stays smooth."""
    widest = np.diag(modes.covariances[modes.heights.argmax()]).max(initial=0) ** 0.5
    return 3 + 2 * int(np.searchsorted(_SDS_FOR_MORE_NODES, widest))
