from pathlib import Path

import job

from dpplib.infer.posterior import Posterior
from dpplib.infer.tables import priors_side_by_side
from dpplib.pipeline.study_record import read_request

names = [analysis.name for analysis in read_request(Path(snakemake.input.study)).analyses]
posteriors = job.read_all(snakemake.input.posteriors, Posterior)
table = posteriors[0].priors  # from rejection, which averages over them
if table is None:
    table = priors_side_by_side(dict(zip(names, posteriors, strict=True)))
job.write_tables({"priors": table})
