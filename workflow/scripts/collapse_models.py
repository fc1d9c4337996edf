from pathlib import Path

import job

from dpplib.infer.posterior import Posterior
from dpplib.infer.tables import unordered_models
from dpplib.pipeline.study_record import read_request

study = read_request(Path(snakemake.input.study)).study
models, times = unordered_models(study, job.read(snakemake.input.posterior, Posterior))
job.write_tables({"models": models, "times": times})
