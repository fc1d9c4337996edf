import job

from dpplib.posterior.rejection.sampling import Sampler, measure_scales

prior = snakemake.params.prior
scales = measure_scales(Sampler(prior.source, prior.choice), snakemake.params.draws)
job.write(snakemake.output.scales, scales)
