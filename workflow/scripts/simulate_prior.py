import job

from dpplib.posterior.rejection.sampling import Sampler
from dpplib.posterior.rejection.table import simulate_table

prior = snakemake.params.prior
sampler = Sampler(prior.source, prior.choice)
draws, scales = simulate_table(sampler, snakemake.params.draws, prior.scale_draws)
job.write(snakemake.output.draws, draws)
job.write(snakemake.output.scales, scales)
