"""Sample a posterior and find its evidence, by tempered sequential Monte Carlo.

Particles start from the prior, and the likelihood is raised to a power that changes in steps, so
every mode is approached from all sides. The particles form two independent ensembles, whose
disagreement estimates the Monte Carlo error.

Moves follow an Emulator of the density, and the exact density accepts or rejects them. So a poor
emulator can make the sampler slow, but not wrong. Moves that are fitted to where the particles lie
would draw the particles together, which loses the posterior's tails and makes the evidence too low.
"""

import math
from typing import NamedTuple, Protocol

import numpy as np

from dpplib.curves.likelihood.sampling.emulator import Emulator
from dpplib.curves.likelihood.sampling.trajectories import Leapfrog

ENSEMBLES = 2

_FIRST_DRAWS = 1024  # Each ensemble starts with this many draws from the prior.
# In a round, every particle makes this many moves. The emulator is retrained between rounds.
_MOVES = 4
_MOST_ROUNDS = 3  # At most this many rounds follow each step in the power.
# Rounds are longer at the final power, where the density is fixed and needs less retraining.
_MOVES_IN_REFINING = 6
_MOST_REFINING_ROUNDS = 14
# A step in the power must leave an effective sample size of at least this share of the draws. A
# greater share means smaller steps, and so more of them.
_LEAST_EFFECTIVE = 0.5
# Before each round, the emulator takes one training step for this many particles of an ensemble.
_PARTICLES_PER_TRAINING_STEP = 5
_REMEMBERED = 12  # The emulator is trained on the proposals of this many recent moves.
# A proposal is left out of training if its log density is this far below the particles' 5%
# quantile, since the emulator need not be accurate there.
_FAR_BELOW = 20.0
_IMPOSSIBLE = -1e300  # stands for the logarithm of 0


class Fit(NamedTuple):
    """How well some points fit the data."""

    log_likelihood: np.ndarray
    # (cells, draws): minus half the sum of their squares is most of the log likelihood
    residuals: np.ndarray


class Target(Protocol):
    """A prior and a likelihood. Points are (coordinates, draws)."""

    def draw_from_prior(self, rng: np.random.Generator, count: int) -> np.ndarray: ...
    def log_prior(self, points: np.ndarray) -> np.ndarray: ...
    def fit(self, points: np.ndarray) -> Fit: ...


class Particles(NamedTuple):
    """Arrays whose last two axes are the ensembles and their draws."""

    points: np.ndarray
    log_prior: np.ndarray
    log_likelihood: np.ndarray

    def log_density(self, power: float) -> np.ndarray:
        return self.log_prior + power * self.log_likelihood


class _Trials(NamedTuple):
    """Points whose exact density was found. The last axis of each array is the points."""

    points: np.ndarray
    log_prior: np.ndarray
    log_likelihood: np.ndarray
    residuals: np.ndarray


