"""A pair's likelihood over time, with its other parameters integrated over their priors."""

from collections.abc import Iterator, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from dpplib.curves.axis import TimeAxis
from dpplib.curves.likelihood import integration
from dpplib.curves.likelihood.density import PairDensity
from dpplib.curves.likelihood.design import LikelihoodDesign
from dpplib.curves.likelihood.integration import Integrals, LogDensity, Modes, interpolate
from dpplib.curves.likelihood.linkage import Adjustment, no_adjustment
from dpplib.model.distributions import Distribution
from dpplib.runtime.arrays import concatenate, take
from dpplib.summaries.sites import SiteCounts

_MOST_HALVINGS = 12
_FINE_STEPS = 32  # between two nodes
_TOLERANCE_PER_DEPTH = 1.5  # it grows by this share for each unit below the peak
_DEPTHS_WORTH_HALVING = np.inf, 500, 60  # a second time, a third time, and from then on
_SDS_FOR_MORE_NODES = 0.3, 0.7  # wide posteriors are skewed
_BEYOND_SIMULATIONS = 3  # an exact curve can follow data further into the prior's tail


class _Care(NamedTuple):
    first_nodes: int
    tolerance: float  # of the log likelihood midway between two nodes, before a node is put there
    more_orders: int  # of the quadrature


_ROUGH, _USUAL, _FINER = _Care(7, 0.5, -6), _Care(7, 0.1, 0), _Care(28, 0.01, 4)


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

    def time_quantiles(self, prior: Distribution, shares: np.ndarray) -> np.ndarray:
        """Of the pair's time, were it analysed alone."""
        edges = np.clip(self.fine_times(), *prior.quantile([0, 1]))
        masses = np.diff(prior.cdf(edges))
        if not masses.any():
            return prior.quantile(shares)
        logs = np.where(masses > 0, self.at((edges[1:] + edges[:-1]) / 2), -np.inf)
        so_far = np.append(0, np.cumsum(masses * np.exp(logs - logs.max())))
        return np.interp(shares * so_far[-1], so_far, edges)

    def fine_times(self) -> np.ndarray:
        nodes = np.arange(len(self.times))
        steps = np.linspace(0, nodes[-1], nodes[-1] * _FINE_STEPS + 1)
        return np.maximum(np.exp(np.interp(steps, nodes, self.places)) - self.offset, 0)

    def points_at(self, times: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        """A draw of the Unknowns for each time: normal on their axes, with the exact moments."""
        places, size = self.place(times), self.means.shape[1]
        if not size:
            return np.zeros((len(times), 0))
        variances, axes = np.linalg.eigh(self.covariances)
        factors = axes * np.sqrt(np.maximum(variances, 0))[:, None]
        nearest = np.searchsorted((self.places[1:] + self.places[:-1]) / 2, places)
        noise = np.einsum("dij,dj->di", factors[nearest], rng.normal(size=(len(times), size)))
        return interpolate(self.places, self.means, places) + noise


def likelihood_curve(
    design: LikelihoodDesign, sites: SiteCounts, *, constant_sites: bool = True, finer: bool = False
) -> LikelihoodCurve:
    """`finer` refines the grid and the quadrature, to show that they are fine enough."""
    pair = PairDensity(design, sites, constant_sites)
    axis = TimeAxis.covering(design.time)
    ends = np.log(np.array([axis.youngest, axis.oldest * _BEYOND_SIMULATIONS]) + pair.offset)
    adjustment = no_adjustment(len(pair.unknowns))
    if design.adjust_for_linkage and pair.classes:
        adjustment = _adjustment_at_peak(pair, design.time, ends)
    density = partial(pair.log_density, divisor=adjustment.divisor)
    places, integrals = _follow_curve(density, pair.start, ends, _FINER if finer else _USUAL)
    return LikelihoodCurve(
        times=pair.times(places),
        offset=pair.offset,
        log_likelihood=integrals.log_values - integrals.log_values.max(),
        widening=adjustment.widening,
        means=integrals.means,
        covariances=integrals.covariances * np.sqrt(np.outer(adjustment.others, adjustment.others)),
    )


def _adjustment_at_peak(pair: PairDensity, time: Distribution, ends: np.ndarray) -> Adjustment:
    places, integrals = _follow_curve(pair.log_density, pair.start, ends, _ROUGH)
    times = pair.times(places)
    edges = np.concatenate([[0], (times[1:] + times[:-1]) / 2, [np.inf]])
    best = np.argmax(integrals.log_values + np.log(np.diff(time.cdf(edges)) + 1e-300))
    return pair.adjustment(places[best], integrals.means[best])


def widening_notes(curves: Sequence[LikelihoodCurve]) -> Iterator[str]:
    low, high = (pick((own.widening for own in curves), default=1) for pick in (min, max))
    if high > 1:
        spread = f"{low:.2f}" if high - low < 0.005 else f"{low:.2f} to {high:.2f}"
        yield f"As the sites of a locus are linked, the curves were made {spread} times as wide."


def _follow_curve(
    density: LogDensity, start: np.ndarray, ends: np.ndarray, care: _Care
) -> tuple[np.ndarray, Integrals]:
    """Halve each interval until a cubic foretells its middle."""
    places = np.linspace(ends[0], ends[1], care.first_nodes)
    modes = integration.find_modes(density, places, np.tile(start, (len(places), 1)), -np.inf)
    orders = tuple(np.maximum(_quadrature_orders(modes) + care.more_orders, 1))
    integrals = integration.integrate(density, places, modes, orders)
    unsettled = np.arange(len(places) - 1)
    for halvings in range(_MOST_HALVINGS):
        middles = (places[unsettled] + places[unsettled + 1]) / 2
        foretold = interpolate(places, integrals.log_values, middles)
        bounds = np.sort([modes.points[unsettled], modes.points[unsettled + 1]], axis=0)
        starts = np.clip(interpolate(places, modes.points, middles), *bounds)
        new_modes = integration.find_modes(density, middles, starts, modes.heights.max())
        new = integration.integrate(density, middles, new_modes, orders)
        in_order = np.argsort(np.append(places, middles))
        places = np.append(places, middles)[in_order]
        modes = take(concatenate([modes, new_modes]), in_order)
        integrals = take(concatenate([integrals, new]), in_order)

        added, logs = np.searchsorted(places, middles), integrals.log_values
        depths = logs.max() - np.max([logs[added - 1], logs[added], logs[added + 1]], axis=0)
        tolerances = care.tolerance * (1 + _TOLERANCE_PER_DEPTH * depths)
        matters = depths < _DEPTHS_WORTH_HALVING[min(halvings, 2)]
        missed = added[matters & (np.abs(new.log_values - foretold) > tolerances)]
        unsettled = np.sort(np.append(missed - 1, missed))
        if not len(unsettled):
            break
    return places, integrals


def _quadrature_orders(modes: Modes) -> np.ndarray:
    """For each parameter. The same at all times, so that the curve stays smooth."""
    sds = np.sqrt(np.diag(modes.covariances[modes.heights.argmax()]))
    return 3 + 2 * np.searchsorted(_SDS_FOR_MORE_NODES, sds)
