"""The posterior as a sum over every partition, for a few pairs."""

from functools import lru_cache

import numpy as np

from dpplib.model.partitions import PartitionPrior
from dpplib.posterior.estimates import event_sizes
from dpplib.posterior.factorized.grid import Solution

MOST_PAIRS = 10  # Ten pairs have 115,975 partitions, and eleven would have 678,570.


def solve_exactly(
    log_likelihood: np.ndarray,
    masses: np.ndarray,
    prior: PartitionPrior,
    draws: int,
    rng: np.random.Generator,
) -> Solution:
    """Sum over partitions, from log likelihoods (pairs, bins) and the bins' prior `masses`."""
    n_pairs, n_bins = log_likelihood.shape
    members = (np.arange(2**n_pairs)[:, None] >> np.arange(n_pairs) & 1).astype(float)
    joint = members @ log_likelihood  # (subsets of pairs, bins): log likelihood of one shared time
    peaks = joint.max(axis=1)
    cumulative = np.cumsum(np.exp(joint - peaks[:, None]) * masses, axis=1)
    log_marginals = peaks + np.log(cumulative[:, -1])

    events, subsets, log_priors = _partitions(prior, n_pairs)
    log_posteriors = log_priors + log_marginals[subsets].sum(axis=1)
    posterior = np.exp(log_posteriors - np.logaddexp.reduce(log_posteriors))
    is_event = np.bincount(subsets.ravel(), np.repeat(posterior, n_pairs), len(members))

    chosen = rng.choice(len(events), draws, p=posterior / posterior.sum())
    # Adding its row index to each subset's distribution function makes all rows one rising
    # sequence, so one search draws the bins of all events.
    rising = (cumulative / cumulative[:, -1:] + np.arange(len(members))[:, None]).ravel()
    found = np.searchsorted(rising, subsets[chosen] + rng.random((draws, n_pairs)), side="right")
    event_bins = np.minimum(found - subsets[chosen] * n_bins, n_bins - 1)
    return Solution(
        events=events[chosen],
        bins=np.take_along_axis(event_bins, events[chosen], axis=1),
        levels=np.zeros((draws, n_pairs), np.int16),
        n_events=np.bincount(events.max(axis=1), posterior, n_pairs),
        n_events_error=np.zeros(n_pairs),
        sharing=np.minimum(members.T * is_event @ members, 1),
        effective_draws=draws,
    )


@lru_cache(maxsize=4)
def _partitions(prior: PartitionPrior, n_pairs: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """List every partition of the pairs, as three arrays with a row for each partition.

    The first gives each pair's event. The second gives each event's pairs as a bit set, padded with
    0. The third is the partition's log prior probability.
    """
    events = np.zeros((1, 1), np.int16)
    for _ in range(n_pairs - 1):
        choices = events.max(axis=1).astype(int) + 2
        last = np.arange(choices.sum()) - np.repeat(np.cumsum(choices) - choices, choices)
        events = np.column_stack([np.repeat(events, choices, axis=0), last.astype(np.int16)])
    subsets = np.zeros(events.shape, np.int64)
    for pair in range(n_pairs):
        subsets[np.arange(len(events)), events[:, pair]] += 1 << pair
    sizes = np.sort(event_sizes(events), axis=1)
    _, first, shape = np.unique(
        sizes @ (n_pairs + 1) ** np.arange(n_pairs), return_index=True, return_inverse=True
    )
    log_priors = np.array([prior.log_probability(row[row > 0].tolist()) for row in sizes[first]])
    return events, subsets, log_priors[shape]
