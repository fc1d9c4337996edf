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
# The tolerance of the grid of times grows by this share for each unit of depth, which is the log
# likelihood below the peak. Improbable times need less accuracy.
_TOLERANCE_PER_DEPTH = 1.5
# An interval is halved a second time, a third time, and from then on, only if its depth is less
# than these. That saves nodes where the likelihood is negligible.
_DEPTHS_WORTH_HALVING = np.inf, 500, 60
# A parameter gets two more quadrature nodes for each of these values that its posterior SD exceeds,
# because wide posteriors are skewed.
_SDS_FOR_MORE_NODES = 0.3, 0.7

_DEEPEST = 6.0  # Errors are ignored at times whose log likelihood is more than this below the peak.
# If the quadrature's error in log likelihood is greater than this, the curve is sampled instead.
_MOST_ERROR = 0.5
# The search for another mode starts from this many prior draws at the best time, and at other
# times. More starts would miss fewer modes, but every pair pays for them.
_STARTS_AT_PEAK, _STARTS_ELSEWHERE = 4, 6
_ANOTHER_MODE = 6.0  # A mode counts as another one if it lies over this many SDs from the mean.
_LEAST_SHARE = 0.1  # Another mode matters if its mass is over this share of the integral.


class _Care(NamedTuple):
    """How finely a curve is computed."""

    first_nodes: int  # the number of times in the first, even grid
    # An interval is halved again if interpolation misses the log likelihood at its middle by more
    # than this.
    tolerance: float
    more_orders: int  # added to each parameter's number of quadrature nodes


_ROUGH, _USUAL, _FINER = _Care(7, 0.5, -6), _Care(7, 0.1, 0), _Care(28, 0.01, 4)


