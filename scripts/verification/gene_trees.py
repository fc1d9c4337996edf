"""The parts of the calibration that test curves from gene trees, on sequences from msprime."""

import os
import time
from collections.abc import Iterator, Sequence
from concurrent.futures import Executor
from dataclasses import replace
from functools import cache, partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy.stats import kstest
from scripts.verification.studies import ROOT

from dpplib.curves.curve import Curve
from dpplib.curves.gene_trees.curve import fit_gene_trees, gene_tree_curves
from dpplib.curves.gene_trees.data_sets import as_read, simulate_pair
from dpplib.curves.gene_trees.design import GeneTreeDesign
from dpplib.curves.learned.design import learned_pairs
from dpplib.curves.learned.prediction import Predictor
from dpplib.curves.learned.training import train_networks
from dpplib.curves.likelihood.curve import likelihood_curve
from dpplib.curves.likelihood.design import LikelihoodDesign
from dpplib.model.demography import Demography
from dpplib.model.distributions import beta, exponential, fixed, gamma, uniform
from dpplib.model.layout import Alignment, Layout
from dpplib.model.model import Model
from dpplib.model.partitions import PartitionPrior
from dpplib.posterior.estimates import hpd_interval
from dpplib.posterior.factorized.grid import on_one_grid, rate_correlation
from dpplib.posterior.factorized.solve import solve
from dpplib.simulate.simulator import Simulator
from dpplib.sites.counting import count_sites
from dpplib.study.load import load_study
from dpplib.study.study import Study
from dpplib.summaries.sequences import Sequences, sequence_statistics
from dpplib.summaries.sites import SiteCounts

PHILIPPINES = ROOT / "config/philippines/dpp.yaml"
BPP_STUDIES = {
    "one": "one/study.yaml",
    "five": "five/study.yaml",
    "philippines": "philippines.yaml",
}
SHARES = (np.arange(2000) + 0.5) / 2000
GENE = Alignment("", "", 6, 6, 600, kappa=8.0, frequencies=(0.33, 0.28, 0.13, 0.26))


class Case(NamedTuple):
    name: str
    truth: Model
    data_sets: int
    assumed: Model | None = None  # None: the truth
    is_messy: bool = False  # unphased animals, each with one end of the locus missing


def genes(
    loci: int = 1, pairs: int = 1, row: dict[str, Any] | None = None, **demography: Any
) -> Model:
    """Pairs that each have a time of their own, in substitutions per site."""
    rows = (
        GENE._replace(pair=f"pair {pair}", locus=f"locus {locus}", **row or {})
        for pair in range(pairs)
        for locus in range(loci)
    )
    return Model(
        Layout(tuple(rows)),
        PartitionPrior("fixed", n_events=pairs),
        exponential(0.01),
        Demography(**{"theta": exponential(0.005), "locus_rates": False} | demography),
        substitutions_per_time=1.0,
    )


