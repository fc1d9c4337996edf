import job

from dpplib.curves.curve import PairCurves, by_pair
from dpplib.posterior.factorized.combine import combine_curves

curves = by_pair(job.read_all(snakemake.input.curves, PairCurves))
posterior = combine_curves(snakemake.params.model, curves, seed=snakemake.params.seed)
job.write(snakemake.output.posterior, posterior)
