"""Draws of one pair's time and parameters given its data, by ABC with a regression adjustment.

Each round keeps the nearest of its simulations, and shifts their parameters by a regression to the
observed features (Beaumont et al. 2002). Weighted by prior over proposal, they are draws from the
posterior, and the next round's proposal covers them.
"""

from typing import NamedTuple, Self

import numpy as np

from dpplib.curves.curve import Draws
from dpplib.curves.learned.design import CurveDesign, round_draws
from dpplib.curves.learned.features import PairFeatures, distances
from dpplib.curves.learned.simulating import pair_simulator, simulate_with
from dpplib.model.distributions import Distribution
from dpplib.model.parameters import ParameterSpace

_DEGREES_OF_FREEDOM = 8  # Fewer would give the proposal heavier tails, but waste more draws there.
# A proposal's scale is this multiple of the SD of the draws that it covers. A wider one is less
# likely to miss the posterior's tails, but puts fewer simulations near the data.
_WIDER = 1.6
_LEAST_VARIANCE = 1e-4
DRAWS = 2000  # This is the number of posterior draws that are returned.

# A round keeps this fraction of its simulations, but at least _FEWEST_KEPT. Keeping more steadies
# the regression, but stretches it over a range where it is less nearly linear.
_FEWEST_KEPT, _SHARE_KEPT = 600, 0.1
_MOST_ROUNDS = 7
_FIRST_SD = 1.0  # The first proposal's SD is at most this, unless the data lie far from the prior.
# The rounds end when the proposal's centre, in units of its scale, and the log of that scale each
# change by less than half of this.
_SETTLED = 0.7
_RIDGE = 1e-3
_CUT_WEIGHTS = 8  # So many of the greatest importance weights are made equal; see `_resample`.


class Proposal(NamedTuple):
    """Student's t on the axes of ParameterSpace. Its tails are heavier than any prior's."""

    centre: np.ndarray
    factor: np.ndarray  # The Cholesky factor of the scale matrix.

    @classmethod
    def covering(cls, points: np.ndarray) -> Self:
        deviations = points - points.mean(axis=0)
        scale = deviations.T @ deviations / len(points) + _LEAST_VARIANCE * np.eye(points.shape[1])
        return cls(points.mean(axis=0), _WIDER * np.linalg.cholesky(scale))

    def draw(self, count: int, rng: np.random.Generator) -> np.ndarray:
        divisors = np.sqrt(rng.chisquare(_DEGREES_OF_FREEDOM, (count, 1)) / _DEGREES_OF_FREEDOM)
        return self.centre + rng.normal(size=(count, len(self.centre))) / divisors @ self.factor.T

    def log_density(self, points: np.ndarray) -> np.ndarray:
        """Give the log density at the points, up to a constant."""
        squares = (((points - self.centre) @ np.linalg.inv(self.factor).T) ** 2).sum(axis=1)
        power = (_DEGREES_OF_FREEDOM + len(self.centre)) / 2
        return -power * np.log1p(squares / _DEGREES_OF_FREEDOM)


class SimulatedPair(NamedTuple):
    """A pair on its own, with its data."""

    design: CurveDesign
    time: Distribution
    statistics: np.ndarray  # (loci, STATISTICS)

    @property
    def space(self) -> ParameterSpace:
        return ParameterSpace(self.design.pair.model.demography, self.time)


def posterior_draws(pair: SimulatedPair) -> tuple[Draws, np.ndarray]:
    """Give the posterior draws, and for each the number of the prior draw that it came from.

    That prior draw supplies the bottlenecks and the locus rates, which the regression does not
    adjust.
    """
    simulator, space = pair_simulator(pair.design), pair.space
    rng, count = np.random.default_rng([int(simulator.key), 1]), round_draws(pair.design)
    proposal, to_features = _start(pair)
    (observed,) = to_features(pair.statistics[None])
    for done in range(_MOST_ROUNDS):
        points = proposal.draw(count, rng)
        # Negative numbers keep these draws apart from those of the curve's shards.
        numbers = -1 - done * count - np.arange(count)
        chunks = simulate_with(simulator, numbers, space.values(points))
        features = np.concatenate([to_features(statistics) for _, statistics in chunks])
        (far,) = distances(features, observed[None])
        kept = far.argsort(kind="stable")[: max(int(_SHARE_KEPT * count), _FEWEST_KEPT)]
        points = _adjusted(points[kept], features[kept], observed)
        chosen = _resample(space.log_prior(points) - proposal.log_density(points), rng)
        points, numbers = points[chosen], numbers[kept][chosen]
        last, proposal = proposal, Proposal.covering(points)
        if _is_settled(last, proposal):
            break
    times = space.values(points)["time"]
    order, but_time = times.argsort(kind="stable"), slice(int("time" in space.free), None)
    return Draws(times[order], points[order, but_time]), numbers[order]


def _start(pair: SimulatedPair) -> tuple[Proposal, PairFeatures]:
    """Make a wide first proposal, between the prior and what the mean differences suggest."""
    model, space = pair.design.pair.model, pair.space
    rows = model.layout.alignments
    rough = PairFeatures(rows, 0, rates_shared=True).rough_values(pair.statistics)
    rate, theta = model.demography.mean_rate, (rough.theta_1 + rough.theta_2) / 2
    guesses = {"first": rough.theta_1, "second": rough.theta_2, "ancestor": theta}
    guesses["time"] = rough.depth / model.substitutions_per_time
    suggested = space.near({name: value / rate for name, value in guesses.items()})
    expected = space.near({})
    sds = np.maximum(np.minimum(1.5 * space.prior_sds, _FIRST_SD), abs(suggested - expected) / 2)
    centre = suggested + np.clip(expected - suggested, -sds / 2, sds / 2)
    return Proposal(centre, np.diag(sds)), PairFeatures(rows, rough.depth / 5, rates_shared=False)


def _adjusted(points: np.ndarray, features: np.ndarray, observed: np.ndarray) -> np.ndarray:
    """Regress the points to the observed features, but never past the simulations' range."""
    features = features.astype(float)
    centre, sds = features.mean(axis=0), features.std(axis=0) + 1e-6
    standard = (features - centre) / sds
    target = np.clip((observed - centre) / sds, standard.min(axis=0), standard.max(axis=0))
    products = standard.T @ standard + _RIDGE * len(points) * np.eye(len(centre))
    slopes = np.linalg.solve(products, standard.T @ points)
    return points - (standard - target) @ slopes


def _resample(log_weights: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Resample by weight, and give the indices.

    The few greatest weights are capped, so that a round does not collapse on a handful of draws.
    """
    ceiling = np.sort(log_weights)[-_CUT_WEIGHTS]
    so_far = np.exp(np.minimum(log_weights - ceiling, 0)).cumsum()
    return np.searchsorted(so_far, (np.arange(DRAWS) + rng.random()) / DRAWS * so_far[-1])


def _is_settled(last: Proposal, new: Proposal) -> bool:
    moves = np.linalg.solve(new.factor, new.centre - last.centre)
    changes = np.log(np.diag(new.factor) / np.diag(last.factor))
    return bool(np.abs(np.append(moves, changes)).max(initial=0) < _SETTLED / 2)
