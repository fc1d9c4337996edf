"""The result tables of one analysis."""

from collections.abc import Mapping
from itertools import combinations

import numpy as np
import pandas as pd

from dpplib.model.model import Model
from dpplib.model.partitions import PartitionPrior
from dpplib.posterior.dated_trees import nodes_table, splits_table
from dpplib.posterior.estimates import LOW_DISPERSION, dispersion, summarise
from dpplib.posterior.evidence import evidence
from dpplib.posterior.model_table import model_tables
from dpplib.posterior.pair_times import densities_table, groups_table
from dpplib.posterior.posterior import Posterior
from dpplib.posterior.split_priors import prior_sharing
from dpplib.posterior.time_scales import TimePrior
from dpplib.study.study import Study

_TIME_COLUMNS = ["mean", "median", "hpd_lower", "hpd_upper", "q025", "q975", "mode"]


def priors_behind(study: Study, posterior: Posterior) -> dict[str, Model]:
    """Give the priors in use: all of the study's for rejection, and otherwise the main one."""
    return dict(list(study.models.items())[: None if posterior.method == "rejection" else 1])


def _partition_priors(study: Study, posterior: Posterior) -> list[PartitionPrior]:
    return [model.partition for model in priors_behind(study, posterior).values()]


def result_tables(study: Study, posterior: Posterior) -> dict[str, pd.DataFrame]:
    """Make the tables that every analysis has.

    If the statistics were sorted, the values for single pairs are NaN.
    """
    tables = _tables_of_draws(study.without(posterior.not_in_draws), posterior)
    forest = study.model.forest
    if posterior.without_event:
        tables |= _with_pairs_without_event(tables, forest.names, posterior.without_event)
    if any(study.layout.is_size_change):
        times = tables["times"]
        comparisons = [kind.value for kind in study.model.comparisons_of_splits]
        # These columns were added after release 0.3, so they stay behind the column `comparison`.
        later = times.columns.intersection(["outside_prior", "has_event"])
        times.insert(len(times.columns) - len(later), "comparison", comparisons)
    if forest.trees:
        dated = study.without(posterior.not_in_draws).model.forest
        tables["splits"] = splits_table(forest, tables["sharing"])
        tables["dated_trees"] = nodes_table(dated, tables["times"])
    return tables


def _with_pairs_without_event(
    tables: Mapping[str, pd.DataFrame], pairs: tuple[str, ...], without_event: list[str]
) -> dict[str, pd.DataFrame]:
    """Give each population that did not change a row of times and of sharing, with no numbers."""
    times = tables["times"].set_index("pair").drop(without_event, errors="ignore")
    times = times.reindex(list(pairs)).reset_index()
    has_event = ~times["pair"].isin(without_event)
    times = times.assign(informed=times["informed"].eq(True), has_event=has_event)
    couples = pd.DataFrame(combinations(pairs, 2), columns=["pair_a", "pair_b"])
    sharing = tables["sharing"]
    sharing = sharing[~sharing[["pair_a", "pair_b"]].isin(without_event).any(axis=1)]
    groups = tables["groups"] if has_event.any() else tables["groups"][:0]
    return {"times": times, "sharing": couples.merge(sharing, how="left"), "groups": groups}


def _tables_of_draws(study: Study, posterior: Posterior) -> dict[str, pd.DataFrame]:
    priors = _partition_priors(study, posterior)
    forest = study.model.forest
    pairs, n = forest.names, len(forest)
    time_prior = TimePrior.of(study, priors_behind(study, posterior).values())
    prior = np.mean([prior.n_events_probabilities(n) for prior in priors], axis=0)
    n_events = evidence(prior, posterior.n_events, posterior.effective_draws)
    n_events.insert(0, "n_events", np.arange(1, n + 1))
    if posterior.n_events_columns is not None:
        bounds = n_events.pop("bayes_factor_bound")
        n_events = n_events.join(posterior.n_events_columns).join(bounds)
    stretches = 1.0 if posterior.stretches is None else posterior.stretches
    summary = summary_table(posterior.events, posterior.times, study.dispersion_scale / stretches)
    tables = {
        "n_events": n_events,
        "times": pd.concat([_times(posterior, pairs), posterior.times_columns], axis=1),
        "sharing": _sharing(posterior, pairs, prior_sharing(time_prior)),
        "summary": pd.concat([summary, posterior.glm_summary], ignore_index=True),
    }
    tables["models"], tables["model_times"] = model_tables(
        posterior, priors, forest, ordered=posterior.ordered
    )
    return tables | _tables_of_times(study, posterior)


