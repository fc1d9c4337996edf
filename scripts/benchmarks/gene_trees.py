"""The speed of the chains over gene trees."""

import os
from collections.abc import Iterator

from scripts.benchmarks.measuring import Row, cpu_seconds
from scripts.verification.gene_trees import Case, beside_bpp, by_gene_trees, genes, simulated

from dpplib.curves.gene_trees.design import GeneTreeDesign
from dpplib.curves.gene_trees.estimate import Chains

_SPEED_WANTED = {"one": 5, "philippines": 5, "five": 3}  # times BPP's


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
