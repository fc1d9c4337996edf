import job

from dpplib.curves.curve import DataSetCurves
from dpplib.curves.likelihood.curve import data_set_curves
from dpplib.sites.pair_data import StudySites

observed = {}
for sites in job.read_all(snakemake.input.sites, StudySites):
    observed |= dict(zip(sites.pairs, sites.data, strict=True))
params = snakemake.params
(truth,) = params.truths.models.values()
pairs, curves = data_set_curves(truth, params.numbers, params.designs, observed)
if params.gene_tree_designs:
    from dpplib.curves.gene_trees import data_sets  # late: importing msprime takes a second

    more = data_sets.data_set_curves(truth, params.numbers, params.gene_tree_designs, observed)
    pairs, curves = pairs + more.pairs, curves + more.curves
job.write(snakemake.output.curves, DataSetCurves(pairs, curves))
