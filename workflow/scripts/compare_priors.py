from pathlib import Path

import job

from dpplib.pipeline.study_record import read_request
from dpplib.posterior.posterior import Posterior
from dpplib.posterior.tables import priors_side_by_side

names = [analysis.name for analysis in read_request(Path(snakemake.input.study)).analyses]
posteriors = job.read_all(snakemake.input.posteriors, Posterior)
table = posteriors[0].priors  # from rejection, which averages over them
if table is None:
    table = priors_side_by_side(dict(zip(names, posteriors, strict=True)))
job.write_tables({"priors": table})
