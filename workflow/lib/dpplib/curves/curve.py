"""A pair's curve: all that the posterior knows of that pair, whichever method made it."""

from collections.abc import Iterable, Iterator, Mapping
from typing import Generic, NamedTuple, TypeVar

import numpy as np

from dpplib.model.distributions import Distribution
from dpplib.text.reading import abridge

# A likelihood curve comes with this many draws in `Curve.alone` and in `Curve.given_time`.
DRAWS_ALONE, DRAWS_GIVEN_TIME = 1000, 20_000

Details = TypeVar("Details")

# This many draws on either side of a time count as draws at that time. More would give more
# distinct values, but from times that are further off.
_NEAR_IN_TIME = 50
_FINE_STEPS = 32  # `fine_times` cuts each interval between a curve's times into this many steps.
_MOST_NAMED = 6  # A note names at most this many pairs.


class Draws(NamedTuple):
    """Draws of a pair's time and its other parameters, from the youngest to the oldest."""

    times: np.ndarray
    points: np.ndarray  # (draws, parameters) in the pair's ParameterSpace, without the time

    def points_at(self, times: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        """For each time, pick the parameters of a draw with about that time."""
        last = len(self.times)
        low = np.searchsorted(self.times, times, "left") - _NEAR_IN_TIME
        high = np.searchsorted(self.times, times, "right") + _NEAR_IN_TIME
        low, high = (
            np.clip(low, 0, last - 2 * _NEAR_IN_TIME),
            np.clip(high, 2 * _NEAR_IN_TIME, last),
        )
        return self.points[rng.integers(low, high)]


class Remark(NamedTuple):
    """Something to tell the user about a curve. Pairs with the same text share one sentence."""

    # This is a template. It may hold {pairs} for the pairs' names, and {most} or {range} for the
    # maximum or the range of their values.
    text: str
    value: float = 0.0
    is_warning: bool = False


class Curve(NamedTuple):
    """The log likelihood of a pair's data over time, with its other parameters integrated out.

    Where pairs share the random rates of their loci, there is a row for each of the LEVELS of the
    pair's mean rate (see shared_rates.py). Else there is one row.
    """

    # The times increase. Between them, the curve is smooth in the log time, log(time + offset).
    times: np.ndarray
    offset: float
    log_likelihood: np.ndarray  # (rows, times), with its peak at 0
    error: np.ndarray  # (rows, times): a signed estimate of the log likelihood's numerical error
    # Adding this constant gives the absolute log likelihood. It is None if that is unknown.
    log_constant: float | None = None
    error_source: str = ""  # Curves that name the same source have correlated errors.
    is_sparse: bool = False  # whether the times lie too far apart to be the edges of bins
    tail: float = 0.0  # past the last time, the likelihood falls as this power of time
    alone: Draws | None = None  # posterior draws for the pair analysed alone
    # These draws of the other parameters given the time cover all times, since other pairs may pull
    # this pair's time anywhere. They are None if the data could not be used.
    given_time: Draws | None = None
    remarks: list[Remark] | None = None
    rate_source: str = ""  # Curves that name the same source share one mean locus rate.
    has_event: bool = True  # False if the data show no change of size; the curve is then unused

    def at(self, times: np.ndarray) -> np.ndarray:
        """Interpolate the log likelihood (rows, times), capped so that it gains no new peak."""
        logs, nodes, log_times = (
            self.log_likelihood,
            self.log_time(self.times),
            self.log_time(times),
        )
        is_peak = np.diff(np.sign(np.diff(logs, prepend=-np.inf, append=-np.inf))) < 0
        ceilings = np.where(is_peak, np.inf, logs)
        after = np.searchsorted(nodes[1:-1], log_times) + 1
        ceiling = np.maximum(ceilings[:, after - 1], ceilings[:, after])
        fall = self.tail * np.log(np.maximum(times / self.times[-1], 1))
        return np.minimum(interpolate(nodes, logs.T, log_times).T, ceiling) - fall

    def error_at(self, times: np.ndarray) -> np.ndarray:
        return np.array([np.interp(times, self.times, row) for row in self.error])

    def log_time(self, times: np.ndarray) -> np.ndarray:
        """Convert times to log(time + offset), after clipping them to the curve's range."""
        return np.log(np.clip(times, self.times[0], self.times[-1]) + self.offset)

    def fine_times(self) -> np.ndarray:
        nodes = np.arange(len(self.times))
        steps = np.linspace(0, nodes[-1], nodes[-1] * _FINE_STEPS + 1)
        return np.maximum(
            np.exp(np.interp(steps, nodes, self.log_time(self.times))) - self.offset, 0
        )

    def time_quantiles(self, prior: Distribution, shares: np.ndarray) -> np.ndarray:
        """Posterior quantiles of the time for the pair alone. The curve must have one row."""
        edges = np.clip(self.fine_times(), *prior.quantile([0, 1]))
        masses = np.diff(prior.cdf(edges))
        if not masses.any():
            return prior.quantile(shares)
        (logs,) = np.where(masses > 0, self.at((edges[1:] + edges[:-1]) / 2), -np.inf)
        so_far = np.append(0, np.cumsum(masses * np.exp(logs - logs.max())))
        return np.interp(shares * so_far[-1], so_far, edges)

    def median_time(self, prior: Distribution) -> float:
        return float(self.time_quantiles(prior, np.array(0.5)))


class Fitted(NamedTuple, Generic[Details]):
    """A pair's curve, and the further results of its fit, which only its own method reads."""

    curve: Curve
    details: Details


class PairCurves(NamedTuple):
    """The curves that one job makes, and the names of their pairs."""

    pairs: list[str]
    curves: list[Curve]


def by_pair(batches: Iterable[PairCurves]) -> dict[str, Curve]:
    return {
        pair: curve
        for batch in batches
        for pair, curve in zip(batch.pairs, batch.curves, strict=True)
    }


def sentences(curves: Mapping[str, Curve], *, warnings: bool) -> Iterator[str]:
    """Write the warnings about these curves, or their notes if `warnings` is false."""
    by_text: dict[str, dict[str, float]] = {}
    for pair, curve in curves.items():
        for remark in curve.remarks or []:
            if remark.is_warning == warnings:
                by_text.setdefault(remark.text, {})[pair] = remark.value
    for text, values in by_text.items():
        least, most = min(values.values()), max(values.values())
        yield text.format(
            pairs=", ".join(values if warnings else abridge(values, _MOST_NAMED)),
            most=most,
            range=f"{least:.2f}" if most - least < 0.005 else f"{least:.2f} to {most:.2f}",
        )


def interpolate(nodes: np.ndarray, values: np.ndarray, positions: np.ndarray) -> np.ndarray:
    """Interpolate by the cubic through the four nearest nodes, in Newton's form.

    `values` has a row for each node, and the result has a row for each of the `positions`. An error
    in one value affects only the intervals near it, whereas a spline would spread it.
    """
    differences = [values.T]
    for order in (1, 2, 3):
        differences.append(np.diff(differences[-1]) / (nodes[order:] - nodes[:-order]))
    first = np.searchsorted(nodes[2:-2], positions)
    total = differences[3][..., first]
    for order in (2, 1, 0):
        total = differences[order][..., first] + (positions - nodes[first + order]) * total
    return total.T
