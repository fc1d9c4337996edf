import job

from dpplib.posterior.rejection.sampling import Sampler
from dpplib.posterior.rejection.table import simulate_table

prior = snakemake.params.prior
draws = simulate_table(Sampler(prior.source, prior.choice), snakemake.params.draws)
job.write(snakemake.output.draws, draws)
