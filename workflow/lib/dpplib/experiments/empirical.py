"""Tables of a set of empirical analyses."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from dpplib.model.product_priors import log_integer_partitions, log_stirling_second
from dpplib.posterior.estimates import dispersion
from dpplib.posterior.posterior import Posterior
from dpplib.posterior.tables import result_tables, unordered_models
from dpplib.study.study import Study
from dpplib.validation.published import compare, look_up, measures, median_error, share_error

_TOP_MODELS = 10


def summarise_analyses(
    studies: Mapping[str, Study], posteriors: Mapping[str, Posterior], published: pd.DataFrame
) -> dict[str, pd.DataFrame]:
    parts: dict[str, list[pd.DataFrame]] = {}
    for name, posterior in posteriors.items():
        of_analysis = result_tables(studies[name], posterior)
        models = of_analysis["model_times"]
        if posterior.ordered:
            _, models = unordered_models(studies[name], posterior)
        chosen = {
            "n_events": of_analysis["n_events"],
            "summary": of_analysis["summary"],
            "times": of_analysis["times"].dropna(subset="median"),
            "top_models": models[models["rank"] <= _TOP_MODELS].drop(columns="pairs"),
            "probabilities": _probabilities(of_analysis),
            "warnings": pd.DataFrame({"warning": pd.Series(posterior.warnings, dtype=str)}),
        }
        for table, values in chosen.items():
            parts.setdefault(table, []).append(values.assign(analysis=name)[["analysis", *values]])
    tables = {name: pd.concat(values, ignore_index=True) for name, values in parts.items()}
    shown, times = tables["probabilities"], tables["times"]
    keys = shown["measure"] + " k=" + shown["n_events"].astype(str)
    shown["published"] = look_up(published, shown["analysis"], keys)
    times["published"] = look_up(published, times["analysis"], "median time " + times["pair"])
    return tables | {"distances": _distances(shown)}


def compare_analyses(
    studies: Mapping[str, Study], posteriors: Mapping[str, Posterior], published: pd.DataFrame
) -> pd.DataFrame:
    rows = [
        (name, *row, len(posterior.times))
        for name, posterior in posteriors.items()
        for row in _measures(posterior, studies[name].layout.pairs)
    ]
    return compare(measures(rows), published)


def _probabilities(tables: dict[str, pd.DataFrame]) -> pd.DataFrame:
    """Tabulate for each number of events its posterior, its prior, and one model's prior."""
    n_events = tables["n_events"]
    n, prior = len(n_events), n_events["prior"]
    spread = tables["summary"].set_index(["quantity", "adjustment"]).loc["dispersion", "none"]
    note = f"D_T {spread['median']:.2f} ({spread.hpd_lower:.2f}\u2013{spread.hpd_upper:.2f})"
    values = {
        "posterior": n_events["posterior"],
        "prior": prior,
        "prior per unordered model": prior / np.exp(log_integer_partitions(n)[n, 1:]),
        "prior per ordered model": prior / np.exp(log_stirling_second(n)[n, 1:]),
    }
    return pd.concat(
        n_events[["n_events"]].assign(
            measure=name, probability=value, note=note * (name == "posterior")
        )
        for name, value in values.items()
    )


def _measures(posterior: Posterior, pairs: tuple[str, ...]) -> list[tuple[str, float, float]]:
    n, counts = len(posterior.times), posterior.events.max(axis=1) + 1
    rows = [(f"posterior k={k}", p, share_error(p, n)) for k, p in enumerate(posterior.n_events, 1)]
    rows.append(("mean n_events", counts.mean(), counts.std() / np.sqrt(n)))
    medians = {"dispersion": dispersion(posterior.times), "mean_time": posterior.times.mean(axis=1)}
    if posterior.ordered:
        medians |= {
            f"time {pair}": times for pair, times in zip(pairs, posterior.times.T, strict=True)
        }
    return rows + [(f"median {name}", np.median(x), median_error(x)) for name, x in medians.items()]


def _distances(probabilities: pd.DataFrame) -> pd.DataFrame:
    """Measure how far each posterior on the number of events is from the published one."""
    rows = probabilities[probabilities["measure"] == "posterior"]
    terms = pd.DataFrame(
        {
            "analysis": rows["analysis"],
            "mean_n_events": rows["probability"] * rows["n_events"],
            "published_mean": rows["published"] * rows["n_events"],
            "total_variation": (rows["probability"] - rows["published"]).abs() / 2,
        }
    )
    return terms.groupby("analysis", sort=False, as_index=False).sum(min_count=1)
