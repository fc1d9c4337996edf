"""A pair's likelihood over time, with its other parameters integrated over their priors."""

from functools import partial
from typing import NamedTuple

import numpy as np

from dpplib.curves.curve import Curve, Remark, interpolate
from dpplib.curves.likelihood import integration
from dpplib.curves.likelihood.density import PairDensity
from dpplib.curves.likelihood.design import LikelihoodDesign
from dpplib.curves.likelihood.integration import Integrals, LogDensity, Modes, find_modes
from dpplib.curves.likelihood.linkage import Adjustment, no_adjustment
from dpplib.model.distributions import Distribution
from dpplib.model.parameters import ParameterSpace
from dpplib.runtime.arrays import concatenate, take
from dpplib.summaries.sites import SiteCounts

_MOST_HALVINGS = 12
_WIDENED = "As the sites of a locus are linked, the curves were made {range} times as wide."
_TOLERANCE_PER_DEPTH = 1.5  # it grows by this share for each unit below the peak
_DEPTHS_WORTH_HALVING = np.inf, 500, 60  # a second time, a third time, and from then on
_SDS_FOR_MORE_NODES = 0.3, 0.7  # wide posteriors are skewed

_DEEPEST = 6.0  # below the peak, in log likelihood: errors at deeper times don't matter
_MOST_ERROR = 0.5  # in log likelihood
_STARTS_AT_PEAK, _STARTS_ELSEWHERE = 4, 6
_ANOTHER_MODE = 6.0  # SDs from the mean
_LEAST_SHARE = 0.1  # of the integral, for another mode to matter


class _Care(NamedTuple):
    first_nodes: int
    tolerance: float  # of the log likelihood midway between two nodes, before a node is put there
    more_orders: int  # of the quadrature


_ROUGH, _USUAL, _FINER = _Care(7, 0.5, -6), _Care(7, 0.1, 0), _Care(28, 0.01, 4)


