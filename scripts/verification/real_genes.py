"""The Philippine vertebrates and the Aegean beetles, averaged over histories under two seeds."""

import os
import tempfile
import warnings
from collections.abc import Iterator
from concurrent.futures import Executor
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scripts.verification.cache import table

import dpplib
from dpplib.plots.spec import PROBABLE_MIGRANT

CONFIGS = {
    "Philippines": "philippines/configs/philippines-dpp.cfg",
    "beetles": "aegean-beetles/13taxa_dppbayes.cfg",
}
_TABLES = ("n_events", "stated_n_events", "times", "pair_histories", "chains", "samples", "fit")


def analysed(study: str, seed: int) -> dict[str, Any]:
    """Run on the authors' own config, with the family in place of any bottlenecks."""
    with tempfile.TemporaryDirectory() as name, warnings.catch_warnings():
        warnings.simplefilter("ignore", dpplib.DataWarning)
        folder = Path(name)
        dpplib.convert(Path(os.environ["DPPLIB_REFERENCE"], CONFIGS[study]), folder)
        lines = (folder / "study.yaml").read_text().splitlines(keepends=True)
        kept = (line for line in lines if not line.lstrip().startswith("bottleneck"))
        (folder / "study.yaml").write_text("".join(kept))
        tables = dpplib.run(folder, folder / "results", seed=seed, history="averaged", cores=1)
    return {name: tables[name] for name in _TABLES}


def _events(n_events: pd.DataFrame) -> str:
    posterior, numbers = n_events["posterior"].to_numpy(), n_events["n_events"].to_numpy()
    fewest, most = numbers[np.searchsorted(posterior.cumsum(), [0.025, 0.975])]
    return (
        f"P(one event) {posterior[0]:.2g}, Bayes factor {n_events['bayes_factor'].iloc[0]:.2g}, "
        f"mean {posterior @ numbers:.1f}, 95% from {fewest} to {most}"
    )


def real_genes(pool: Executor) -> Iterator[str]:
    """Needs the reference data."""
    for study in CONFIGS:
        one, other = table(pool, analysed, ((study, seed) for seed in (1, 2))).to_dict("records")
        for seed, tables in enumerate((one, other), 1):
            chains, pairs = tables["chains"], tables["pair_histories"]
            yield f"{study}, seed {seed}, averaged: {_events(tables['n_events'])}"
            yield f"{study}, seed {seed}, isolation: {_events(tables['stated_n_events'])}"
            failed = tables["fit"].query("flagged")["check"].value_counts().to_dict()
            yield (
                f"  error at most {chains['error'].max():.3f}; {(~chains['used']).sum()} unmixed; "
                f"{(pairs['p_gene_flow'] > 0.9).sum()} with P(gene flow) over 0.9; "
                f"{(tables['samples']['p_migrant'] >= PROBABLE_MIGRANT).sum()} samples named; "
                f"checks that fail: {failed}"
            )
        times = one["times"]
        gaps = (times["median"] - other["times"]["median"]).abs()
        gaps /= times["hpd_upper"] - times["hpd_lower"]
        changes = (one["n_events"]["posterior"] - other["n_events"]["posterior"]).abs()
        yield (
            f"{study}, between seeds: medians differ by at most {gaps.max():.3f} of an interval, "
            f"and the probability of a number of events by at most {changes.max():.3f}"
        )
        yield one["pair_histories"].filter(regex="pair|p_gene|median|hpd").round(3).to_string()
