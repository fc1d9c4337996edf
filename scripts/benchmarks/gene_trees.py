"""The speed of the chains over gene trees."""

import os
import sys
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from scripts.benchmarks.measuring import Row, Usage, cpu_seconds, usage_of
from scripts.verification.few_genes import averaged
from scripts.verification.gene_trees import Case, beside_bpp, by_gene_trees, genes, simulated
from scripts.verification.real_genes import real_study

from dpplib.curves.gene_trees.curve import fit_gene_trees
from dpplib.curves.gene_trees.design import GeneTreeDesign
from dpplib.curves.gene_trees.estimate import Chains
from dpplib.model.distributions import exponential, fixed
from dpplib.model.history_family import GENE_TREE_FAMILY, HistoryFamily

_SPEED_WANTED = {"one": 5, "philippines": 5, "five": 3}  # times BPP's
_MOST_SECONDS = 120


def _case(loci: int, copies: int) -> Case:
    return Case("speed", genes(loci, row={"n1": copies // 2, "n2": copies // 2}), 1)


def _seconds_a_sweep(loci: int, copies: int) -> float:
    case = _case(loci, copies)
    chains = Chains(GeneTreeDesign.of(case.truth, [0], 1), simulated(case, 0)[1])
    chains.run_round(tunes=True)
    sweeps = chains.sweeps
    return min(cpu_seconds(chains.run_round) for _ in range(3)) / sweeps


def gene_trees() -> Iterator[Row]:
    few, many_loci, some, many = (
        _seconds_a_sweep(*size) for size in ((4, 20), (32, 20), (1, 75), (1, 300))
    )
    detail = f"{1e6 * many_loci:.0f} and {1e6 * few:.0f} us"
    yield Row("a sweep, 32 loci / 4", many_loci / few, detail, at_most=8 * 1.2)
    detail = f"{1e6 * many:.0f} and {1e6 * some:.0f} us"
    yield Row("a sweep, 300 sequences / 75", many / some, detail, at_most=4**2)
    case = _case(1, 300)
    seconds = cpu_seconds(lambda: by_gene_trees(case.truth, simulated(case, 0)[1], 1))
    yield Row("a curve of 300 sequences, CPU s", seconds, "")
    for name, wanted in _SPEED_WANTED.items() if "DPPLIB_REFERENCE" in os.environ else ():
        table = beside_bpp(name)
        ratios = table["our_speed"] / table["their_speed"]
        detail = f"the median pair; at least {ratios.min():.1f}"
        yield Row(f"effective samples a second / BPP's, {name}", ratios.median(), detail, wanted)


def averaged_gene_trees() -> Iterator[Row]:
    """The 22 Philippine pairs. Both kinds of curve come with their trees, as in a run."""
    if "DPPLIB_REFERENCE" not in os.environ:
        return
    study = real_study("Philippines", "stated", 1)
    model = study.model

    def seconds(pair: int, family: HistoryFamily | None) -> float:
        design, data = GeneTreeDesign.of(model, [pair], 1, family), study.pair_data
        sequences = data[model.layout.pairs[pair]].sequences
        return cpu_seconds(lambda: fit_gene_trees(design, sequences, trees=True))

    turns = [[seconds(pair, one) for one in (GENE_TREE_FAMILY, None)] for pair in (1, *range(22))]
    ours, stated = np.transpose(turns[1:])  # The first turn compiles.
    detail = f"{np.median(ours):.2g} and {np.median(stated):.2g} CPU s at the median"
    yield Row("a real gene, averaged / stated", np.median(ours / stated), detail, at_most=3)
    detail = f"all together: {ours.sum():.0f}"
    yield Row("the slowest of those, CPU s", ours.max(), detail, at_most=_MOST_SECONDS)


def fit_a_hard_pair(loci: int, copies: int) -> None:
    """A young split of unphased diploids with large thetas, whose chains run to their limit."""
    row = {"n1": copies // 2, "n2": copies // 2, "length": 1000, "kappa_is_estimated": True}
    model = genes(loci, row=row, theta=exponential(0.01))
    truth = replace(
        model, time=fixed(0.001), demography=replace(model.demography, theta=fixed(0.01))
    )
    averaged(model, simulated(Case("speed", truth, 1, is_messy=True), 0)[1], 1)


def largest_gene_trees() -> Iterator[Row]:
    def usage(loci: int, copies: int) -> Usage:
        program = f"from {__name__} import fit_a_hard_pair; fit_a_hard_pair({loci}, {copies})"
        return usage_of(sys.executable, "-c", program)

    usage(1, 4)  # to compile
    for loci, copies in ((1, 300), (49, 40)):
        work, used = f"averaged, {loci} x {copies} sequences", usage(loci, copies)
        yield Row(f"{work}, CPU s", used.cpu, "", at_most=_MOST_SECONDS)
        yield Row(f"{work}, MB", used.megabytes, "", at_most=1000)
