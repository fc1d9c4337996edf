"""How often gene trees that are averaged over histories hold the truth, and how narrow they are."""

import time
from collections.abc import Iterable, Iterator, Sequence
from concurrent.futures import Executor
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from scipy.stats import kstest
from scripts.verification.cache import table
from scripts.verification.gene_trees import SHARES, by_gene_trees, genes, sites_of
from scripts.verification.messy_genes import (
    A_DOZEN,
    COMPLICATIONS,
    GENE,
    Complication,
    simulate_gene,
)
from scripts.verification.messy_pairs import Pair, between

from dpplib.curves.curve import Curve, Fitted
from dpplib.curves.gene_trees.data_sets import simulate_pair
from dpplib.curves.gene_trees.design import GeneTreeDesign
from dpplib.curves.interface import PairInput
from dpplib.curves.likelihood.design import LikelihoodDesign
from dpplib.curves.methods.averaged import AveragedDesign
from dpplib.curves.methods.averaged_gene_trees import METHOD as AVERAGED
from dpplib.curves.methods.gene_trees import ChainsAndChecks
from dpplib.model.demography import Demography
from dpplib.model.distributions import exponential, gamma
from dpplib.model.history_family import GENE_TREE_FAMILY, HistoryFamily
from dpplib.model.layout import Layout
from dpplib.model.model import Model
from dpplib.model.partitions import PartitionPrior, concentration_for
from dpplib.model.substitution import KAPPA
from dpplib.plots.spec import PROBABLE_MIGRANT
from dpplib.posterior.factorized.combine import combine_curves
from dpplib.simulate.simulator import Simulator
from dpplib.sites.pair_data import PairData
from dpplib.summaries.sequences import Sequences

ONE_GENE = Model(
    Layout((GENE._replace(kappa_is_estimated=True),)),
    PartitionPrior("fixed", n_events=1),
    exponential(0.02),
    Demography(exponential(0.005), locus_rates=False),
    substitutions_per_time=1.0,
)
TRUE_THETA = gamma(3, 0.005 / 3)
# By the number of loci: how many pairs, and each population's gene copies.
OF_THE_FAMILY = {1: (300, 8), 5: (70, 5), 20: (30, 3)}
SEED = 2  # The priors and the moves were chosen on the data of seed 1.


def averaged(model: Model, loci: Sequence[Sequences], seed: int) -> Fitted:
    """Fit one pair as `run` does, with its fallback if the chains don't mix."""
    (pair,) = model.layout.pairs
    fallback = AveragedDesign(LikelihoodDesign.of(model, 0), HistoryFamily())
    chains = GeneTreeDesign.of(model, [0], seed, GENE_TREE_FAMILY)
    data = PairData(sites_of(model, loci), ("", ""), (0, 0), 0.0, True, sequences=list(loci))
    given = PairInput(pair, model.layout.loci, np.zeros(0), data)
    (fit,) = AVERAGED.fit(ChainsAndChecks(chains, {}, {pair: fallback}), [given], (), threads=1)
    return fit


def analysed(model: Model, loci: Sequence[Sequences], truth: float, seed: int) -> dict[str, Any]:
    """Score the averaged curve and, for one locus, that under isolation."""
    start = time.process_time()
    curve, details = averaged(model, loci, seed)
    found = {
        "seconds": time.process_time() - start,
        "rank": np.mean(curve.time_quantiles(model.time, SHARES) < truth),
        "warned": any(remark.is_warning for remark in curve.remarks or []),
        "unmixed": details.of_sites is not None,
        "p_gene_flow": details.histories.p_gene_flow,
        "p_migrant": [tree.p_migrant for tree in details.mean_trees],
    }
    curves = {"averaged": curve}
    if len(loci) == 1:
        (curves["stated"],) = by_gene_trees(model, loci, seed)
    for name, one in curves.items():
        young, old = one.time_quantiles(model.time, np.array([0.025, 0.975]))
        found[name] = one._replace(alone=None, given_time=None)
        found |= {f"{name} covers": float(young <= truth <= old), f"{name} fold": old / young}
    return found


def of_the_family(seed: int, loci: int, number: int) -> dict[str, Any]:
    copies, rng = OF_THE_FAMILY[loci][1], np.random.default_rng([seed, loci, number])
    model = genes(loci, row={"n1": copies, "n2": copies, "kappa_is_estimated": True})
    rows = (
        row._replace(kappa=float(KAPPA.quantile(rng.random()))) for row in model.layout.alignments
    )
    with_family = replace(model.demography, family=GENE_TREE_FAMILY)
    truth = replace(model, layout=Layout(tuple(rows)), demography=with_family)
    simulator = Simulator(truth, seed=seed, purpose=f"{loci} loci")
    given = simulator.parameters([number])
    flows = simulator.histories(given).histories.has_migration
    sequences = list(simulate_pair(simulator, number, "pair 0"))
    kinds = {"loci": loci, "kind": "with gene flow" if flows else "without"}
    return kinds | analysed(model, sequences, given.times[0, 0], number)


