"""How often intervals hold the truth, and how often checks of fit fire."""

import argparse
from concurrent.futures import ProcessPoolExecutor
from functools import partial

from scripts.verification.barrier import barrier
from scripts.verification.clock import clock
from scripts.verification.few_genes import genes_in_family, genes_out_of_family, genes_sharing
from scripts.verification.filters import filters, spectra, thinning
from scripts.verification.gene_trees import (
    bpp,
    changeover,
    gene_trees,
    outside_the_model,
    philippine_layout,
)
from scripts.verification.histories import (
    gecko_halves,
    gecko_seeds,
    geckos,
    in_family,
    out_of_family,
    plain_pairs,
    sharing,
)
from scripts.verification.long_runs import long_runs
from scripts.verification.one_pair import case_by_case, checks, gene_flow, loci, models
from scripts.verification.real_genes import real_genes
from scripts.verification.real_species import real_species
from scripts.verification.size_changes import size_changes
from scripts.verification.sound_data import false_alarms
from scripts.verification.tree_density import tree_density
from scripts.verification.tree_sampler import tree_sampler
from scripts.verification.trees import gecko_tree, phycoeval_trees, tree_studies


def main() -> None:
    parts = {
        part.__name__: partial(case_by_case, part) for part in (loci, models, gene_flow, checks)
    }
    of_histories = real_species, in_family, out_of_family, plain_pairs, sharing, size_changes
    of_geckos = geckos, gecko_seeds, gecko_halves, long_runs
    parts |= {part.__name__: part for part in (*of_histories, barrier, *of_geckos)}
    parts |= {part.__name__: part for part in (false_alarms, filters, thinning, spectra, clock)}
    of_gene_trees = bpp, gene_trees, philippine_layout, outside_the_model, changeover
    averaged = tree_density, genes_in_family, genes_out_of_family, genes_sharing, real_genes
    parts |= {part.__name__: part for part in (*of_gene_trees, *averaged)}
    of_trees = tree_sampler, tree_studies, phycoeval_trees, gecko_tree
    parts |= {part.__name__: part for part in of_trees}
    parser = argparse.ArgumentParser(prog="scripts/calibrate", description=__doc__)
    parser.add_argument("parts", nargs="*", help=f"of {', '.join(parts)}; by default all")
    chosen = parser.parse_args().parts or list(parts)
    if unknown := set(chosen) - set(parts):
        parser.error(f"there is no part {unknown.pop()}")
    with ProcessPoolExecutor() as pool:
        for lines in (lines for name in chosen for lines in parts[name](pool)):
            print(lines, flush=True)


if __name__ == "__main__":
    main()
