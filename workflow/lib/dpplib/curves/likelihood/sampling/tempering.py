"""Sample a posterior and find its evidence, by tempered sequential Monte Carlo.

Particles start from the prior, and the likelihood is raised to a power that grows in steps, so
every mode is approached from all sides. They live on two islands that never exchange any, and the
islands' disagreement is the error. Moves are the t-preconditioned Crank-Nicolson steps of Grumitt,
Karamanis and Seljak (2024), through a Transport.

A map that is fitted to the particles is too narrow, and so they lose a posterior's wings. At the
last power the map is therefore widened, and most moves propose fresh draws from it. Their weights
give the evidence, by importance sampling, which does not depend on where the particles are.
"""

import math
from typing import NamedTuple, Protocol

import numpy as np

from dpplib.curves.likelihood.sampling.transport import Transport

ISLANDS = 2

_PARTICLES = 192  # on each island
_FIRST_DRAWS = 4  # from the prior, for each particle
_LEAST_EFFECTIVE = 0.4  # the share of the draws that a step in the power leaves effective
_MOST_FITTED = 8  # moves whose draws a map is fitted to
_FREEDOM = 10  # degrees, of the t distribution that moves keep to
_ACCEPTED = 0.3  # the share of moves to aim for
_STRIDE_SPREAD = 2.5  # a move is up to so many times as long or short as the usual one
_ROUND = 4  # moves in refining, after which the map is fitted anew; all but one are fresh draws
_WIDER_FIRST, _WIDER_OTHERS = 1.4, 1.12  # the first coordinate is the one whose tails matter
_HEAVIEST = 0.75  # no weight counts for more than the mean times this power of their number


class Target(Protocol):
    """A prior and a likelihood. Points are (coordinates, draws)."""

    def draw_from_prior(self, rng: np.random.Generator, count: int) -> np.ndarray: ...
    def log_prior(self, points: np.ndarray) -> np.ndarray: ...
    def log_likelihood(self, points: np.ndarray) -> np.ndarray: ...


class Particles(NamedTuple):
    """Arrays whose last two axes are the islands and their draws."""

    points: np.ndarray
    log_prior: np.ndarray
    log_likelihood: np.ndarray

    def log_density(self, power: float) -> np.ndarray:
        return self.log_prior + power * self.log_likelihood


