from itertools import islice

import job

from dpplib.curves.learned.sequential import FollowedPairs
from dpplib.curves.learned.training import LearnedCurve
from dpplib.curves.likelihood.marginal import LikelihoodCurve
from dpplib.posterior.factorized.combine import combine_curves
from dpplib.summaries.definitions import Observed

shards = iter(job.read_all(snakemake.input.networks, LearnedCurve))
batches = job.read_all(snakemake.input.followed, FollowedPairs)
posterior = combine_curves(
    snakemake.params.model,
    job.read(snakemake.input.observed, Observed).statistics,
    [list(islice(shards, count)) for count in snakemake.params.shards_per_design],
    designs=snakemake.params.designs_of_pairs,
    seed=snakemake.params.seed,
    exact=job.read_all(snakemake.input.likelihoods, LikelihoodCurve),
    followed=[pair for batch in batches for pair in batch.pairs],
)
job.write(snakemake.output.posterior, posterior)
