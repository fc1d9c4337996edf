import job

from dpplib.posterior.rejection.nearest import NearestDraws, accept_draws
from dpplib.posterior.rejection.sampling import Sampler, Scales, distance_weights
from dpplib.summaries.definitions import Observed

prior = snakemake.params.prior
accepted = accept_draws(
    Sampler(prior.source, prior.choice),
    (job.read(path, NearestDraws) for path in snakemake.input.nearest),
    observed=job.read(snakemake.input.observed, Observed).statistics,
    weights=distance_weights(job.read_all(snakemake.input.scales, Scales)),
    accept=prior.accept,
)
job.write(snakemake.output.accepted, accepted)
