from pathlib import Path

import job

from dpplib.errors import InputError
from dpplib.pipeline.study_record import read_request
from dpplib.posterior.posterior import Posterior
from dpplib.posterior.tables import priors_behind
from dpplib.posterior.time_scales import periods_table

study = read_request(Path(snakemake.input.study)).study
if not (study.periods and study.settings.ordered):
    raise InputError("This table needs `periods` in the study, and pairs that are not sorted.")
posterior = job.read(snakemake.input.posterior, Posterior)
models = list(priors_behind(study, posterior).values())
job.write_tables({"periods": periods_table(models, posterior, study.periods)})
