import job

from dpplib.posterior.rejection.nearest import NearestDraws, screen_draws
from dpplib.posterior.rejection.sampling import Sampler, Scales, distance_weights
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
