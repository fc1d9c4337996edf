import job

from dpplib.curves.likelihood.marginal import likelihood_curve
from dpplib.data.study.study import StudySites

sites = job.read(snakemake.input.sites[0], StudySites)
data = sites.data[sites.pairs.index(snakemake.params.pair)]
curve = likelihood_curve(snakemake.params.design, data.sites, constant_sites=data.constant_sites)
job.write(snakemake.output.curve, curve)
