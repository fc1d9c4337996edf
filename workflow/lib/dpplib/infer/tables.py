"""The result tables of one analysis."""

from statistics import fmean

import numpy as np
import pandas as pd

from dpplib.data.study import Study
from dpplib.infer.evidence import evidence
from dpplib.infer.model_table import model_tables
from dpplib.infer.posterior import Posterior
from dpplib.infer.summary import summarise, summary_table
from dpplib.model.model import Model

_TIME_COLUMNS = ["mean", "median", "hpd_lower", "hpd_upper", "q025", "q975", "mode"]


def priors_behind(study: Study, posterior: Posterior) -> dict[str, Model]:
    """Rejection averages over all the study's priors; the factorized method takes the main one."""
    return dict(list(study.models.items())[: None if posterior.method == "rejection" else 1])


def result_tables(study: Study, posterior: Posterior) -> dict[str, pd.DataFrame]:
    """After sorting, no estimate belongs to a given pair: those cells are NaN."""
    priors = [model.partition for model in priors_behind(study, posterior).values()]
    pairs, extra = study.layout.pairs, dict(posterior.tables)
    n = len(pairs)
    prior = np.mean([prior.n_events_probabilities(n) for prior in priors], axis=0)
    n_events = evidence(prior, posterior.n_events, posterior.effective_draws)
    n_events.insert(0, "n_events", np.arange(1, n + 1))
    if "n_events" in extra:
        bounds = n_events.pop("bayes_factor_bound")
        n_events = n_events.join(extra.pop("n_events")).join(bounds)
    summary = summary_table(posterior.events, posterior.times, study.dispersion_scale)
    tables = {
        "n_events": n_events,
        "times": pd.concat([_times(posterior, pairs), extra.pop("times", None)], axis=1),
        "sharing": _sharing(posterior, pairs, fmean(p.sharing_probability(n) for p in priors)),
        "summary": pd.concat([summary, extra.pop("summary", None)], ignore_index=True),
    }
    tables["models"], tables["model_times"] = model_tables(
        posterior, priors, pairs, ordered=posterior.ordered
    )
    if posterior.ordered:
        tables["unordered_models"], tables["unordered_model_times"] = model_tables(
            posterior, priors, pairs, ordered=False
        )
    return tables | extra


def _times(posterior: Posterior, pairs: tuple[str, ...]) -> pd.DataFrame:
    rows = [summarise(times) if posterior.ordered else {} for times in posterior.times.T]
    table = pd.DataFrame(rows, columns=_TIME_COLUMNS, dtype=float)
    table.insert(0, "pair", pairs)
    return table


def _sharing(posterior: Posterior, pairs: tuple[str, ...], prior: float) -> pd.DataFrame:
    first, second = np.triu_indices(len(pairs), 1)
    shares = posterior.sharing
    if not posterior.ordered:
        shares = np.full((len(pairs), len(pairs)), np.nan)
    elif shares is None:
        by_pair = posterior.events.T.copy()
        shares = np.array([(by_pair == events).mean(axis=1) for events in by_pair])
    names = pd.DataFrame({"pair_a": np.array(pairs)[first], "pair_b": np.array(pairs)[second]})
    return names.join(evidence(prior, shares[first, second], posterior.effective_draws))


def draws_table(posterior: Posterior, pairs: tuple[str, ...]) -> pd.DataFrame:
    """A row for each draw and pair."""
    draws, n = posterior.events.shape
    table = pd.DataFrame(
        {
            "draw": np.repeat(np.arange(1, draws + 1, dtype=np.int32), n),
            "n_events": np.repeat(posterior.events.max(axis=1) + 1, n),
            "pair": pd.Categorical.from_codes(np.tile(np.arange(n), draws), list(pairs)),
            "event": posterior.events.ravel(),
            "tau": posterior.times.ravel(),
        }
    )
    return pd.concat([table, posterior.parameters], axis=1)