def unordered_models(study: Study, posterior: Posterior) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The models collapsed to their events' sizes, and the times of those events."""
    study = study.without(posterior.not_in_draws)
    priors = _partition_priors(study, posterior)
    return model_tables(posterior, priors, study.model.forest, ordered=False)


def _tables_of_times(study: Study, posterior: Posterior) -> dict[str, pd.DataFrame]:
    """Tabulate the groups and the densities of times. Uninformed pairs join no group."""
    pairs, columns = study.model.forest.names, posterior.times_columns
    sharing = _sharing_matrix(posterior)
    if columns is not None:
        sharing = sharing * np.outer(columns["informed"], columns["informed"])
    densities = densities_table(pairs, posterior.times)
    return {
        "groups": groups_table(pairs, posterior.events, posterior.times, sharing),
        "time_densities": densities if posterior.ordered else densities[:0],
    }


def priors_side_by_side(posteriors: Mapping[str, Posterior]) -> pd.DataFrame:
    """The posterior on the number of events under each prior."""
    return pd.concat(
        pd.DataFrame(
            {"name": name, "n_events": 1 + np.arange(len(one.n_events)), "posterior": one.n_events}
        )
        for name, one in posteriors.items()
    )


def _times(posterior: Posterior, pairs: tuple[str, ...]) -> pd.DataFrame:
    rows = [summarise(times) if posterior.ordered else {} for times in posterior.times.T]
    table = pd.DataFrame(rows, columns=_TIME_COLUMNS, dtype=float)
    table.insert(0, "pair", pairs)
    return table


def _sharing_matrix(posterior: Posterior) -> np.ndarray:
    by_pair = posterior.events.T.copy()
    if not posterior.ordered:
        return np.full((len(by_pair), len(by_pair)), np.nan)
    if posterior.sharing is not None:
        return posterior.sharing
    return np.array([(by_pair == events).mean(axis=1) for events in by_pair])


def _sharing(posterior: Posterior, pairs: tuple[str, ...], prior: np.ndarray) -> pd.DataFrame:
    first, second = np.triu_indices(len(pairs), 1)
    shares = _sharing_matrix(posterior)
    names = pd.DataFrame({"pair_a": np.array(pairs)[first], "pair_b": np.array(pairs)[second]})
    return names.join(
        evidence(prior[first, second], shares[first, second], posterior.effective_draws)
    )


def draws_table(study: Study, posterior: Posterior) -> pd.DataFrame:
    """Tabulate the posterior's draws, with a row for each draw and pair."""
    pairs, (draws, n) = (
        study.without(posterior.not_in_draws).model.forest.names,
        posterior.events.shape,
    )
    table = pd.DataFrame(
        {
            "draw": np.repeat(np.arange(1, draws + 1, dtype=np.int32), n),
            "n_events": np.repeat(posterior.events.max(axis=1) + 1, n),
            "pair": pd.Categorical.from_codes(np.tile(np.arange(n), draws), list(pairs)),
            "event": posterior.events.ravel(),
            "tau": posterior.times.ravel(),
        }
    )
    table = pd.concat([table, posterior.parameters], axis=1)
    if "prior" in table:
        table["prior"] = pd.Categorical(table["prior"], list(study.models))
    return table


def summary_table(
    events: np.ndarray, times: np.ndarray, dispersion_scale: float | np.ndarray
) -> pd.DataFrame:
    """Summarise the number of events, the mean time, D_T and the CV of the pairs' times."""
    mean_time, spread = times.mean(axis=1), dispersion(times)
    cv = np.sqrt(np.divide(spread, mean_time, out=np.zeros_like(spread), where=spread > 0))
    quantities = {"n_events": events.max(axis=1).astype(int) + 1, "mean_time": mean_time}
    if times.shape[1] > 1:
        quantities |= {"dispersion": spread * dispersion_scale, "cv": cv}
    return pd.DataFrame(
        {"quantity": name, "adjustment": "none"}
        | summarise(draws)
        | {"p_low": (draws < LOW_DISPERSION).mean() if name in ("dispersion", "cv") else np.nan}
        for name, draws in quantities.items()
    )