class Sampler:
    """Holds draws from the prior times the likelihood to some `power`, and that one's integral."""

    def __init__(self, target: Target, rng: np.random.Generator) -> None:
        self.target, self._rng = target, rng
        self.power, self._stride = 0.0, 0.5
        self.log_evidence = np.zeros(ISLANDS)
        self._log_weights: list[np.ndarray] = []  # (islands, draws) of each move's fresh draws
        self.draws = self._at(target.draw_from_prior(rng, ISLANDS * _PARTICLES * _FIRST_DRAWS))

    @property
    def best(self) -> tuple[float, np.ndarray]:
        """The greatest log likelihood among the draws, and its point."""
        logs = self.draws.log_likelihood
        island, draw = np.unravel_index(logs.argmax(), logs.shape)
        return float(logs[island, draw]), self.draws.points[:, island, draw]

    def raise_power(self, power: float, moves: int) -> None:
        """Go to that power, with so many `moves` of every particle after each step."""
        while self.power < power:
            logs = self.draws.log_likelihood
            following = min(self.power + _longest_step(logs, power - self.power), power)
            log_weights = (following - self.power) * logs
            self.log_evidence += _log_mean(log_weights)
            self.power, self._log_weights = following, []
            weights = _shares(log_weights)
            transport, path = self._fitted(weights), [self._resampled(weights)]
            for _ in range(moves):
                path.append(self._stepped(path[-1], transport))
            self.draws = _joined(path[1:])

    def refine(self, moves: int) -> None:
        """Make so many more moves, in whole rounds. The later ones give the draws and evidence."""
        now, path = Particles(*(field[..., -_PARTICLES:] for field in self.draws)), []
        factors = np.append(_WIDER_FIRST, np.full(len(now.points) - 1, _WIDER_OTHERS))
        for _ in range(moves // _ROUND):
            transport = self._fitted(_shares(np.zeros_like(self.draws.log_prior))).widened(factors)
            for move in range(_ROUND):
                now = self._jumped(now, transport) if move else self._stepped(now, transport)
                path.append(now)
            self.draws = _joined(path[len(path) // 4 :])
        kept = np.hstack(self._log_weights[len(self._log_weights) // 4 :])
        heaviest = _log_mean(kept) + _HEAVIEST * math.log(kept.shape[1])
        self.log_evidence = _log_mean(np.minimum(kept, heaviest[:, None]))

    def _at(self, points: np.ndarray) -> Particles:
        log_prior, logs = self.target.log_prior(points), np.full(points.shape[1], -1e300)
        possible = log_prior > -1e4
        if possible.any():
            logs[possible] = np.fmax(self.target.log_likelihood(points[:, possible]), -1e300)
        fields = points, np.fmax(log_prior, -1e300), logs
        return Particles(*(field.reshape(*field.shape[:-1], ISLANDS, -1) for field in fields))

    def _fitted(self, weights: np.ndarray) -> Transport:
        step = -(-weights.shape[1] // (_MOST_FITTED * _PARTICLES))
        chosen = np.arange(weights.shape[1]) // _PARTICLES % step == 0
        weights, points = weights[:, chosen].ravel(), self.draws.points[..., chosen]
        return Transport.fitted(_flat(points), weights / weights.sum())

    def _resampled(self, weights: np.ndarray) -> Particles:
        marks = (np.arange(_PARTICLES) + self._rng.random()) / _PARTICLES
        chosen = np.array([np.searchsorted(row.cumsum()[:-1], marks) for row in weights])
        return Particles(*(field[..., np.arange(ISLANDS)[:, None], chosen] for field in self.draws))

    def _stepped(self, now: Particles, transport: Transport) -> Particles:
        """Move by a stride that adapts, so that particles get on where the map fits poorly."""
        residuals = transport.residuals(_flat(now.points))
        proposed = self._proposal(residuals)
        trial = self._at(transport.points(proposed))
        accepted = self._accepts(self._weighed(trial, proposed) - self._weighed(now, residuals))
        self._stride = min(self._stride * math.exp(accepted.mean() - _ACCEPTED), 2.0)
        return _either(accepted, trial, now)

    def _jumped(self, now: Particles, transport: Transport) -> Particles:
        """Move to fresh draws from the map, and keep their weights."""
        residuals = transport.residuals(_flat(now.points))
        spreads = _FREEDOM / self._rng.chisquare(_FREEDOM, residuals.shape[1])
        fresh = self._rng.standard_normal(residuals.shape) * np.sqrt(spreads)
        trial = self._at(transport.points(fresh))
        log_weights = self._weighed(trial, fresh)
        self._log_weights.append(log_weights + transport.log_volume)
        return _either(self._accepts(log_weights - self._weighed(now, residuals)), trial, now)

    def _weighed(self, particles: Particles, residuals: np.ndarray) -> np.ndarray:
        """The log of the posterior's density over the map's, up to the map's volume."""
        return particles.log_density(self.power) - _log_t(residuals).reshape(ISLANDS, -1)

    def _accepts(self, log_ratios: np.ndarray) -> np.ndarray:
        return -self._rng.exponential(size=log_ratios.shape) < log_ratios

    def _proposal(self, residuals: np.ndarray) -> np.ndarray:
        size, count = residuals.shape
        strides = np.minimum(self._stride * _STRIDE_SPREAD ** self._rng.uniform(-1, 1, count), 1)
        spreads = (_FREEDOM + (residuals**2).sum(axis=0)) / self._rng.chisquare(
            _FREEDOM + size, count
        )
        noise = self._rng.standard_normal(residuals.shape)
        return np.sqrt(1 - strides**2) * residuals + strides * np.sqrt(spreads) * noise


def _either(accepted: np.ndarray, trial: Particles, now: Particles) -> Particles:
    return Particles(*(np.where(accepted, *both) for both in zip(trial, now, strict=True)))


def _joined(path: list[Particles]) -> Particles:
    return Particles(*(np.concatenate(field, axis=-1) for field in zip(*path, strict=True)))


def _flat(points: np.ndarray) -> np.ndarray:
    return points.reshape(len(points), -1)


def _log_t(residuals: np.ndarray) -> np.ndarray:
    size = len(residuals)
    constant = math.lgamma((_FREEDOM + size) / 2) - math.lgamma(_FREEDOM / 2)
    constant -= size / 2 * math.log(_FREEDOM * math.pi)
    return constant - (_FREEDOM + size) / 2 * np.log1p((residuals**2).sum(axis=0) / _FREEDOM)


def _log_mean(logs: np.ndarray) -> np.ndarray:
    peaks = logs.max(axis=1)
    return peaks + np.log(np.exp(logs - peaks[:, None]).mean(axis=1))


def _shares(logs: np.ndarray) -> np.ndarray:
    weights = np.exp(logs - logs.max(axis=1, keepdims=True))
    return weights / weights.sum(axis=1, keepdims=True)


def _longest_step(logs: np.ndarray, step: float) -> float:
    """Shorten a step in the power until enough of each island's draws stay effective."""
    below = logs - logs.max(axis=1, keepdims=True)
    step = min(step, 30 / max(-np.quantile(below, 1 - _LEAST_EFFECTIVE, axis=1).min(), 1e-9))
    while 1 / (_shares(step * below) ** 2).sum(axis=1).max() < _LEAST_EFFECTIVE * logs.shape[1]:
        step *= 0.8
    return step
