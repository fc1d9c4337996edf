import job
import pandas as pd

from dpplib.errors import InputError
from dpplib.posterior.posterior import Posterior

posterior = job.read(snakemake.input.posterior, Posterior)
if posterior.method != "rejection":
    raise InputError("Only rejection has a GLM adjustment. Set `method: rejection`.")
densities = posterior.glm_densities
if densities is None:  # the adjustment gave up
    densities = pd.DataFrame(columns=["quantity", "value", "density"])
job.write_tables({"densities": densities})
