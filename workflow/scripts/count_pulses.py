from pathlib import Path

import job

from dpplib.errors import InputError
from dpplib.pipeline.study_record import read_request
from dpplib.posterior.posterior import Posterior
from dpplib.posterior.tables import priors_behind
from dpplib.posterior.time_scales import pulses_table

study = read_request(Path(snakemake.input.study)).study
if not study.resolution:
    raise InputError("The study has no `resolution`. Set one.")
posterior = job.read(snakemake.input.posterior, Posterior)
models = list(priors_behind(study, posterior).values())
job.write_tables({"pulses": pulses_table(models, posterior, study.resolution, study.settings.seed)})
