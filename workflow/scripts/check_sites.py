import job

from dpplib.checks.of_sites import check_sites
from dpplib.curves.likelihood.marginal import LikelihoodCurve
from dpplib.data.study.study import StudySites

pair, sites = snakemake.params.pair, job.read(snakemake.input.sites[0], StudySites)
place = sites.pairs.index(pair)
curve = job.read(snakemake.input.curve, LikelihoodCurve)
fit = check_sites(pair, sites.loci[place], snakemake.params.design, sites.data[place], curve)
job.write(snakemake.output.fit, fit)
