"""Truth and estimates for simulated data sets, the same for either method."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
import pandas as pd

from dpplib.posterior.estimates import LOW_DISPERSION, dispersion, hpd_interval
from dpplib.runtime.arrays import concatenate, take

if TYPE_CHECKING:  # the jobs that make tables start without the kernels
    from dpplib.simulate.simulator import DataSets


class SpreadEstimates(NamedTuple):
    """Each data set's estimates of D_T and the mean time."""

    median_dispersion: np.ndarray
    p_low_dispersion: np.ndarray
    median_mean_time: np.ndarray


class GlmEstimates(NamedTuple):
    """Each data set's adjusted estimates, or NaN where the adjustment gave up."""

    glm_mode_n_events: np.ndarray
    glm_p_one_event: np.ndarray
    glm_mode_dispersion: np.ndarray
    glm_p_low_dispersion: np.ndarray
    glm_mode_mean_time: np.ndarray


class PairEstimates(NamedTuple):
    """The estimates of each pair's time (replicates, pairs), and of which pairs share an event."""

    mean: np.ndarray
    hpd_lower: np.ndarray
    hpd_upper: np.ndarray
    # (replicates, couples): the probability that two pairs share an event. The couples of pairs are
    # in the order of np.triu_indices(pairs, 1).
    sharing: np.ndarray


class Estimates(NamedTuple):
    n_events: np.ndarray  # (replicates, pairs): P(k events) for k = 1..pairs
    spread: SpreadEstimates
    pairs: PairEstimates | None  # None if the statistics were sorted
    glm: GlmEstimates | None = None  # rejection
    r_hat: np.ndarray | None = None  # factorized


class Replicates(NamedTuple):
    numbers: np.ndarray  # (replicates,): each data set's number, counted from 0
    true_events: np.ndarray  # (replicates, pairs)
    true_times: np.ndarray  # (replicates, pairs)
    true_dispersion: np.ndarray
    estimates: Estimates

    @property
    def true_sharing(self) -> np.ndarray:
        first, second = np.triu_indices(self.true_events.shape[1], 1)
        return self.true_events[:, first] == self.true_events[:, second]


def summarise_spread(dispersions: np.ndarray, mean_times: np.ndarray) -> SpreadEstimates:
    """Estimate D_T and the mean time from their draws (replicates, draws)."""
    return SpreadEstimates(
        median_dispersion=np.median(dispersions, axis=1),
        p_low_dispersion=(dispersions < LOW_DISPERSION).mean(axis=1),
        median_mean_time=np.median(mean_times, axis=1),
    )


def summarise_pairs(events: np.ndarray, times: np.ndarray) -> PairEstimates:
    """Estimate the pairs' times and sharing from draws (replicates, draws, pairs)."""
    events, times = np.ascontiguousarray(events.mT), np.ascontiguousarray(times.mT)
    together = [
        np.count_nonzero(events[:, pair, None] == events[:, pair + 1 :], axis=2)
        for pair in range(events.shape[1])
    ]
    lower, upper = hpd_interval(times)
    return PairEstimates(
        mean=times.mean(axis=2, dtype=float),
        hpd_lower=lower.astype(float),
        hpd_upper=upper.astype(float),
        sharing=(np.hstack(together) / events.shape[2]).astype(np.float32),
    )


def against_truth(
    data_sets: "DataSets", estimates: Estimates, dispersion_scale: float
) -> Replicates:
    true_dispersion = dispersion(data_sets.times) * dispersion_scale
    return Replicates(
        data_sets.numbers, data_sets.events, data_sets.times, true_dispersion, estimates
    )


def by_true_model(batches: Sequence[Replicates], n_models: int) -> list[Replicates]:
    """Regroup the data sets by their true model.

    Each batch holds equally many data sets of each model, one model after another.
    """
    rows = [np.arange(len(batch.numbers)).reshape(n_models, -1) for batch in batches]
    return [
        concatenate(
            [take(batch, of_batch[model]) for batch, of_batch in zip(batches, rows, strict=True)]
        )
        for model in range(n_models)
    ]


def replicates_table(replicates: Replicates) -> pd.DataFrame:
    """Tabulate the truth and the estimates, with a row for each data set."""
    estimates = replicates.estimates
    probabilities = estimates.n_events
    true_k = replicates.true_events.max(axis=1).astype(int) + 1
    columns = {
        "replicate": replicates.numbers + 1,
        "true_n_events": true_k,
        "mode_n_events": probabilities.argmax(axis=1) + 1,
        "mean_n_events": probabilities @ np.arange(1, probabilities.shape[1] + 1),
        "p_one_event": probabilities[:, 0],
        "p_true_n_events": probabilities[np.arange(len(true_k)), true_k - 1],
        "true_dispersion": replicates.true_dispersion,
        "true_mean_time": replicates.true_times.mean(axis=1),
    }
    if estimates.r_hat is not None:
        columns["r_hat"] = estimates.r_hat
    columns |= estimates.spread._asdict()
    if estimates.glm is not None:
        columns |= estimates.glm._asdict()
    return pd.DataFrame(columns)
