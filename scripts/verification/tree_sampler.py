"""The sampler for splits in trees, against the prior's definition written out by brute force."""

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from concurrent.futures import Executor
from itertools import permutations, product
from typing import NamedTuple

import numpy as np

from dpplib.model.clock import Clock
from dpplib.model.demography import Demography
from dpplib.model.distributions import beta, exponential, fixed, gamma, uniform
from dpplib.model.forest import NO_PARENT, Forest, Split
from dpplib.model.layout import Alignment, Layout
from dpplib.model.model import Model
from dpplib.model.partitions import PartitionPrior
from dpplib.posterior.factorized.grid import Grid, Solution
from dpplib.posterior.factorized.solve import solve
from dpplib.posterior.split_priors import prior_sharing
from dpplib.posterior.time_scales import TimePrior

TIME = uniform(0, 1)
PRIORS = {
    "Dirichlet": PartitionPrior("dirichlet", gamma(1.5, 2)),
    "legacy grouping": PartitionPrior("dirichlet", fixed(2), grouping="legacy"),
    "uniform": PartitionPrior("uniform"),
    "U-shaped": PartitionPrior("ushaped"),
    "three events": PartitionPrior("fixed", n_events=3),
    "Pitman-Yor": PartitionPrior("pitman_yor", fixed(1), discount=beta(1, 3)),
    "set partitions": PartitionPrior("set_partitions", split_weight=fixed(2)),
}
NINE_SPLITS = (2, 2, 4, 4, NO_PARENT, 6, 7, 8, NO_PARENT)  # in a bushy tree and a comb
FIVE_SPLITS = (2, 2, 3, NO_PARENT, NO_PARENT)  # in a tree, and a plain pair

_STEPS_IN_A_BIN = 200


def forest_of(parents: Sequence[int]) -> Forest:
    return Forest(
        tuple(
            Split(f"s{split}", "taxon", (f"s{split}",), parent=f"s{parent}" * (parent != NO_PARENT))
            for split, parent in enumerate(parents)
        )
    )


def time_prior(forest: Forest, prior: PartitionPrior) -> TimePrior:
    layout = Layout(tuple(Alignment(name, "", 1, 1, 1) for name in forest.names))
    model = Model(layout, prior, TIME, Demography(exponential(0.01)), 1.0, splits=forest.splits)
    return TimePrior([model], Clock(), "coalescent", seed=1)


def sampled(forest: Forest, prior: PartitionPrior, curves: np.ndarray, draws: int) -> Solution:
    """Sample the posterior of `curves` (splits, bins), whose bins divide TIME evenly."""
    grid = Grid(np.linspace(0, 1, curves.shape[1] + 1), curves[:, None].astype(np.float32))
    rng = np.random.default_rng(1)
    return solve(grid, forest, prior, TIME, rng, draws=draws, sweeps_per_draw=2)


def sharing_in(events: np.ndarray) -> np.ndarray:
    return (events[:, :, None] == events[:, None]).mean(axis=0)


class Enumerated(NamedTuple):
    groupings: Counter[tuple[int, ...]]  # the probability of each, numbered by first appearance
    mean_times: np.ndarray


def enumerated(parents: Sequence[int], prior: PartitionPrior, curves: np.ndarray) -> Enumerated:
    """Sum over every way to put the splits into events from young to old.

    The orders that the trees allow are listed, so nothing here rests on the hook-length formula.
    """
    n = len(parents)
    edges = [(split, parent) for split, parent in enumerate(parents) if parent != NO_PARENT]
    orders = [one for one in permutations(range(n)) if all(one[a] < one[b] for a, b in edges)]
    fine = np.repeat(curves, _STEPS_IN_A_BIN, axis=1)
    middles = (np.arange(fine.shape[1]) + 0.5) / fine.shape[1]
    groupings, times = Counter[tuple[int, ...]](), np.zeros(n)
    for ranks in product(range(n), repeat=n):
        if len(set(ranks)) <= max(ranks) or any(ranks[a] > ranks[b] for a, b in edges):
            continue
        sizes, in_order = np.bincount(ranks).tolist(), sorted(ranks)
        dealt = np.mean([tuple(in_order[place] for place in order) == ranks for order in orders])
        as_pairs = math.factorial(n) / math.prod(map(math.factorial, sizes))
        weight = as_pairs * math.exp(prior.log_probability(sizes)) * dealt
        numbers = {rank: number for number, rank in enumerate(dict.fromkeys(ranks))}
        groupings[tuple(numbers[rank] for rank in ranks)] += weight * _integral(fine, ranks)
        for split in range(n):
            with_time = fine * np.where(np.arange(n)[:, None] == split, middles, 1)
            times[split] += weight * _integral(with_time, ranks)
    total = sum(groupings.values())
    return Enumerated(Counter({one: p / total for one, p in groupings.items()}), times / total)


def _integral(curves: np.ndarray, ranks: Sequence[int]) -> float:
    """Integrate the product of the curves over the events' times, each older than the last."""
    younger = np.ones(curves.shape[1])
    for event in range(max(ranks) + 1):
        steps = younger * curves[np.array(ranks) == event].prod(axis=0) / curves.shape[1]
        younger = steps.cumsum() - steps / 2
    return float(steps.sum())


def gaps_from_enumeration(
    parents: Sequence[int], prior: PartitionPrior, curves: np.ndarray, draws: int
) -> tuple[float, float]:
    """The greatest error in the probability of a grouping, and that in a split's mean time."""
    exact, found = (
        enumerated(parents, prior, curves),
        sampled(forest_of(parents), prior, curves, draws),
    )
    counts = Counter(map(tuple, found.events.tolist()))
    gaps = [abs(counts[one] / draws - exact.groupings[one]) for one in {*counts, *exact.groupings}]
    return max(gaps), float(np.abs(found.times.mean(axis=0) - exact.mean_times).max())


def tree_sampler(pool: Executor) -> Iterator[str]:
    forest, draws = forest_of(NINE_SPLITS), 200_000
    curves = np.random.default_rng(1).lognormal(0, 1.2, (len(FIVE_SPLITS), 6))
    for name, prior in PRIORS.items():
        found = sampled(forest, prior, np.ones((len(forest), 8)), draws)
        events = np.abs(found.n_events - prior.n_events_probabilities(len(forest))).max()
        sharing = np.abs(sharing_in(found.events) - prior_sharing(time_prior(forest, prior))).max()
        grouping, time = gaps_from_enumeration(FIVE_SPLITS, prior, curves, draws)
        yield (
            f"{name}. Nine splits without data: P(events) is off by at most {events:.4f}, and "
            f"sharing by {sharing:.4f}. Five with data, against enumeration: a grouping's "
            f"probability by {grouping:.4f}, and a mean time by {time:.4f} of the prior's range."
        )
