"""Tables of the power experiment: data with independent times, analysed under each model."""

from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd

from dpplib.model.model import Model
from dpplib.posterior.analysis import Analysis
from dpplib.posterior.estimates import LOW_DISPERSION, dispersion
from dpplib.posterior.replicates import Replicates, by_true_model, replicates_table
from dpplib.simulate.simulator import Simulator
from dpplib.validation.calibration import BINS, bin_of
from dpplib.validation.published import compare, measures, share_error
from dpplib.validation.scores import bayes_factors, strong_support_from

_PRIOR_DRAWS = 500_000  # This many draws estimate the prior probability that D_T < 0.01.


def measure_power(
    results: Iterable[tuple[Analysis, Sequence[Replicates]]],
    mutation_rate: float,
    published: pd.DataFrame,
) -> dict[str, pd.DataFrame]:
    """Make the power experiment's tables from each analysis and its batches."""
    cells, histograms, replicates, rows = [], [], [], []
    for analysis, batches in results:
        assert analysis.truths is not None
        truths, model, settings = (
            analysis.truths.models,
            analysis.study.model,
            analysis.study.settings,
        )
        priors = _prior_probabilities(model, settings.seed)
        for name, of_truth in zip(truths, by_true_model(batches, len(truths)), strict=True):
            keys = _setting(name, truths[name].model, mutation_rate)
            keys["analysis_model"] = analysis.name
            table = replicates_table(of_truth)
            summary = _summary(table, priors)
            cells.append(keys | summary)
            bars = _histograms(table, summary, priors, model.n_pairs)
            histograms.append(pd.concat(bars).assign(**keys))
            factors = {
                f"bayes_factor_{claim}": bayes_factors(table[f"p_{claim}"], prior)
                for claim, prior in priors.items()
            }
            replicates.append(
                table.assign(**keys, **factors, frac_dt_under=summary["frac_dt_under"])
            )
            case = f"{keys['series']} {keys['tau_max']:g} under {analysis.name}"
            ours = _measures(summary, of_truth.estimates.n_events, settings.accept)
            rows += [(case, *row, len(table)) for row in ours]
    all_replicates = pd.concat(replicates, ignore_index=True)
    return {
        "power": pd.DataFrame(cells),
        "histograms": pd.concat(histograms, ignore_index=True),
        "comparison": compare(measures(rows), published),
        "points": all_replicates[[*keys, "true_dispersion", "median_dispersion", "frac_dt_under"]],
        "replicates": all_replicates.drop(columns="frac_dt_under"),
    }


def _setting(name: str, truth: Model, mutation_rate: float) -> dict[str, Any]:
    series, tau_max = name.rsplit(" ", maxsplit=1)
    generations = float(tau_max) * truth.substitutions_per_time / mutation_rate
    return {"series": series, "tau_max": float(tau_max), "million_generations": generations / 1e6}


def _prior_probabilities(model: Model, seed: int) -> dict[str, float]:
    simulator = Simulator(model, seed=seed, purpose="statement")
    low = sum(
        (dispersion(simulator.parameters(chunk).times) < LOW_DISPERSION).sum()
        for chunk in simulator.chunks(range(_PRIOR_DRAWS))
    )
    one = model.partition.n_events_probabilities(model.n_pairs)[0]
    return {"one_event": float(one), "low_dispersion": low / _PRIOR_DRAWS}


def _summary(table: pd.DataFrame, priors: dict[str, float]) -> dict[str, float]:
    strong = {
        name: table[f"p_{name}"] > strong_support_from(prior) for name, prior in priors.items()
    }
    return {
        "n": len(table),
        "frac_mode_1": (table["mode_n_events"] == 1).mean(),
        "mean_mode": table["mode_n_events"].mean(),
        "mean_p1": table["p_one_event"].mean(),
        "sd_p1": table["p_one_event"].std(),
        "frac_bf10_p1": strong["one_event"].mean(),
        "frac_median_dt_lt": (table["median_dispersion"] < LOW_DISPERSION).mean(),
        "mean_p_dt_lt": table["p_low_dispersion"].mean(),
        "frac_bf10_dt": strong["low_dispersion"].mean(),
        "frac_dt_under": (table["median_dispersion"] < table["true_dispersion"]).mean(),
        "glm_frac_mode_1": (table["glm_mode_n_events"] < 1.5).mean(),
        "glm_mean_p1": table["glm_p_one_event"].mean(),
        "glm_gave_up": table["glm_mode_mean_time"].isna().sum(),
    }


def _histograms(
    table: pd.DataFrame, summary: dict[str, float], priors: dict[str, float], n_pairs: int
) -> Iterator[pd.DataFrame]:
    def bars(
        column: str, bins: np.ndarray, edges: np.ndarray, line: float, share: str
    ) -> pd.DataFrame:
        heights = np.bincount(bins, minlength=len(edges) - 1) / len(bins)
        middles, widths = (edges[:-1] + edges[1:]) / 2, np.diff(edges)
        shape = {"x": middles, "width": widths, "height": heights}
        return pd.DataFrame(
            {"quantity": column} | shape | {"threshold": line, "share": summary[share]}
        )

    counts = np.arange(n_pairs + 1) + 0.5
    yield bars("mode_n_events", table["mode_n_events"] - 1, counts, np.nan, "frac_mode_1")
    for (name, prior), share in zip(priors.items(), ("frac_bf10_p1", "frac_bf10_dt"), strict=True):
        edges = np.linspace(0, 1, BINS + 1)
        yield bars(
            f"p_{name}", bin_of(table[f"p_{name}"]), edges, strong_support_from(prior), share
        )
    medians = table["median_dispersion"]
    top = max(medians.max(), 2 * LOW_DISPERSION)
    edges = np.linspace(0, top, BINS + 1)
    yield bars(
        "median_dispersion", bin_of(medians / top), edges, LOW_DISPERSION, "frac_median_dt_lt"
    )


def _measures(
    summary: dict[str, float], probabilities: np.ndarray, accept: int
) -> Iterator[tuple[str, float, float]]:
    """Yield the name, value and standard error of each measure, for one true and analysis model.

    All the data sets are compared with one table of prior draws, so that table's Monte Carlo error
    does not average out over them, and is added here.
    """
    n, p1 = len(probabilities), summary["mean_p1"]
    yield "mean_p1", p1, np.hypot(summary["sd_p1"] / np.sqrt(n), share_error(p1, accept))
    one, rival = probabilities[:, 0], probabilities[:, 1:].max(axis=1)
    close = (np.abs(one - rival) < np.sqrt((one + rival) / accept)).mean() / 2
    yield (
        "frac_mode_1",
        summary["frac_mode_1"],
        np.hypot(share_error(summary["frac_mode_1"], n), close),
    )
