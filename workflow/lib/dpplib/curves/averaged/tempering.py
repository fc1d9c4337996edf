"""Sample a posterior and find its evidence, by tempered sequential Monte Carlo.

Particles start from the prior, and the likelihood is raised to a power that grows in steps, so
every mode is approached from all sides. They live on two islands that never exchange any, and the
islands' disagreement is the error. Moves are the t-preconditioned Crank-Nicolson steps of Grumitt,
Karamanis and Seljak (2024), through a Transport. The evidence is from bridge sampling (Meng and
Wong 1996) between the last moves and that map.
"""

import math
from typing import NamedTuple, Protocol

import numpy as np

from dpplib.curves.averaged.transport import Transport

ISLANDS = 2

_PARTICLES = 192  # on each island
_FIRST_DRAWS = 4  # from the prior, for each particle
_LEAST_EFFECTIVE = 0.4  # the share of the draws that a step in the power leaves effective
_MOST_FITTED = 8  # moves whose draws a map is fitted to
_FREEDOM = 10  # degrees, of the t distribution that moves keep to
_ACCEPTED = 0.3  # the share of moves to aim for
_STRIDE_SPREAD = 2.5  # a move is up to so many times as long or short as the usual one
_BRIDGE_STEPS = 30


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
            self.power = following
            weights = _shares(log_weights)
            self.draws = self._moved(self._resampled(weights), self._fitted(weights), moves)

    def refine(self, moves: int) -> None:
        """Replace the draws by so many more moves, and find the evidence anew from those."""
        transport = self._fitted(_shares(np.zeros_like(self.draws.log_prior)))
        last = Particles(*(field[..., -_PARTICLES:] for field in self.draws))
        # The map favours the draws that it was fitted to, so the first moves are not kept.
        draws = self._moved(last, transport, moves)
        self.draws = Particles(*(field[..., moves // 4 * _PARTICLES :] for field in draws))
        self.log_evidence = self._bridged(transport, moves // 4 * _PARTICLES)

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

    def _moved(self, now: Particles, transport: Transport, moves: int) -> Particles:
        """Make Metropolis moves, and keep the particles after every one."""
        residuals, path = transport.residuals(_flat(now.points)), []
        for _ in range(moves):
            proposed = self._proposal(residuals)
            trial = self._at(transport.points(proposed))
            gain = (trial.log_density(self.power) - now.log_density(self.power)).ravel()
            gain += _log_t(residuals) - _log_t(proposed)
            accepted = -self._rng.exponential(size=len(gain)) < gain
            residuals, moving = (
                np.where(accepted, proposed, residuals),
                accepted.reshape(ISLANDS, -1),
            )
            now = Particles(*(np.where(moving, *both) for both in zip(trial, now, strict=True)))
            self._stride = min(self._stride * math.exp(accepted.mean() - _ACCEPTED), 2.0)
            path.append(now)
        return Particles(*(np.concatenate(field, axis=-1) for field in zip(*path, strict=True)))

    def _proposal(self, residuals: np.ndarray) -> np.ndarray:
        size, count = residuals.shape
        strides = np.minimum(self._stride * _STRIDE_SPREAD ** self._rng.uniform(-1, 1, count), 1)
        spreads = (_FREEDOM + (residuals**2).sum(axis=0)) / self._rng.chisquare(
            _FREEDOM + size, count
        )
        noise = self._rng.standard_normal(residuals.shape)
        return np.sqrt(1 - strides**2) * residuals + strides * np.sqrt(spreads) * noise

    def _bridged(self, transport: Transport, count: int) -> np.ndarray:
        """Estimate each island's log evidence, with so many fresh draws from the map."""
        shape = len(transport.centre), ISLANDS * count
        spreads = _FREEDOM / self._rng.chisquare(_FREEDOM, shape[1])
        fresh = self._rng.standard_normal(shape) * np.sqrt(spreads)
        kept = self._rng.permutation(self.draws.log_prior.shape[1])[:count]
        ours = Particles(*(field[..., kept] for field in self.draws))
        of_fresh, of_ours = (
            particles.log_density(self.power)
            - (_log_t(residuals) - transport.log_volume).reshape(ISLANDS, -1)
            for particles, residuals in (
                (self._at(transport.points(fresh)), fresh),
                (ours, transport.residuals(_flat(ours.points))),
            )
        )
        estimate = np.median(of_ours, axis=1, keepdims=True)
        for _ in range(_BRIDGE_STEPS):
            above = _log_mean(of_fresh - np.logaddexp(of_fresh, estimate))
            estimate = (above - _log_mean(-np.logaddexp(of_ours, estimate)))[:, None]
        return estimate[:, 0]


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