def simulated(case: Case, number: int) -> tuple[np.ndarray, list[Sequences]]:
    """The true times, and the sequences by alignment."""
    simulator, rng = Simulator(case.truth, seed=1, purpose=case.name), np.random.default_rng(number)
    loci = [
        one for pair in case.truth.layout.pairs for one in simulate_pair(simulator, number, pair)
    ]
    for place, locus in enumerate(loci if case.is_messy else []):
        copies, sites = locus.calls.shape
        lengths = rng.integers(0.7 * sites, sites, copies // 2).repeat(2)
        like = Sequences(
            np.arange(sites) < lengths[:, None], [""] * copies, np.arange(0, copies, 2)
        )
        loci[place] = as_read(locus.calls, like)
    return simulator.parameters([number]).times[0], loci


def by_gene_trees(model: Model, loci: Sequence[Sequences], seed: int) -> list[Curve]:
    return gene_tree_curves(GeneTreeDesign.of(model, list(range(model.n_pairs)), seed), loci)


@cache
def _predictor(model: Model) -> Predictor:
    (pair,) = learned_pairs(Study("", {"main": model}), [0])
    return Predictor(pair.design, [train_networks(pair.design, pair.shards[0])])


def learned(model: Model, loci: Sequence[Sequences], seed: int) -> list[Curve]:
    statistics = [
        sequence_statistics(np.log2(locus.calls).astype(int), row.n1)
        for row, locus in zip(model.layout.alignments, loci, strict=True)
    ]
    return [_predictor(model).curve(np.array(statistics))]


def sites_of(model: Model, loci: Sequence[Sequences]) -> SiteCounts:
    """Count the sites of one pair's loci, which must have equal sizes."""
    (row, *_), calls = model.layout.alignments, np.hstack([locus.calls for locus in loci])
    starts = row.length * np.arange(len(loci))
    first, second = calls[: row.n1], calls[row.n1 :]
    return count_sites(first, second, starts, diploid=False, missing="by_site").sites


def by_sites(model: Model, loci: Sequence[Sequences], seed: int) -> list[Curve]:
    return [likelihood_curve(LikelihoodDesign.of(model, 0), sites_of(model, loci), draws=False)]


def scores(case: Case, methods: Sequence[Any], number: int) -> list[dict[str, Any]]:
    (truths, loci), model, rows = simulated(case, number), case.assumed or case.truth, []
    for method in methods:
        start = time.process_time()
        curves = method(model, loci, number)
        seconds = (time.process_time() - start) / len(curves)
        for truth, curve, times in zip(truths, curves, _times(model, curves), strict=True):
            young, old = hpd_interval(times)
            rows.append(
                {"method": method.__name__, "rank": np.mean(times < truth)}
                | {"covered": young <= truth <= old, "width": old - young}
                | {"error": np.log(np.median(times) / truth), "seconds": seconds}
                | {"warned": any(remark.is_warning for remark in curve.remarks or [])}
            )
    return rows


def _times(model: Model, curves: Sequence[Curve]) -> np.ndarray:
    if len(curves) == 1:
        return curves[0].time_quantiles(model.time, SHARES)[None]
    grid, rng = on_one_grid(curves, rate_correlation(model, curves)), np.random.default_rng(1)
    return solve(
        grid, model.forest, model.partition, model.time, rng, draws=4000, sweeps_per_draw=2
    ).times.T


def scored(pool: Executor, case: Case, *methods: Any) -> pd.DataFrame:
    found = pool.map(partial(scores, case, methods), range(case.data_sets))
    return pd.DataFrame(row for rows in found for row in rows)


def summaries(name: str, table: pd.DataFrame) -> Iterator[str]:
    exact = table["width"][table["method"] == by_gene_trees.__name__].to_numpy()
    for method, rows in table.groupby("method", sort=False):
        wider = rows["width"].to_numpy() / exact
        yield (
            f"{name}, {len(rows)} pairs, {method}: covered {rows['covered'].mean():.3f}, "
            f"P of uniform ranks {kstest(rows['rank'], 'uniform').pvalue:.3f}, "
            f"width over that by gene trees {np.exp(np.log(wider).mean()):.2f} "
            f"(at most {wider.max():.1f}), median log(median / true) {rows['error'].median():.3f}, "
            f"its size {rows['error'].abs().median():.3f}, warned {rows['warned'].mean():.3f}, "
            f"CPU s {rows['seconds'].mean():.2g} (at most {rows['seconds'].max():.3g})"
        )


def gene_trees(pool: Executor) -> Iterator[str]:
    original = {"tying": "msbayes", "ancestral_ratio": uniform(0.01, 1), "rate": gamma(10, 0.1)}
    tables = []
    for case in (
        Case("one mitochondrial gene", genes(row={"ploidy": 0.25, "rate": 4}), 250),
        Case("bottlenecks", genes(bottleneck=beta(1, 2)), 250),
        Case(
            "msBayes's thetas and a random rate",
            genes(bottleneck=uniform(0.01, 1), **original),
            150,
        ),
        Case("unphased, with missing ends", genes(2), 200, is_messy=True),
        Case(
            "three pairs that share two rates",
            genes(2, 3, {"n1": 4, "n2": 4}, locus_rates=True),
            50,
        ),
    ):
        tables.append(scored(pool, case, by_gene_trees))
        yield from summaries(case.name, tables[-1])
    yield from summaries("all", pd.concat(tables))


def _in_one_process(case: Case) -> pd.DataFrame:
    """So that the case's networks are trained once."""
    methods = by_gene_trees, learned
    return pd.DataFrame(row for i in range(case.data_sets) for row in scores(case, methods, i))


def philippine_layout(pool: Executor) -> Iterator[str]:
    whole = load_study(PHILIPPINES, need_data=False).model
    alone = [GeneTreeDesign.of(whole, [pair], 1).model for pair in range(whole.n_pairs)]
    cases = [Case(model.layout.pairs[0], model, 20) for model in alone]
    yield from summaries("the Philippine layout", pd.concat(pool.map(_in_one_process, cases)))


def outside_the_model(pool: Executor) -> Iterator[str]:
    one, five = genes(), genes(5, row={"n1": 4, "n2": 4})
    cases = [
        Case("splits ten times older than the prior", replace(one, time=gamma(25, 0.004)), 40, one),
        Case("thetas ten times larger", genes(theta=gamma(25, 0.002)), 40, one),
        Case("ignored bottlenecks", genes(bottleneck=beta(1, 4)), 40, one),
        Case("ignored gene flow, 4Nm = 0.1", genes(migration=fixed(0.1)), 40, one),
        Case(
            "ignored recombination, five loci",
            replace(five, demography=replace(five.demography, recombination=fixed(0.005))),
            40,
            five,
        ),
    ]
    for case, table in zip(cases, pool.map(_in_one_process, cases), strict=True):
        yield from summaries(case.name, table)


def changeover(pool: Executor) -> Iterator[str]:
    for length in (150, 1500):
        for loci in (10, 25, 50):
            model = genes(loci, row={"n1": 4, "n2": 4, "length": length})
            case = Case(f"{loci} loci of {length} sites", model, 8)
            yield from summaries(case.name, scored(pool, case, by_gene_trees, by_sites))


def beside_bpp(name: str) -> pd.DataFrame:
    """For each pair of that set: the distance from BPP's posterior, and both programs' speeds."""
    folder, rows = Path(os.environ["DPPLIB_REFERENCE"], "bpp"), []
    study = load_study(folder / BPP_STUDIES[name])
    for pair, theirs in pd.read_csv(folder / f"{name}.tsv", sep="\t").groupby("pair"):
        design = GeneTreeDesign.of(study.model, [study.layout.pairs.index(pair)], 1)
        start = time.process_time()
        ((curve, found),) = fit_gene_trees(design, study.pair_data[pair].sequences)
        seconds = time.process_time() - start
        ours = np.interp(theirs["time"], curve.time_quantiles(study.model.time, SHARES), SHARES)
        size = theirs["effective_size"].iloc[0]
        rows.append(
            {"distance": np.abs(ours - theirs["share"]).max(), "their_size": size}
            | {"our_speed": found.mixing.effective_size / seconds}
            | {"their_speed": size / theirs["cpu_seconds"].iloc[0]}
        )
    return pd.DataFrame(rows)


def bpp(pool: Executor) -> Iterator[str]:
    for name, table in zip(BPP_STUDIES, pool.map(beside_bpp, BPP_STUDIES), strict=True):
        largest = table["distance"][table["their_size"] > 200].max()
        yield (
            f"{name}, {len(table)} pairs: median distance {table['distance'].median():.3f} from "
            f"BPP, and at most {largest:.3f} where its effective size is over 200"
        )
