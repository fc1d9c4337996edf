import job

from dpplib.curves.curve import PairCurves, by_pair
from dpplib.posterior.factorized.combine import combine_curves

curves = by_pair(job.read_all(snakemake.input.curves, PairCurves))
params = snakemake.params
posterior = combine_curves(
    params.model, curves, seed=params.seed, lineage_rates=params.lineage_rates
)
job.write(snakemake.output.posterior, posterior)