class MarginalLikelihood(NamedTuple):
    """A curve, and the moments of the other parameters at each of its times."""

    curve: Curve
    means: np.ndarray
    covariances: np.ndarray
    divisor: float  # of the log likelihood, for linkage
    is_sound: bool  # False if the quadrature's error is large, or it missed a mode

    def points_at(self, times: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        """Draw the other parameters for each time: normal on their axes, with exact moments."""
        places, size = self.curve.log_time(times), self.means.shape[1]
        if not size:
            return np.zeros((len(times), 0))
        nodes = self.curve.log_time(self.curve.times)
        variances, axes = np.linalg.eigh(self.covariances)
        factors = axes * np.sqrt(np.maximum(variances, 0))[:, None]
        nearest = np.searchsorted((nodes[1:] + nodes[:-1]) / 2, places)
        noise = np.einsum("dij,dj->di", factors[nearest], rng.normal(size=(len(times), size)))
        return interpolate(nodes, self.means, places) + noise


def marginal_likelihood(
    design: LikelihoodDesign, sites: SiteCounts, *, constant_sites: bool = True, finer: bool = False
) -> MarginalLikelihood:
    """Integrate out all but the time. `finer` refines the grid and quadrature, to check them."""
    pair = PairDensity(design, sites, constant_sites)
    ends = np.array(pair.scale.ends)
    adjustment = no_adjustment(len(pair.space))
    if design.adjust_for_linkage and pair.classes:
        adjustment = _adjustment_at_peak(pair, design.time, ends)
    density = partial(pair.log_density, divisor=adjustment.divisor)
    places, integrals, errors = _integrate_along_time(
        density, pair.start, ends, _FINER if finer else _USUAL
    )
    peak = integrals.log_values.max()
    curve = Curve(
        times=pair.scale.times(places),
        offset=pair.scale.offset,
        log_likelihood=integrals.log_values[None] - peak,
        error=errors[None],
        log_constant=float(peak - pair.space.log_prior_area()),
        is_sparse=True,
        remarks=[Remark(_WIDENED, adjustment.widening)] if adjustment.widening > 1 else [],
    )
    return MarginalLikelihood(
        curve,
        means=integrals.means,
        covariances=integrals.covariances * np.sqrt(np.outer(adjustment.others, adjustment.others)),
        divisor=adjustment.divisor,
        is_sound=is_sound(density, pair.space, places, integrals, errors),
    )


def _adjustment_at_peak(pair: PairDensity, time: Distribution, ends: np.ndarray) -> Adjustment:
    places, integrals, _ = _integrate_along_time(pair.log_density, pair.start, ends, _ROUGH)
    times = pair.scale.times(places)
    edges = np.concatenate([[0], (times[1:] + times[:-1]) / 2, [np.inf]])
    best = np.argmax(integrals.log_values + np.log(np.diff(time.cdf(edges)) + 1e-300))
    return pair.adjustment(places[best], integrals.means[best])


def _integrate_along_time(
    density: LogDensity, start: np.ndarray, ends: np.ndarray, care: _Care
) -> tuple[np.ndarray, Integrals, np.ndarray]:
    """Halve each interval until a cubic predicts its middle. Returns places, integrals, errors."""
    places = np.linspace(ends[0], ends[1], care.first_nodes)
    modes = integration.find_modes(density, places, np.tile(start, (len(places), 1)), -np.inf)
    orders = tuple(np.maximum(_quadrature_orders(modes) + care.more_orders, 1))
    integrals = integration.integrate(density, places, modes, orders)
    unsettled = np.arange(len(places) - 1)
    for halvings in range(_MOST_HALVINGS):
        middles = (places[unsettled] + places[unsettled + 1]) / 2
        predicted = interpolate(places, integrals.log_values, middles)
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
        missed = added[matters & (np.abs(new.log_values - predicted) > tolerances)]
        unsettled = np.sort(np.append(missed - 1, missed))
        if not len(unsettled):
            break
    coarser = integration.integrate(density, places, modes, tuple(np.maximum(orders, 2) - 1))
    return places, integrals, coarser.log_values - integrals.log_values


def _quadrature_orders(modes: Modes) -> np.ndarray:
    """Choose each parameter's number of nodes: the same at all times, for a smooth curve."""
    sds = np.sqrt(np.diag(modes.covariances[modes.heights.argmax()]))
    return 3 + 2 * np.searchsorted(_SDS_FOR_MORE_NODES, sds)


def is_sound(
    density: LogDensity,
    space: ParameterSpace,
    places: np.ndarray,
    integrals: Integrals,
    errors: np.ndarray,
) -> bool:
    """Check the `errors` that a coarser rule shows, and climb anew from draws of the prior."""
    logs = integrals.log_values
    matters = logs + np.maximum(errors, 0) > logs.max() - _DEEPEST
    if not (np.abs(errors[matters]) <= _MOST_ERROR).all() or not np.isfinite(logs.max()):
        return False
    return not (len(space) and _has_other_mode(density, space, places, integrals))


def _has_other_mode(
    density: LogDensity, space: ParameterSpace, places: np.ndarray, integrals: Integrals
) -> bool:
    logs = integrals.log_values
    spread = np.linspace(0, len(places) - 1, _STARTS_ELSEWHERE + 2)[1:-1].astype(int)
    nodes = np.append([logs.argmax()] * _STARTS_AT_PEAK, spread)
    starts = space.draw_from_prior(np.random.default_rng(0), len(nodes))
    modes = find_modes(density, places[nodes], starts, logs.max())
    masses = modes.heights + np.linalg.slogdet(2 * np.pi * modes.covariances)[1] / 2  # by Laplace
    gaps = modes.points - integrals.means[nodes]
    precisions = np.linalg.pinv(integrals.covariances[nodes], hermitian=True)
    is_far = np.einsum("ci,cij,cj->c", gaps, precisions, gaps) > _ANOTHER_MODE**2
    least = np.maximum(logs[nodes] + np.log(_LEAST_SHARE), logs.max() - _DEEPEST)
    return bool((is_far & (masses > least)).any())
