import job

from dpplib.infer.rejection.accept import accept_draws
from dpplib.infer.rejection.sampling import Sampler
from dpplib.infer.rejection.scales import Scales, distance_weights
from dpplib.infer.rejection.shards import NearestDraws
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