def _messy(split: float, complicate: Complication, rng: np.random.Generator) -> dict[str, Any]:
    pair = Pair(split, tuple(TRUE_THETA.quantile(rng.random(3))), 1, (10, 10), GENE.length)
    scenario = complicate(pair, rng)
    found = analysed(ONE_GENE, [simulate_gene(pair, scenario, rng)], split, int(rng.integers(1e6)))
    is_migrant = np.array(scenario.homes) == np.repeat(["two", "one"], pair.animals)
    is_named = found["p_migrant"][0] >= PROBABLE_MIGRANT
    counts = {"migrants": is_migrant.sum(), "named": (is_migrant & is_named).sum()}
    return found | counts | {"others named": (is_named & ~is_migrant).sum(), "time": split}


def outside_the_family(seed: int, number: int) -> dict[str, Any]:
    rng = np.random.default_rng([seed, 5, number])
    kind, complicate = list(COMPLICATIONS.items())[number % len(COMPLICATIONS)]
    return {"kind": kind} | _messy(between(rng, 0.002, 0.06), complicate, rng)


def at_one_time(seed: int, split: float, number: int) -> dict[str, Any]:
    rng = np.random.default_rng([seed, 6, number, round(split * 1e6)])
    kind, complicate = list(A_DOZEN.items())[number % len(A_DOZEN)]
    return {"kind": kind} | _messy(split, complicate, rng)


def summary(found: pd.DataFrame, *groupings: Any) -> str:
    how = {name: "mean" if "covers" in name else "median" for name in found.filter(regex=" ")}
    how |= {"p_gene_flow": "mean", "warned": "sum", "unmixed": "sum", "seconds": "median"}
    how |= dict.fromkeys(("migrants", "named", "others named") if "named" in found else (), "sum")
    parts = []
    for grouping in (*groupings, lambda _: "all"):
        groups = found.groupby(grouping, sort=False)
        uniform = groups["rank"].agg(lambda ranks: kstest(ranks, "uniform").pvalue)
        slowest = groups["seconds"].max()
        parts.append(groups.agg(how).assign(pairs=groups.size(), P=uniform, slowest=slowest))
    return pd.concat(parts).astype(float).round(3).to_string()


def genes_in_family(pool: Executor, seed: int = SEED) -> Iterator[str]:
    cases = [(seed, loci, i) for loci, (pairs, _) in OF_THE_FAMILY.items() for i in range(pairs)]
    yield summary(table(pool, of_the_family, cases), "loci", "kind")


def genes_out_of_family(pool: Executor, seed: int = SEED) -> Iterator[str]:
    found = table(pool, outside_the_family, ((seed, i) for i in range(34 * len(COMPLICATIONS))))
    yield summary(found, "kind", np.where(found["time"] < 0.01, "young", "old"))


def _one_event(curves: Iterable[Curve]) -> str:
    by_pair = {str(place): curve for place, curve in enumerate(curves)}
    count = len(by_pair)
    events = PartitionPrior("dirichlet", concentration_for((count + 1) / 2, count, 1.5))
    layout = Layout(tuple(GENE._replace(pair=pair) for pair in by_pair))
    model = replace(ONE_GENE, layout=layout, partition=events)
    posterior = combine_curves(model, by_pair, seed=1).n_events
    one, prior = posterior[0], events.n_events_probabilities(count)[0]
    return f"P(one event) {one:.2g}, Bayes factor {one / (1 - one) / (prior / (1 - prior)):.3g}"


def genes_sharing(pool: Executor, seed: int = SEED) -> Iterator[str]:
    """Three dozens at one old time, and each again with every other pair six times younger."""
    for start in range(0, 36, 12):
        old = table(pool, at_one_time, ((seed, 0.03, start + i) for i in range(12)))
        young = table(pool, at_one_time, ((seed, 0.005, start + i) for i in range(0, 12, 2)))
        for name in ("averaged", "stated"):
            covered = round(old[f"{name} covers"].sum())
            yield f"{name}, one time: {covered} of 12 covered, {_one_event(old[name])}"
            yield f"{name}, sixfold apart: {_one_event([*old[name][1::2], *young[name]])}"
