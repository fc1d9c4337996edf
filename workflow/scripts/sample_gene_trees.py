import job

from dpplib.curves.curve import PairCurves
from dpplib.curves.gene_trees.curve import gene_tree_curves
from dpplib.sites.pair_data import StudySites

sites, pairs, curves = job.read(snakemake.input.sites, StudySites), [], []
for design in snakemake.params.designs:
    names = design.model.layout.pairs
    pairs += names
    sequences = sites.sequences_of(names)
    curves += gene_tree_curves(design, sequences, trees=True, threads=snakemake.threads)
job.write(snakemake.output.curves, PairCurves(pairs, curves))