class MarginalLikelihood(NamedTuple):
    """A curve, and the means and covariances of the other parameters at each of its times."""

    curve: Curve
    means: np.ndarray
    covariances: np.ndarray
    divisor: float  # the divisor of the log likelihood that allows for linkage
    is_sound: bool  # False if the quadrature's error is large, or it missed a mode

    def points_at(self, times: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        """Draw the other parameters at each time, from a normal with the quadrature's moments."""
        log_times, size = self.curve.log_time(times), self.means.shape[1]
        if not size:
            return np.zeros((len(times), 0))
        nodes = self.curve.log_time(self.curve.times)
        variances, axes = np.linalg.eigh(self.covariances)
        factors = axes * np.sqrt(np.maximum(variances, 0))[:, None]
        nearest = np.searchsorted((nodes[1:] + nodes[:-1]) / 2, log_times)
        noise = np.einsum("dij,dj->di", factors[nearest], rng.normal(size=(len(times), size)))
        return interpolate(nodes, self.means, log_times) + noise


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
    log_times, integrals, errors = _integrate_along_time(
        density, pair.start, ends, _FINER if finer else _USUAL
    )
    peak = integrals.log_values.max()
    curve = Curve(
        times=pair.scale.times(log_times),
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
        is_sound=is_sound(density, pair.space, log_times, integrals, errors),
    )


def _adjustment_at_peak(pair: PairDensity, time: Distribution, ends: np.ndarray) -> Adjustment:
    log_times, integrals, _ = _integrate_along_time(pair.log_density, pair.start, ends, _ROUGH)
    times = pair.scale.times(log_times)
    edges = np.concatenate([[0], (times[1:] + times[:-1]) / 2, [np.inf]])
    best = np.argmax(integrals.log_values + np.log(np.diff(time.cdf(edges)) + 1e-300))
    return pair.adjustment(log_times[best], integrals.means[best])


def _integrate_along_time(
    density: LogDensity, start: np.ndarray, ends: np.ndarray, care: _Care
) -> tuple[np.ndarray, Integrals, np.ndarray]:
    """Halve each interval of log time until cubic interpolation predicts its middle.

    Returns the log times, the integral at each, and each log integral's error, which is estimated
    from a coarser quadrature rule.
    """
    log_times = np.linspace(ends[0], ends[1], care.first_nodes)
    modes = integration.find_modes(density, log_times, np.tile(start, (len(log_times), 1)), -np.inf)
    orders = tuple(np.maximum(_quadrature_orders(modes) + care.more_orders, 1))
    integrals = integration.integrate(density, log_times, modes, orders)
    unsettled = np.arange(len(log_times) - 1)
    for halvings in range(_MOST_HALVINGS):
        middles = (log_times[unsettled] + log_times[unsettled + 1]) / 2
        predicted = interpolate(log_times, integrals.log_values, middles)
        bounds = np.sort([modes.points[unsettled], modes.points[unsettled + 1]], axis=0)
        starts = np.clip(interpolate(log_times, modes.points, middles), *bounds)
        new_modes = integration.find_modes(density, middles, starts, modes.heights.max())
        new = integration.integrate(density, middles, new_modes, orders)
        in_order = np.argsort(np.append(log_times, middles))
        log_times = np.append(log_times, middles)[in_order]
        modes = take(concatenate([modes, new_modes]), in_order)
        integrals = take(concatenate([integrals, new]), in_order)

        added, logs = np.searchsorted(log_times, middles), integrals.log_values
        depths = logs.max() - np.max([logs[added - 1], logs[added], logs[added + 1]], axis=0)
        tolerances = care.tolerance * (1 + _TOLERANCE_PER_DEPTH * depths)
        matters = depths < _DEPTHS_WORTH_HALVING[min(halvings, 2)]
        missed = added[matters & (np.abs(new.log_values - predicted) > tolerances)]
        unsettled = np.sort(np.append(missed - 1, missed))
        if not len(unsettled):
            break
    coarser = integration.integrate(density, log_times, modes, tuple(np.maximum(orders, 2) - 1))
    return log_times, integrals, coarser.log_values - integrals.log_values


def _quadrature_orders(modes: Modes) -> np.ndarray:
    """Choose each parameter's number of nodes: the same at all times, for a smooth curve."""
    sds = np.sqrt(np.diag(modes.covariances[modes.heights.argmax()]))
    return 3 + 2 * np.searchsorted(_SDS_FOR_MORE_NODES, sds)


def is_sound(
    density: LogDensity,
    space: ParameterSpace,
    log_times: np.ndarray,
    integrals: Integrals,
    errors: np.ndarray,
) -> bool:
    """Whether the quadrature's `errors` are small, and restarts from the prior find no new mode."""
    logs = integrals.log_values
    matters = logs + np.maximum(errors, 0) > logs.max() - _DEEPEST
    if not (np.abs(errors[matters]) <= _MOST_ERROR).all() or not np.isfinite(logs.max()):
        return False
    return not (len(space) and _has_other_mode(density, space, log_times, integrals))


def _has_other_mode(
    density: LogDensity, space: ParameterSpace, log_times: np.ndarray, integrals: Integrals
) -> bool:
    logs = integrals.log_values
    spread = np.linspace(0, len(log_times) - 1, _STARTS_ELSEWHERE + 2)[1:-1].astype(int)
    nodes = np.append([logs.argmax()] * _STARTS_AT_PEAK, spread)
    starts = space.draw_from_prior(np.random.default_rng(0), len(nodes))
    modes = find_modes(density, log_times[nodes], starts, logs.max())
    # A mode's log mass is found by Laplace's approximation.
    masses = modes.heights + np.linalg.slogdet(2 * np.pi * modes.covariances)[1] / 2
    gaps = modes.points - integrals.means[nodes]
    precisions = np.linalg.pinv(integrals.covariances[nodes], hermitian=True)
    is_far = np.einsum("ci,cij,cj->c", gaps, precisions, gaps) > _ANOTHER_MODE**2
    least = np.maximum(logs[nodes] + np.log(_LEAST_SHARE), logs.max() - _DEEPEST)
    return bool((is_far & (masses > least)).any())
