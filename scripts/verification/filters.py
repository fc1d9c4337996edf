"""Data as pipelines leave them: filtered on the rarer allele, thinned, or as a spectrum.

Each data set is written to a file and read as a user's is, so it also has to be told what it is.
"""

import tempfile
from collections.abc import Iterator
from concurrent.futures import Executor
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scripts.verification.cache import table
from scripts.verification.data_files import are_called_in_both, as_vcf
from scripts.verification.histories import DEMOGRAPHY, FAMILY, QUANTILES, TIME
from scripts.verification.messy_pairs import SITES, Pair, Scenario, plain, simulate_calls
from scripts.verification.studies import BY_LAST_FIELD

from dpplib.curves.averaged.curve import fit_averaged
from dpplib.curves.likelihood.curve import likelihood_curve
from dpplib.curves.methods.likelihood import likelihood_design
from dpplib.formats.calls import bases_seen, has_several
from dpplib.pipeline.command import with_options
from dpplib.sites.counting import copies_of_bases
from dpplib.study.load import load_study
from dpplib.study.study import Study

FILTERS = {"none": (1, 0.0), "count 2": (2, 0.0), "count 3": (3, 0.0), "frequency 0.05": (1, 0.05)}
STRAY_MISSING = 0.05  # of the calls, besides the fifth of the loci that each animal lacks


def random_calls(rng: np.random.Generator, loci: float, animals: range) -> tuple[Pair, np.ndarray]:
    thetas = tuple(DEMOGRAPHY.theta.quantile(rng.random(3)))
    sizes = tuple(rng.choice(animals, 2).tolist())
    pair = Pair(float(TIME.quantile(rng.random())), thetas, round(loci), sizes)
    return pair, simulate_calls(pair, Scenario(plain(pair)), rng)


def snps_kept(calls: np.ndarray, count: int = 1, frequency: float = 0) -> np.ndarray:
    snps = np.flatnonzero(has_several(bases_seen(calls)))
    copies = copies_of_bases(calls[:, snps], 2).astype(int)
    rarer = copies.sum(axis=1) - copies.max(axis=1)
    return snps[(rarer >= count) & (rarer >= frequency * copies.sum(axis=1) - 1e-9)]


def read(text: str, keys: str) -> Study:
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "data").write_text(text)
        rows = f"alignments: [{{pair: p, file: data, {keys}}}]\n"
        Path(folder, "study.yaml").write_text(rows + BY_LAST_FIELD)
        return load_study(Path(folder))


def outcome(pair: Pair, study: Study, history: str) -> dict[str, Any]:
    """Analyse it under the priors that it was drawn from."""
    design, data = likelihood_design(with_options(study), "p"), study.pair_data["p"]
    design = replace(design, demography=DEMOGRAPHY, time=TIME, states=4.0)
    if history == "averaged":
        curve, _ = fit_averaged(design, FAMILY, data.sites, constant_sites=data.constant_sites)
    else:
        curve = likelihood_curve(
            design, data.sites, constant_sites=data.constant_sites, draws=False
        )
    lower, median, upper = curve.time_quantiles(TIME, QUANTILES)
    return {
        "covered": lower <= pair.time <= upper,
        "fold": upper / lower,
        "median over truth": median / pair.time,
        "called filtered": bool(study.allele_filters),
    }


def filtered(kind: str, history: str, number: int) -> dict[str, Any]:
    rng = np.random.default_rng([4, number, list(FILTERS).index(kind)])
    pair, calls = random_calls(rng, 1000 * 5 ** rng.random(), range(4, 21))
    calls[rng.random(calls.shape) < STRAY_MISSING] = 0
    text = as_vcf(pair, calls, snps_kept(calls, *FILTERS[kind]))
    study = read(text, f"callable_sites: {are_called_in_both(pair, calls).sum()}")
    return {"kind": kind, "history": history} | outcome(pair, study, history)


def one_snp_a_locus(kind: str, history: str, number: int) -> dict[str, Any]:
    rng = np.random.default_rng([6, number])
    pair, calls = random_calls(rng, 1000 * 5 ** rng.random(), range(4, 11))
    is_called, snps = are_called_in_both(pair, calls), snps_kept(calls)
    snps = snps[is_called[snps]]
    firsts = snps[np.unique(snps // SITES, return_index=True)[1]]
    keys = f"callable_sites: {is_called.sum()}, snps_before_thinning: {len(snps)}"
    study = read(
        as_vcf(pair, calls, firsts), keys if kind == "scaled" else "constant_sites: removed"
    )
    return {"kind": f"one SNP a locus, {kind}", "history": history} | outcome(pair, study, history)


def spectrum(sites_a_locus: int, number: int) -> dict[str, Any]:
    rng, factor = np.random.default_rng([7, number, sites_a_locus]), sites_a_locus // SITES
    thetas, (n1, n2) = DEMOGRAPHY.theta.quantile(rng.random(3)), rng.integers(2, 9, 2).tolist()
    pair = Pair(
        float(TIME.quantile(rng.random())),
        tuple(thetas),
        4000 // factor,
        (n1, n2),
        sites_a_locus,
        0,
    )
    calls = simulate_calls(pair, Scenario(plain(pair)), rng)
    first, second = (copies_of_bases(part, 2) for part in np.split(calls, [n1]))
    rarest, cells = (first + second).argsort(axis=1)[:, -2], np.zeros((2 * n1 + 1, 2 * n2 + 1), int)
    np.add.at(cells, tuple(of[np.arange(len(of)), rarest] for of in (first, second)), 1)
    text = f"{2 * n1 + 1} {2 * n2 + 1} unfolded\n{' '.join(map(str, cells.ravel()))}\n"
    study = read(text, f"n_loci: {pair.loci}")
    return {"kind": f"loci of {sites_a_locus} sites", "history": "stated"} | outcome(
        pair, study, "stated"
    )


def summary(found: pd.DataFrame) -> str:
    by_kind = found.groupby(["kind", "history"], sort=False)
    how = {
        "covered": "mean",
        "fold": "median",
        "median over truth": "median",
        "called filtered": "mean",
    }
    return by_kind.agg(how).assign(pairs=by_kind.size()).round(3).to_string()


def filters(pool: Executor) -> Iterator[str]:
    sizes = {"stated": 60, "averaged": 20}
    kinds = [kind for kind in FILTERS if kind != "none"]
    cases = [(kind, history, i) for history, n in sizes.items() for kind in kinds for i in range(n)]
    yield summary(table(pool, filtered, cases))


def thinning(pool: Executor) -> Iterator[str]:
    sizes = {"stated": 20, "averaged": 20}
    kinds = "scaled", "conditioned"
    cases = [(kind, history, i) for history, n in sizes.items() for kind in kinds for i in range(n)]
    yield summary(table(pool, one_snp_a_locus, cases))


def spectra(pool: Executor) -> Iterator[str]:
    cases = [(sites, number) for sites in (90, 450, 4500) for number in range(60)]
    yield summary(table(pool, spectrum, cases))
