"""The divergence models seen among the draws, and the times of their events."""

from collections.abc import Sequence
from functools import cache

import numpy as np
import pandas as pd

from dpplib.model.forest import Forest
from dpplib.model.partitions import PartitionPrior, log_set_partitions
from dpplib.posterior.estimates import event_sizes, model_codes, summarise
from dpplib.posterior.evidence import evidence
from dpplib.posterior.posterior import Posterior
from dpplib.posterior.split_priors import log_grouping_factors

MODELS_WITH_TIMES = 50  # Only this many of the most probable models get their events' times.
# With trees, each model's prior probability must be estimated by simulation, so only this many of
# the most probable models get one.
_MODELS_WITH_PRIORS = 200
_TIME_SUMMARIES = ["median", "mean", "hpd_lower", "hpd_upper", "q025", "q975", "min", "max"]


def model_tables(
    posterior: Posterior, priors: Sequence[PartitionPrior], forest: Forest, *, ordered: bool
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Make a table of the models, most probable first, and one of the top models' events.

    An ordered model is written as each pair's event, such as 0,1,0,2. An unordered model is written
    as its events' sizes, such as 2+1+1.
    """
    events = posterior.events
    _, first, which, counts = np.unique(
        model_codes(events, ordered=ordered),
        return_index=True,
        return_inverse=True,
        return_counts=True,
    )
    order = np.lexsort((first, -counts))
    examples = events[first[order]]
    shapes = [tuple(row[row > 0].tolist()) for row in -np.sort(-event_sizes(examples), axis=1)]

    @cache
    def prior_of(sizes: tuple[int, ...]) -> float:
        ways = 0 if ordered else log_set_partitions(sizes)
        return float(np.mean([np.exp(prior.log_probability(sizes) + ways) for prior in priors]))

    before = np.array(list(map(prior_of, shapes)))
    if ordered and forest.is_ordered:
        likeliest = list(examples[:_MODELS_WITH_PRIORS])
        factors = log_grouping_factors(forest, likeliest, np.random.default_rng(0))
        before[: len(likeliest)] *= np.exp(factors)
        before[len(likeliest) :] = np.nan
    separator, parts = (",", examples.tolist()) if ordered else ("+", shapes)
    models = pd.DataFrame(
        {
            "rank": np.arange(1, len(order) + 1),
            "model": [separator.join(map(str, part)) for part in parts],
            "n_events": list(map(len, shapes)),
        }
    ).join(evidence(before, counts[order] / len(events), posterior.effective_draws))
    rows = []
    for rank, code in enumerate(order[:MODELS_WITH_TIMES], start=1):
        of_model = which == code
        model = models.loc[rank - 1, ["rank", "model", "posterior"]].to_dict()
        rows += [
            model | event
            for event in _events(events[of_model], posterior.times[of_model], forest.names, ordered)
        ]
    return models, pd.DataFrame(rows)


def _events(
    events: np.ndarray, times: np.ndarray, pairs: Sequence[str], ordered: bool
) -> list[dict]:
    """Summarise one model's events. An unordered model's go largest first, then oldest first."""
    count = events[0].max() + 1
    sizes, event_times = event_sizes(events)[:, :count], np.empty((len(events), count))
    np.put_along_axis(event_times, events, times, axis=1)
    if not ordered:
        order = np.lexsort((-event_times, -sizes), axis=1)
        sizes, event_times = (np.take_along_axis(x, order, axis=1) for x in (sizes, event_times))
    rows = []
    for event in range(count):
        members = [pairs[pair] for pair in np.flatnonzero(events[0] == event).tolist()]
        summary = summarise(event_times[:, event])
        rows.append(
            {"event": event + 1, "n_pairs": sizes[0, event], "pairs": "; ".join(members) * ordered}
            | {name: summary[name] for name in _TIME_SUMMARIES}
        )
    return rows
