"""What is sampled for one history: the time and the other parameters together."""

from collections.abc import Mapping, Sequence

import numpy as np
from scipy.special import expit, log_expit, logit

from dpplib.curves.likelihood.density import TimeScale
from dpplib.curves.likelihood.design import LikelihoodDesign
from dpplib.curves.likelihood.patterns import Patterns
from dpplib.curves.likelihood.sampling.residuals import Cells
from dpplib.curves.likelihood.sampling.tempering import Fit
from dpplib.curves.likelihood.spectrum import pattern_probabilities
from dpplib.model.distributions import Distribution
from dpplib.model.history import Histories
from dpplib.model.parameters import ParameterSpace

# Points are evaluated in batches of about this many histories times patterns, to limit memory.
_VALUES_AT_ONCE = 500_000
# A pattern with more sites than this gets its logarithm in double precision, because its rounding
# error is multiplied by its count.
_COMMON = 300
_LEAST_IN_SINGLE = 1e-37  # This is near the smallest normal float32, and keeps logarithms finite.


class TimeAndParameters:
    """The Target for a design with one history, which may be the stated one.

    A point is the log time on the pair's TimeScale, followed by the ParameterSpace's axes. The time
    has a wide logistic prior in place of the study's, because sharing an event with other pairs may
    pull the time anywhere.
    """

    def __init__(
        self,
        design: LikelihoodDesign,
        classes: Sequence[Patterns],
        scale: TimeScale,
        further_priors: Mapping[str, Distribution] | None = None,
    ) -> None:
        self._design, self.classes, self.scale = design, classes, scale
        self.space = ParameterSpace(design.demography, others=further_priors or {})
        self._cells = Cells(classes)
        self._centre = float(scale.log_times(design.time.quantile(0.5)))
        self._shares = expit(np.array(scale.ends) - self._centre)
        self._log_area = self.space.log_prior_area()

    def draw_from_prior(self, rng: np.random.Generator, count: int) -> np.ndarray:
        log_times = self._centre + logit(rng.uniform(self._shares[0], self._shares[1], count))
        return np.vstack([log_times, self.space.draw_from_prior(rng, count).T])

    def log_time_prior(self, log_times: np.ndarray) -> np.ndarray:
        logs = log_expit(log_times - self._centre) + log_expit(self._centre - log_times)
        is_within = (self.scale.ends[0] <= log_times) & (log_times <= self.scale.ends[1])
        return np.where(is_within, logs - np.log(np.ptp(self._shares)), -np.inf)

    def log_prior(self, points: np.ndarray) -> np.ndarray:
        others = self.space.log_prior(self.axes(points)) - self._log_area
        return self.log_time_prior(points[0]) + others

    def fit(self, points: np.ndarray) -> Fit:
        patterns = max((len(one.weights) for one in self.classes), default=1)
        parts = np.array_split(points, 1 + points.shape[1] * patterns // _VALUES_AT_ONCE, axis=1)
        fits = [self._fit_at_once(self.values(part)) for part in parts]
        return Fit(*(np.hstack(field) for field in zip(*fits, strict=True)))

    def _fit_at_once(self, values: Mapping[str, np.ndarray]) -> Fit:
        histories, cases = self.histories(values), len(values["time"])
        log_likelihood, expected = np.zeros(cases), np.zeros((len(self._cells), cases))
        for number, patterns in enumerate(self.classes):
            probabilities = self.probabilities(patterns, histories, values)
            log_likelihood += sum_of_logs(patterns.weights, probabilities)
            expected += self._cells.expected(number, probabilities)
        return Fit(log_likelihood, self._cells.residuals(expected))

    def probabilities(
        self, patterns: Patterns, histories: Histories, values: Mapping[str, np.ndarray]
    ) -> np.ndarray:
        """Give the probability (cases, patterns) of each pattern."""
        return pattern_probabilities(patterns, histories)

    @staticmethod
    def axes(points: np.ndarray) -> np.ndarray:
        """The points (draws, parameters) in the ParameterSpace."""
        return points[1:].T

    def values(self, points: np.ndarray) -> dict[str, np.ndarray]:
        return self.space.values(self.axes(points)) | {"time": self.scale.times(points[0]) + 1e-300}

    def histories(self, values: Mapping[str, np.ndarray]) -> Histories:
        return self._design.demography.histories(values, self._design.substitutions_per_time)


def sum_of_logs(weights: np.ndarray, probabilities: np.ndarray) -> np.ndarray:
    """Sum the sites' log probabilities, in the faster single precision for rare patterns."""
    is_common, by_pattern = weights > _COMMON, probabilities.T
    rough = np.log(by_pattern.astype(np.float32) + _LEAST_IN_SINGLE)
    exact = np.log(by_pattern[is_common] + _LEAST_IN_SINGLE)
    return np.where(is_common, 0, weights) @ rough + weights[is_common] @ exact
