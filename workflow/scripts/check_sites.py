import job

from dpplib.checks.of_sites import check_sites
from dpplib.checks.table import joined
from dpplib.curves.curve import PairCurves
from dpplib.sites.pair_data import StudySites

sites, fits = job.read(snakemake.input.sites, StudySites), []
for pair, curve in zip(*job.read(snakemake.input.curves, PairCurves), strict=True):
    place, design = sites.pairs.index(pair), snakemake.params.designs[pair]
    fits.append(check_sites(pair, sites.loci[place], design, sites.data[place], curve))
job.write(snakemake.output.fit, joined(fits))
