import job

from dpplib.infer.rejection.sampling import Sampler
from dpplib.infer.rejection.scales import Scales, distance_weights
from dpplib.infer.rejection.shards import NearestDraws, screen_draws
from dpplib.summaries.definitions import Observed

prior = snakemake.params.prior
nearest = screen_draws(
    Sampler(prior.source, prior.choice),
    snakemake.params.draws,
    observed=job.read(snakemake.input.observed, Observed).statistics,
    weights=distance_weights(job.read_all(snakemake.input.scales, Scales)),
    accept=prior.accept,
    earlier=(job.read(path, NearestDraws) for path in snakemake.input.earlier),
)
job.write(snakemake.output.nearest, nearest)
