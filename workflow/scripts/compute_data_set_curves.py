import job

from dpplib.curves.likelihood.curve import data_set_curves
from dpplib.data.study.study import StudySites

observed = {}
for sites in job.read_all(snakemake.input.sites, StudySites):
    observed |= dict(zip(sites.pairs, sites.data, strict=True))
(truth,) = snakemake.params.truths.models.values()
curves = data_set_curves(truth, snakemake.params.numbers, snakemake.params.designs, observed)
job.write(snakemake.output.curves, curves)