class Sampler:
    """Holds draws from prior * likelihood ** `power`, and the log integral of that product."""

    def __init__(self, target: Target, rng: np.random.Generator) -> None:
        self.target, self._rng = target, rng
        self.power, self.log_evidence = 0.0, np.zeros(ENSEMBLES)
        self._trials: list[_Trials] = []
        points = target.draw_from_prior(rng, ENSEMBLES * _FIRST_DRAWS)
        self.draws = self._tried(points, np.ones(points.shape[1], bool))
        self._emulator = Emulator(points, len(self._trials[0].residuals), rng)
        self._leapfrog = Leapfrog(self._emulator, rng)

    @property
    def best_point(self) -> np.ndarray:
        """The draw with the greatest likelihood."""
        logs = self.draws.log_likelihood
        ensemble, draw = np.unravel_index(logs.argmax(), logs.shape)
        return self.draws.points[:, ensemble, draw]

    def temper_to(self, power: float, particles: int, renewals: float) -> None:
        """Raise or lower the power to `power` in steps, with `particles` in each ensemble.

        After each step, the particles move until their first coordinate has been renewed `renewals`
        times, as `_renewal` measures it. Particles that lag behind the power miss the posterior's
        tails, and make the evidence too low.
        """
        while (gap := power - self.power) != 0:
            logs = self.draws.log_likelihood
            step = _longest_step(math.copysign(1, gap) * logs, abs(gap))
            following = self.power + math.copysign(step, gap) if step < abs(gap) else power
            log_weights = (following - self.power) * logs
            self.log_evidence += _log_mean(log_weights)
            self.power = following
            survivors = self._resampled(self.draws, _shares(log_weights), particles)
            self.draws = _joined(self._renewed(survivors, renewals, _MOVES, _MOST_ROUNDS))

    def refine(self, particles: int, renewals: float) -> None:
        """Add to the draws, until their first coordinate has been renewed `renewals` times."""
        if renewals > 0:
            evenly = _shares(np.zeros_like(self.draws.log_prior))
            start = self._resampled(self.draws, evenly, particles)
            path = self._renewed(start, renewals, _MOVES_IN_REFINING, _MOST_REFINING_ROUNDS)
            self.draws = _joined([self.draws, *path])

    def _renewed(
        self, start: Particles, renewals: float, moves: int, most_rounds: int
    ) -> list[Particles]:
        """List the particles after each move, in rounds of `moves`, until they are renewed."""
        path: list[Particles] = []
        for _ in range(most_rounds):
            path += self._path(start, moves)
            renewals -= _renewal(start.points[0], path[-1].points[0])
            if renewals <= 0:
                break
            start = path[-1]
        return path

    def _path(self, start: Particles, moves: int) -> list[Particles]:
        """Bring the emulator up to date, and list the particles after each of a round of moves."""
        self._train_emulator(start, start.points.shape[-1] // _PARTICLES_PER_TRAINING_STEP)
        covariance = np.atleast_2d(np.cov(_flat(start.points)))
        axes = np.linalg.cholesky(covariance + np.diag(1e-6 * np.diag(covariance) + 1e-14))
        path = [start]
        for _ in range(moves):
            path.append(self._moved(path[-1], axes))
        return path[1:]

    def _train_emulator(self, now: Particles, steps: int) -> None:
        self._trials = self._trials[-_REMEMBERED:]
        trials = _Trials(*(np.hstack(field) for field in zip(*self._trials, strict=True)))
        log_density = trials.log_prior + self.power * trials.log_likelihood
        least = np.quantile(now.log_density(self.power), 0.05) - _FAR_BELOW
        is_near = (log_density > least) & np.isfinite(trials.residuals).all(axis=0)
        if is_near.any():
            residuals = math.sqrt(self.power) * trials.residuals[:, is_near]
            self._emulator.learn(trials.points[:, is_near], residuals, log_density[is_near], steps)

    def _moved(self, now: Particles, axes: np.ndarray) -> Particles:
        ends, kinetic_gain, is_sound = self._leapfrog.trajectories(_flat(now.points), axes)
        trial = self._tried(ends, is_sound)
        gain = trial.log_density(self.power) - now.log_density(self.power)
        log_ratios = gain - kinetic_gain.reshape(ENSEMBLES, -1)
        is_accepted = is_sound.reshape(ENSEMBLES, -1) & (
            -self._rng.exponential(size=gain.shape) < log_ratios
        )
        return Particles(*(np.where(is_accepted, *both) for both in zip(trial, now, strict=True)))

    def _tried(self, points: np.ndarray, is_wanted: np.ndarray) -> Particles:
        """Find the exact density of the points that are wanted, and remember them as trials."""
        log_prior, log_likelihood = np.full((2, points.shape[1]), _IMPOSSIBLE)
        log_prior[is_wanted] = np.fmax(self.target.log_prior(points[:, is_wanted]), _IMPOSSIBLE)
        if (is_possible := log_prior > -1e4).any():
            fit = self.target.fit(points[:, is_possible])
            log_likelihood[is_possible] = np.fmax(fit.log_likelihood, _IMPOSSIBLE)
            self._trials.append(_Trials(points[:, is_possible], log_prior[is_possible], *fit))
        fields = points, log_prior, log_likelihood
        return Particles(*(field.reshape(*field.shape[:-1], ENSEMBLES, -1) for field in fields))

    def _resampled(self, draws: Particles, weights: np.ndarray, count: int) -> Particles:
        marks = (np.arange(count) + self._rng.random()) / count
        chosen = np.array([np.searchsorted(row.cumsum()[:-1], marks) for row in weights])
        return Particles(*(field[..., np.arange(ENSEMBLES)[:, None], chosen] for field in draws))


def _joined(path: list[Particles]) -> Particles:
    return Particles(*(np.concatenate(field, axis=-1) for field in zip(*path, strict=True)))


def _renewal(before: np.ndarray, after: np.ndarray) -> float:
    """One minus the correlation of `before` and `after`: 0 if unmoved, and 1 if independent."""
    return float(np.mean((after - before) ** 2) / (before.var() + after.var() + 1e-300))


def _flat(points: np.ndarray) -> np.ndarray:
    return points.reshape(len(points), -1)


def _log_mean(logs: np.ndarray) -> np.ndarray:
    peaks = logs.max(axis=1)
    return peaks + np.log(np.exp(logs - peaks[:, None]).mean(axis=1))


def _shares(logs: np.ndarray) -> np.ndarray:
    weights = np.exp(logs - logs.max(axis=1, keepdims=True))
    return weights / weights.sum(axis=1, keepdims=True)


def _longest_step(logs: np.ndarray, step: float) -> float:
    """Shorten a step in the power until enough of each ensemble's draws stay effective."""
    below = logs - logs.max(axis=1, keepdims=True)
    step = min(step, 30 / max(-np.quantile(below, 1 - _LEAST_EFFECTIVE, axis=1).min(), 1e-9))
    while 1 / (_shares(step * below) ** 2).sum(axis=1).max() < _LEAST_EFFECTIVE * logs.shape[1]:
        step *= 0.8
    return step
