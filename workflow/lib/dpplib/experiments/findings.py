"""What each kind of experiment found, in sentences and in one small table."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
import pandas as pd

from dpplib.experiments.experiment import Experiment
from dpplib.plots.names import in_words
from dpplib.text.words import count, number, probability

Tables = Mapping[str, pd.DataFrame]


class Finding(NamedTuple):
    answer: list[str]  # the headline first
    overview: pd.DataFrame


def find(experiment: Experiment, tables: Tables) -> Finding:
    by_kind = {
        "empirical": _empirical,
        "validation": _validation,
        "power": _power,
        "methods": _methods,
    }
    return by_kind[experiment.kind](experiment, tables)


def agreement(comparison: pd.DataFrame) -> str:
    inside = int((~comparison["outside_error"]).sum())
    return (
        f"{inside:,} of {count(len(comparison), 'value')} agree with the published ones within "
        "Monte Carlo error."
    )


def _beside(ours: float, published: float) -> str:
    if np.isnan(published):
        return probability(ours)
    return f"{probability(ours)} (published {probability(published)})"


def _in_turn(names: pd.Series, values: list[str]) -> str:
    return "; ".join(f"{name} {value}" for name, value in zip(names, values, strict=True))


def _empirical(experiment: Experiment, tables: Tables) -> Finding:
    shares = tables["probabilities"].query("measure == 'posterior' and n_events == 1")
    rows = tables["distances"].merge(shares, on="analysis").set_index("analysis")
    names = rows.index.map(lambda key: in_words(key, experiment.names))
    headline = (
        f"The {len(rows)} posteriors on the number of divergence events lie within total variation "
        f"{number(rows['total_variation'].max(), 2)} of the published ones."
    )
    highlights = [
        f"{in_words(row.Index, experiment.names)}: one shared event has probability "
        f"{_beside(row.probability, row.published)}, and {row.mean_n_events:.1f} events are "
        f"expected (published {row.published_mean:.1f})."
        for row in rows.loc[experiment.definition["highlights"]].itertuples()
    ]
    overview = {
        "Analysis": names,
        "P(one event)": rows["probability"],
        "Published P": rows["published"],
        "Mean events": rows["mean_n_events"],
        "Published mean": rows["published_mean"],
        "Total variation": rows["total_variation"],
    }
    return Finding([headline, *highlights], pd.DataFrame(overview))


def _validation(experiment: Experiment, tables: Tables) -> Finding:
    crossed = list(experiment.definition["crossed"])
    bins = tables["calibration"].query("criterion == 'one_event' and adjustment == 'none'")
    bins = bins[bins["analysis_model"].isin(crossed)]
    claims = bins[bins["midpoint"] > 0.5].assign(
        stated=lambda rows: rows["mean_estimate"] * rows["n"],
        true=lambda rows: rows["share_true"] * rows["n"],
    )
    totals = claims.groupby("analysis_model", sort=False)[["n", "stated", "true"]].sum()
    excess = (totals["stated"] - totals["true"]) / totals["n"]
    headline = "No model overstates the probability of one shared event."
    if (excess > 0).any():
        worst = in_words(excess.idxmax(), experiment.names)
        headline = f"The {worst} model overstates the probability of one shared event most."
    lines = [
        f"{in_words(row.Index, experiment.names)}: {count(row.n, 'data set')} gave it a "
        f"probability over a half, on average {row.stated / row.n:.2f}; "
        f"it was true in {row.true / row.n:.0%}."
        for row in totals.itertuples()
    ]
    errors = tables["comparison"].query("measure == 'rmse n_events none'")
    models = errors["case"].map(lambda case: in_words(case, experiment.names).split(" under "))
    overview = {
        "Data from": models.str[0],
        "Analysed under": models.str[1],
        "RMSE of the number of events": errors["ours"],
        "Published": errors["published"],
    }
    return Finding([headline, *lines], pd.DataFrame(overview))


def _power(experiment: Experiment, tables: Tables) -> Finding:
    cells = tables["comparison"].assign(model=lambda rows: rows["case"].str.split(" under ").str[1])
    means = cells.groupby(["measure", "model"], sort=False)[["ours", "published"]].mean()
    mode, p_one = means.loc["frac_mode_1"], means.loc["mean_p1"]
    names = mode.index.map(lambda key: in_words(key, experiment.names))
    n_pairs = experiment.analyses[0].study.model.n_pairs
    shares = [f"{row.ours:.0%} (published {row.published:.0%})" for row in mode.itertuples()]
    answer = [
        f"With {n_pairs} separate splits, the most probable number of events was at best "
        f"{tables['power']['mean_mode'].max():.1f} on average.",
        f"Data sets taken for one shared event: {_in_turn(names, shares)}.",
    ]
    overview = {
        "Analysed under": names,
        "Share taken for one event": mode["ours"],
        "Published share": mode["published"],
        "Mean P(one event)": p_one["ours"],
        "Published mean": p_one["published"],
    }
    return Finding(answer, pd.DataFrame(overview))


def _methods(experiment: Experiment, tables: Tables) -> Finding:
    accuracy = tables["accuracy"]
    values = accuracy.pivot_table("value", ["study", "method"], "measure", sort=False)
    errors = values["rmse_times"].unstack()
    sharper = (errors["factorized"] < errors["rejection, ordered"]).sum()
    headline = (
        f"The factorized posterior gives sharper times than rejection in {sharper} of "
        f"{count(len(errors), 'sampling design')}."
    )
    lines = [
        f"{in_words(study, experiment.names)}: it misses a time by "
        f"{number(errors.loc[study, 'factorized'], 2)}, and rejection by "
        f"{number(errors.loc[study, 'rejection, ordered'], 2)}; its 95% intervals hold the truth "
        f"{values.loc[(study, 'factorized'), 'coverage_times']:.0%} of the time."
        for study in accuracy["study"].unique()
    ]
    rows = values.reset_index()
    overview = {
        "Design": rows["study"].map(lambda key: in_words(key, experiment.names)),
        "Method": rows["method"],
        "Mode is right": rows["mode_is_right"],
        "RMSE of the number of events": rows["rmse_mean_n_events"],
        "RMSE of times": rows["rmse_times"],
        "Coverage": rows["coverage_times"],
    }
    return Finding([headline, *lines], pd.DataFrame(overview))
