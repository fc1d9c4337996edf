"""Several histories' samplers, and the one curve that they give together."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import logsumexp, softmax

from dpplib.curves.curve import DRAWS_ALONE, DRAWS_GIVEN_TIME, Curve, Draws, Remark
from dpplib.curves.likelihood.sampling.target import TimeAndParameters
from dpplib.curves.likelihood.sampling.tempering import ENSEMBLES, Sampler
from dpplib.model.distributions import Distribution
from dpplib.runtime.arrays import take

_NODES = 120  # A sampled curve is stored at this many times.
# The study's prior is taken as uniform within each of this many steps of log time.
_STEPS_IN_TIME = 2000
# This is the weight of a time that the study's prior rules out. It is not 0, because data that
# insist on such a time must show as a conflict with the prior. Otherwise a history that fits far
# worse would win.
_BEYOND_THE_PRIOR = 1e-6

# An ensemble has between this many particles, for a history with no posterior weight and for one
# with all of it. More particles lower the Monte Carlo error, at a cost in proportion.
_FEWEST_PARTICLES, _MOST_PARTICLES = 96, 384
# At the final power, a history with all the weight is sampled until its particles' times have been
# renewed (decorrelated) _RENEWALS - _TOO_FEW_RENEWALS times. The subtraction means that a history
# with under about 1% of the weight is not refined.
_RENEWALS, _TOO_FEW_RENEWALS = 3.3, 0.3
# After each step in the power, the times are renewed this many times. The value was chosen on six
# simulated pairs with gene flow.
_RENEWALS_IN_TEMPERING = 0.9
# The user is warned if the error in the time's cumulative distribution exceeds this.
_LARGE_ERROR = 0.1
_ROUGH = (
    "The curves of {pairs} are rough: their probabilities may be off by {most:.2f}. Compare with "
    "another --seed, and narrow any prior that is wider than you need."
)

# The density of the log time is estimated with this many kernels, at the quantiles of the draws.
_KERNELS = 100
# A kernel's width is half the distance between the kernels this many ranks to either side.
_NEIGHBOURS = 2
_NARROWEST = 1 / 12  # the least width of a kernel, in the draws' SDs
# The draws can't rule out that a little mass lies where none of them fell. So this share of the
# mass is spread in heavy tails. The curve then excludes no time more firmly than the draws can.
_UNSEEN = 0.005


class Component(NamedTuple):
    prior: float  # the history's prior probability
    target: TimeAndParameters
    sampler: Sampler


class Mixture:
    """Histories of one pair, with the same sites, time scale and power of the likelihood."""

    def __init__(self, components: Sequence[Component], time: Distribution) -> None:
        self.components = components
        self._scale = components[0].target.scale
        self._log_time_prior = components[0].target.log_time_prior
        edges = np.linspace(*self._scale.ends, _STEPS_IN_TIME + 1)
        masses = np.diff(time.cdf(self._scale.times(edges)))
        self._middles = (edges[1:] + edges[:-1]) / 2
        # These importance weights convert the samplers' wide prior on the time to the study's
        # prior.
        self._to_study = masses / np.diff(edges) / np.exp(self._log_time_prior(self._middles))

    @property
    def power(self) -> float:
        return self.components[0].sampler.power

    def temper_to(self, power: float) -> None:
        for component, effort in zip(self.components, self._effort(), strict=True):
            component.sampler.temper_to(power, _particles(effort), _RENEWALS_IN_TEMPERING * effort)

    def refine(self) -> None:
        """Continue sampling at the final power of the likelihood."""
        for component, effort in zip(self.components, self._effort(), strict=True):
            component.sampler.refine(_particles(effort), _RENEWALS * effort - _TOO_FEW_RENEWALS)

    def _effort(self) -> np.ndarray:
        """How much effort each history deserves, from 0 to 1, under either prior on the time."""
        logs = [np.log(one.prior) + one.sampler.log_evidence.max() for one in self.components]
        return np.sqrt(np.maximum(softmax(logs), softmax(self.log_evidences())))

    def _weights(self, component: Component, *, alone: bool) -> np.ndarray:
        """The log weight (ensembles, draws) of each draw; if `alone`, under the study's prior."""
        log_times = component.sampler.draws.points[0]
        of_ensembles = np.log(component.prior / log_times.size) + component.sampler.log_evidence
        if not alone:
            return np.broadcast_to(of_ensembles[:, None], log_times.shape)
        factors = np.interp(log_times, self._middles, self._to_study)
        return of_ensembles[:, None] + np.log(factors + _BEYOND_THE_PRIOR)

    def log_evidences(self) -> np.ndarray:
        """The log of each history's prior probability times its evidence.

        The evidence is that under the study's prior on the time.
        """
        return np.array([logsumexp(self._weights(one, alone=True)) for one in self.components])

    def time_quantiles(self, component: Component, shares: Sequence[float]) -> np.ndarray:
        """Posterior quantiles of the time under one history, for the pair analysed alone."""
        weights = softmax(self._weights(component, alone=True).ravel())
        log_times = component.sampler.draws.points[0].ravel()
        return self._scale.times(
            np.quantile(log_times, shares, weights=weights, method="inverted_cdf")
        )

    def error(self) -> float:
        """Half the greatest gap between the ensembles' distribution functions of the time."""
        so_far = []
        for ensemble in range(ENSEMBLES):
            log_times = [one.sampler.draws.points[0, ensemble] for one in self.components]
            logs = [self._weights(one, alone=False)[ensemble] for one in self.components]
            bins = np.searchsorted(self._middles, np.concatenate(log_times))
            so_far.append(
                np.bincount(bins, softmax(np.concatenate(logs)), _STEPS_IN_TIME + 1).cumsum()
            )
        return float(np.ptp(so_far, axis=0).max() / 2)

    def picked(self, count: int, rng: np.random.Generator, *, alone: bool) -> list[np.ndarray]:
        """Draw `count` points from the whole mixture, and list them by component."""
        logs = [logsumexp(self._weights(one, alone=alone)) for one in self.components]
        counts = rng.multinomial(count, softmax(logs))
        return [
            self.drawn(component, size, rng, alone=alone)
            for component, size in zip(self.components, counts, strict=True)
        ]

    def drawn(
        self, component: Component, count: int, rng: np.random.Generator, *, alone: bool = True
    ) -> np.ndarray:
        """Draw `count` points (coordinates, count) from one component."""
        shares = softmax(self._weights(component, alone=alone).ravel())
        points = component.sampler.draws.points
        return points.reshape(len(points), -1)[:, rng.choice(len(shares), count, p=shares)]

    def _draws(self, count: int, axes: int, rng: np.random.Generator, *, alone: bool) -> Draws:
        picked = self.picked(count, rng, alone=alone)
        times = self._scale.times(np.concatenate([points[0] for points in picked]))
        others = np.vstack([TimeAndParameters.axes(points)[:, :axes] for points in picked])
        return take(Draws(times, others), times.argsort(kind="stable"))

    def curve(self, axes: int, rng: np.random.Generator) -> Curve:
        """Make the curve. Its draws hold the first `axes` axes of the ParameterSpace."""
        log_times = np.linspace(*self._scale.ends, 2 * _NODES)
        # Move the nodes closer together where the curve is high.
        for _ in range(2):
            logs = logsumexp(self._log_likelihoods(log_times), axis=0)
            heights = np.exp((logs - logs.max()) / 4)
            areas = np.diff(log_times) * (heights[1:] + heights[:-1])
            so_far = np.append(
                0, (areas / areas.sum() + np.diff(log_times) / np.ptp(log_times) / 2).cumsum()
            )
            log_times = np.interp(np.linspace(0, so_far[-1], _NODES), so_far, log_times)
        first, second = by_ensemble = self._log_likelihoods(log_times)
        logs, error = logsumexp(by_ensemble, axis=0) - np.log(ENSEMBLES), self.error()
        return Curve(
            times=self._scale.times(log_times),
            offset=self._scale.offset,
            log_likelihood=logs[None] - logs.max(),
            error=np.tanh((first - second) / 2)[None],
            log_constant=float(logs.max()),
            is_sparse=True,
            alone=self._draws(DRAWS_ALONE, axes, rng, alone=True),
            given_time=self._draws(DRAWS_GIVEN_TIME, axes, rng, alone=False),
            remarks=[Remark(_ROUGH, error, is_warning=True)] if error > _LARGE_ERROR else [],
        )

    def _log_likelihoods(self, log_times: np.ndarray) -> np.ndarray:
        """Each ensemble's estimate of the log likelihood, as an array (ensembles, log times)."""
        terms = [
            [
                np.log(one.prior)
                + log_evidence
                + log_likelihood_at(log_times, draws, self._scale.ends, self._log_time_prior)
                for log_evidence, draws in zip(
                    one.sampler.log_evidence, one.sampler.draws.points[0], strict=True
                )
            ]
            for one in self.components
        ]
        return logsumexp(terms, axis=0)


