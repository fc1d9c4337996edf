from pathlib import Path

import job

from dpplib.pipeline.study_record import read_request
from dpplib.posterior.posterior import Posterior
from dpplib.posterior.tables import unordered_models

study = read_request(Path(snakemake.input.study)).study
models, times = unordered_models(study, job.read(snakemake.input.posterior, Posterior))
job.write_tables({"models": models, "times": times})
