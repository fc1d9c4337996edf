"""What is sampled for one history: the time and the other parameters together."""

from collections.abc import Mapping, Sequence

import numpy as np
from scipy.special import expit, log_expit, logit

from dpplib.curves.likelihood.density import TimeScale
from dpplib.curves.likelihood.design import LikelihoodDesign
from dpplib.curves.likelihood.patterns import Patterns
from dpplib.curves.likelihood.spectrum import log_likelihoods
from dpplib.model.distributions import Distribution
from dpplib.model.history import Histories
from dpplib.model.parameters import ParameterSpace


class TimeAndParameters:
    """The Target for a design with one history, which may be the stated one.

    A point is the time's place on its TimeScale, and then the ParameterSpace's axes from last to
    first: the thetas, which the data pin down most, are then mapped given all the rest. The time
    has a wide logistic prior in place of the study's, as other pairs may draw it anywhere.
    """

    def __init__(
        self,
        design: LikelihoodDesign,
        classes: Sequence[Patterns],
        scale: TimeScale,
        further_priors: Mapping[str, Distribution] | None = None,
    ) -> None:
        self._demography = design.demography
        self._unit, self._classes, self.scale = design.substitutions_per_time, classes, scale
        self.space = ParameterSpace(self._demography, others=further_priors or {})
        self._centre = float(scale.places(design.time.quantile(0.5)))
        self._shares = expit(np.array(scale.ends) - self._centre)
        self._log_area = self.space.log_prior_area()

    def draw_from_prior(self, rng: np.random.Generator, count: int) -> np.ndarray:
        places = self._centre + logit(rng.uniform(self._shares[0], self._shares[1], count))
        return np.vstack([places, self.space.draw_from_prior(rng, count).T[::-1]])

    def log_time_prior(self, places: np.ndarray) -> np.ndarray:
        logs = log_expit(places - self._centre) + log_expit(self._centre - places)
        is_within = (self.scale.ends[0] <= places) & (places <= self.scale.ends[1])
        return np.where(is_within, logs - np.log(np.ptp(self._shares)), -np.inf)

    def log_prior(self, points: np.ndarray) -> np.ndarray:
        others = self.space.log_prior(self.axes(points)) - self._log_area
        return self.log_time_prior(points[0]) + others

    def log_likelihood(self, points: np.ndarray) -> np.ndarray:
        return log_likelihoods(self._classes, self.histories(self.values(points)))

    @staticmethod
    def axes(points: np.ndarray) -> np.ndarray:
        """The points (draws, parameters) in the ParameterSpace."""
        return points[:0:-1].T

    def values(self, points: np.ndarray) -> dict[str, np.ndarray]:
        return self.space.values(self.axes(points)) | {"time": self.scale.times(points[0]) + 1e-300}

    def histories(self, values: Mapping[str, np.ndarray]) -> Histories:
        return self._demography.histories(values, self._unit)
