import job

from dpplib.infer.rejection.sampling import Sampler
from dpplib.infer.rejection.scales import measure_scales

prior = snakemake.params.prior
scales = measure_scales(Sampler(prior.source, prior.choice), snakemake.params.draws)
job.write(snakemake.output.scales, scales)
