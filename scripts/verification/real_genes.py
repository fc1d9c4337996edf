"""The Philippine vertebrates and the Aegean beetles, averaged over histories under two seeds."""

import os
from collections.abc import Iterator
from concurrent.futures import Executor
from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scripts.verification.cache import table

from dpplib.curves.choice import methods_of
from dpplib.curves.interface import PairInput
from dpplib.pipeline.command import with_options
from dpplib.plots.spec import PROBABLE_MIGRANT
from dpplib.posterior.factorized.combine import combine_curves
from dpplib.posterior.posterior import Posterior
from dpplib.study.load import load_study
from dpplib.study.study import Study

CONFIGS = {
    "beetles": "aegean-beetles/13taxa_dppbayes.cfg",
    "Philippines": "philippines/configs/philippines-dpp.cfg",
}
ANALYSES = ("averaged", 1), ("averaged", 2), ("stated", 1)  # each a history and a seed


@cache
def real_study(name: str, history: str, seed: int) -> Study:
    """Read the authors' own config, but without any bottleneck, which the family replaces."""
    study = load_study(Path(os.environ["DPPLIB_REFERENCE"], CONFIGS[name]))
    model = replace(study.model, demography=replace(study.model.demography, bottleneck=None))
    return with_options(replace(study, models={"main": model}), history=history, seed=seed)


def _tasks(study: Study) -> list:
    (method,) = methods_of(study)
    return method.tasks(study)


def fitted(name: str, history: str, seed: int, number: int) -> dict[str, Any]:
    """Fit the pairs of one of the study's tasks."""
    study = real_study(name, history, seed)
    (method,), task = methods_of(study), _tasks(study)[number]
    pairs = [PairInput(pair, (), np.zeros(0), study.pair_data[pair]) for pair in task.pairs]
    fits = dict(zip(task.pairs, method.fit(task.design, pairs, (), threads=1), strict=True))
    return {"analysis": (name, history, seed), "fits": fits}


def _events(study: Study, posterior: Posterior) -> str:
    shares, numbers = posterior.n_events, np.arange(1, study.model.n_pairs + 1)
    fewest, most = numbers[np.searchsorted(shares.cumsum(), [0.025, 0.975])]
    prior = study.model.partition.n_events_probabilities(study.model.n_pairs)
    return (
        f"P(one event) {shares[0]:.2g} (prior {prior[0]:.2g}), mean {shares @ numbers:.1f} (prior "
        f"{prior @ numbers:.1f}), 95% from {fewest} to {most}"
    )


def _chains(fits: dict[str, Any]) -> str:
    details = [fit.details for fit in fits.values()]
    flowing = sum(one.histories.p_gene_flow > 0.9 for one in details if one.histories)
    named = sum(
        any(max(tree.p_migrant) >= PROBABLE_MIGRANT for tree in one.mean_trees) for one in details
    )
    errors = sorted(round(one.mixing.error, 3) for one in details)
    unmixed = sum(not one.mixing.has_mixed for one in details)
    return (
        f"greatest errors {errors[-4:]}, {unmixed} unmixed, "
        f"{flowing} with P(gene flow) over 0.9, {named} with a probable migrant"
    )


def real_genes(pool: Executor) -> Iterator[str]:
    """Needs the reference data."""
    analyses = [(name, *analysis) for name in CONFIGS for analysis in ANALYSES]
    cases = [(*one, task) for one in analyses for task in range(len(_tasks(real_study(*one))))]
    posteriors = {}
    for analysis, rows in table(pool, fitted, cases).groupby("analysis", sort=False):
        study, fits = real_study(*analysis), {k: v for of in rows["fits"] for k, v in of.items()}
        curves = {pair: fit.curve for pair, fit in fits.items()}
        posteriors[analysis] = combine_curves(study.model, curves, seed=study.settings.seed)
        yield f"{analysis}: {_events(study, posteriors[analysis])}; {_chains(fits)}"
    for name in CONFIGS:
        one, other, stated = (posteriors[name, *analysis] for analysis in ANALYSES)
        young, median, old = np.quantile(one.times, [0.025, 0.5, 0.975], axis=0)
        times = {"median": median, "young": young, "old": old}
        times |= {
            "seed 2": np.median(other.times, axis=0),
            "stated": np.median(stated.times, axis=0),
        }
        yield (
            f"{name}, between seeds: medians differ by at most "
            f"{np.max(abs(median - times['seed 2']) / (old - young)):.3f} of an interval, and the "
            f"probability of a number of events by {abs(one.n_events - other.n_events).max():.3f}"
        )
        yield pd.DataFrame(times, real_study(name, *ANALYSES[0]).layout.pairs).round(3).to_string()