def _particles(effort: float) -> int:
    return round(_FEWEST_PARTICLES + effort * (_MOST_PARTICLES - _FEWEST_PARTICLES))


def log_likelihood_at(
    log_times: np.ndarray,
    draws: np.ndarray,
    ends: tuple[float, float],
    log_prior: Callable[[np.ndarray], np.ndarray],
) -> np.ndarray:
    """Estimate the log of the likelihood over the evidence, at each of the `log_times`.

    `draws` are log times from the posterior under `log_prior`. Each kernel of their density is
    divided by the prior at its centre, and is reflected at the two `ends`.
    """
    centres = np.quantile(draws, (np.arange(_KERNELS) + 0.5) / _KERNELS)
    spread = max(float(centres.std()), 1e-6)
    ranks = np.arange(_KERNELS)
    low, high = np.maximum(ranks - _NEIGHBOURS, 0), np.minimum(ranks + _NEIGHBOURS, _KERNELS - 1)
    widths = np.maximum((centres[high] - centres[low]) / 2, _NARROWEST * spread)
    density = np.zeros((len(log_times), _KERNELS))
    for mirrored in (centres, 2 * ends[0] - centres, 2 * ends[1] - centres):
        distances = log_times[:, None] - mirrored
        density += (1 - _UNSEEN) * _normal(distances / widths) / widths
        density += _UNSEEN * _student(distances / spread) / spread
    return np.log(density @ np.exp(-log_prior(centres)) / _KERNELS)


def _normal(scores: np.ndarray) -> np.ndarray:
    return np.exp(-np.minimum(scores**2, 1000) / 2) / np.sqrt(2 * np.pi)


def _student(scores: np.ndarray) -> np.ndarray:
    """The density of Student's t with four degrees of freedom."""
    base = 1 + scores**2 / 4
    return 3 / 8 / (base * base * np.sqrt(base))
