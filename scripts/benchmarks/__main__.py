"""Speed and memory against their targets. Exits with 1 if one is missed."""

import argparse
import sys

from scripts.benchmarks.averaging import averaging
from scripts.benchmarks.beside_release import (
    examples,
    first_run,
    from_sequences,
    gecko_curves,
    overhead,
    paper_tenth,
    starting,
    whole_run,
)
from scripts.benchmarks.gene_trees import averaged_gene_trees, gene_trees, largest_gene_trees
from scripts.benchmarks.likelihood import likelihood
from scripts.benchmarks.reading import audit, large_vcf, radseq, vcf
from scripts.benchmarks.rejection import growth, many_queries, paper, whole_job
from scripts.benchmarks.simulation import recombination, simulation
from scripts.benchmarks.trees import trees
from scripts.benchmarks.usual_runs import usual_runs


def main() -> None:
    usual = simulation, recombination, whole_job, many_queries, growth, radseq, vcf, likelihood
    usual += averaging, gecko_curves, gene_trees, averaged_gene_trees, largest_gene_trees
    usual += trees, audit, starting, first_run, examples, overhead, whole_run, from_sequences
    usual += (usual_runs,)
    slow = large_vcf, paper_tenth, paper
    parts = {part.__name__: part for part in (*usual, *slow)}
    parser = argparse.ArgumentParser(prog="scripts/benchmark", description=__doc__)
    parser.add_argument(
        "parts", nargs="*", help=f"of {', '.join(parts)}; by default not the last three"
    )
    chosen = parser.parse_args().parts or [part.__name__ for part in usual]
    if unknown := set(chosen) - set(parts):
        parser.error(f"there is no part {unknown.pop()}")
    missed = False
    for row in (row for name in chosen for row in parts[name]()):
        met = row.at_least <= row.value <= row.at_most
        target = f">= {row.at_least:g}" if row.at_least > 0 else f"<= {row.at_most:.4g}"
        verdict = "met" if met else "MISSED"
        print(f"{row.work:50}{row.value:9,.2f}  {target:10}{verdict:7}{row.detail}", flush=True)
        missed |= not met
    sys.exit(missed)


if __name__ == "__main__":
    main()
