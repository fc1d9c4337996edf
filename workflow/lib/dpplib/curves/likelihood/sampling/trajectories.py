"""Hamiltonian trajectories over an emulated density, which carry particles far along its ridges."""

import math
from typing import NamedTuple

import numpy as np

from dpplib.curves.likelihood.sampling.emulator import Emulator

# This is the length of an average trajectory, in the particles' SDs. Longer ones move the particles
# further, but need more evaluations of the emulator.
_LENGTH = 1.5
_MOST_STEPS = 40
# Each particle's step is multiplied by a random factor between this and 1, so that some particles
# can move where a ridge is narrow.
_SHORTEST = 0.2
_ACCEPTED = 0.75  # The step adapts towards this acceptance rate, as judged by the emulated density.
# A trajectory has diverged if its energy changes by more than this in either direction, which shows
# that its steps were too long.
_DIVERGED = 12.0


class Trajectories(NamedTuple):
    ends: np.ndarray  # (coordinates, particles)
    kinetic_gain: np.ndarray
    # False if the trajectory diverged; its end then needs no exact likelihood.
    is_sound: np.ndarray


class Leapfrog:
    """Integrates trajectories, with a step that adapts from one set of them to the next."""

    def __init__(self, emulator: Emulator, rng: np.random.Generator) -> None:
        self._emulator, self._rng, self.step = emulator, rng, 0.4

    def trajectories(self, starts: np.ndarray, axes: np.ndarray) -> Trajectories:
        """Follow a trajectory from each start. `axes` is a square root of their covariance."""
        steps = self.step * self._rng.uniform(_SHORTEST, 1, starts.shape[1])
        momenta = self._rng.standard_normal(starts.shape)
        kinetic_before = (momenta**2).sum(axis=0) / 2
        points = starts.copy()
        log_before, slopes = self._emulator.log_density_and_slopes(points)
        kick = steps / 2 * (axes.T @ slopes)
        with np.errstate(over="ignore", invalid="ignore"):  # Some trajectories diverge.
            for _ in range(min(math.ceil(_LENGTH / self.step / (1 + _SHORTEST) * 2), _MOST_STEPS)):
                momenta += kick
                points += steps * (axes @ momenta)
                log_after, slopes = self._emulator.log_density_and_slopes(points)
                kick = steps / 2 * (axes.T @ slopes)
                momenta += kick
            kinetic_gain = (momenta**2).sum(axis=0) / 2 - kinetic_before
            energy_gain = kinetic_gain - (log_after - log_before)
        is_sound = np.abs(energy_gain) < _DIVERGED
        accepted = np.exp(-np.maximum(energy_gain[is_sound], 0)).sum() / len(is_sound)
        self.step = min(self.step * math.exp(accepted - _ACCEPTED), 1.0)
        return Trajectories(points, kinetic_gain, is_sound)
