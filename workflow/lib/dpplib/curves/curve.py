"""A pair's curve: all that the posterior knows of that pair, whichever method made it."""

from collections.abc import Iterable, Iterator, Mapping
from typing import Generic, NamedTuple, TypeVar

import numpy as np

from dpplib.model.distributions import Distribution
from dpplib.text.reading import abridge

DRAWS_ALONE, DRAWS_GIVEN_TIME = 1000, 20_000  # that a curve from the likelihood comes with

Details = TypeVar("Details")

_NEAR_IN_TIME = 50  # so many draws on either side of a time count as being at that time
_FINE_STEPS = 32  # between two times
_MOST_NAMED = 6  # pairs, in a note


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

    text: str  # may hold {pairs}, and {most} or {range} for the pairs' values
    value: float = 0.0
    is_warning: bool = False


class Curve(NamedTuple):
    """The log likelihood of a pair's data over time, with its other parameters integrated out.

    Where pairs share the random rates of their loci, there is a row for each of the LEVELS of the
    pair's mean rate (see shared_rates.py). Else there is one row.
    """

    times: np.ndarray  # rising; between them, the curve is smooth in log(time + offset)
    offset: float
    log_likelihood: np.ndarray  # (rows, times), with its peak at 0
    error: np.ndarray  # (rows, times): a signed estimate of the numerical error in that
    log_constant: float | None = None  # to add for the absolute likelihood, where that is known
    error_source: str = ""  # curves that name the same source err together
    is_sparse: bool = False  # whether the times lie too far apart to be the edges of bins
    tail: float = 0.0  # past the last time, the likelihood falls as this power of time
    alone: Draws | None = None  # from the posterior, were the pair analysed alone
    given_time: Draws | None = None  # at any time; None if the data could not be used
    remarks: list[Remark] | None = None
    rate_source: str = ""  # curves that name the same source have one and the same mean rate
    has_event: bool = True  # False if the data show no change of size; the curve is then unused

    def at(self, times: np.ndarray) -> np.ndarray:
        """Interpolate the log likelihood (rows, times), capped so that it gains no new peak."""
        logs, nodes, places = self.log_likelihood, self.log_time(self.times), self.log_time(times)
        is_peak = np.diff(np.sign(np.diff(logs, prepend=-np.inf, append=-np.inf))) < 0
        ceilings = np.where(is_peak, np.inf, logs)
        after = np.searchsorted(nodes[1:-1], places) + 1
        ceiling = np.maximum(ceilings[:, after - 1], ceilings[:, after])
        fall = self.tail * np.log(np.maximum(times / self.times[-1], 1))
        return np.minimum(interpolate(nodes, logs.T, places).T, ceiling) - fall

    def error_at(self, times: np.ndarray) -> np.ndarray:
        return np.array([np.interp(times, self.times, row) for row in self.error])

    def log_time(self, times: np.ndarray) -> np.ndarray:
        """Put times on the scale on which the curve is smooth, and within its range."""
        return np.log(np.clip(times, self.times[0], self.times[-1]) + self.offset)

    def fine_times(self) -> np.ndarray:
        nodes = np.arange(len(self.times))
        steps = np.linspace(0, nodes[-1], nodes[-1] * _FINE_STEPS + 1)
        return np.maximum(
            np.exp(np.interp(steps, nodes, self.log_time(self.times))) - self.offset, 0
        )

    def time_quantiles(self, prior: Distribution, shares: np.ndarray) -> np.ndarray:
        """Quantiles of the pair's time, were it analysed alone. The curve must have one row."""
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
    """A pair's curve, and what else its method learned, which only that method reads."""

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
    """Word the warnings, or else the notes, about these curves, which are keyed by pair."""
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


def interpolate(nodes: np.ndarray, values: np.ndarray, places: np.ndarray) -> np.ndarray:
    """Interpolate by the cubic through the four nearest nodes, in Newton's form.

    `values` has a row for each node, and the result one for each place. Unlike a spline's, the
    errors stay where they arise.
    """
    differences = [values.T]
    for order in (1, 2, 3):
        differences.append(np.diff(differences[-1]) / (nodes[order:] - nodes[:-order]))
    first = np.searchsorted(nodes[2:-2], places)
    total = differences[3][..., first]
    for order in (2, 1, 0):
        total = differences[order][..., first] + (places - nodes[first + order]) * total
    return total.T
