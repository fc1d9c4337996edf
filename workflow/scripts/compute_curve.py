import job

from dpplib.data.study import StudySites
from dpplib.infer.likelihood.curve import likelihood_curve

sites = job.read(snakemake.input.sites[0], StudySites)
data = sites.data[sites.pairs.index(snakemake.params.pair)]
curve = likelihood_curve(snakemake.params.design, data.sites, constant_sites=data.constant_sites)
job.write(snakemake.output.curve, curve)
