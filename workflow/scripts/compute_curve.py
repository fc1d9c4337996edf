import job

from dpplib.curves.curve import PairCurves
from dpplib.curves.likelihood.curve import likelihood_curve
from dpplib.sites.pair_data import StudySites

sites, curves = job.read(snakemake.input.sites, StudySites), []
for pair, design in snakemake.params.designs.items():
    data = sites.data[sites.pairs.index(pair)]
    curves.append(likelihood_curve(design, data.sites, constant_sites=data.constant_sites))
job.write(snakemake.output.curves, PairCurves(list(snakemake.params.designs), curves))
