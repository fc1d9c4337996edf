import job

from dpplib.errors import InputError
from dpplib.posterior.posterior import Posterior

posterior = job.read(snakemake.input.posterior, Posterior)
if posterior.method != "factorized":
    raise InputError("Only the factorized method has curves. Set `method: factorized`.")
job.write_tables({"curves": posterior.curves, "sensitivity": posterior.sensitivity})
