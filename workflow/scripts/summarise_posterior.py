from pathlib import Path

import job

from dpplib.pipeline.provenance import to_json
from dpplib.pipeline.results import run_provenance
from dpplib.pipeline.study_record import read_request
from dpplib.posterior.posterior import Posterior
from dpplib.posterior.tables import draws_table, result_tables

request = read_request(Path(snakemake.input.study), Path(snakemake.input.observed))
posteriors = job.read_all(snakemake.input.posteriors, Posterior)
tables = result_tables(request.study, posteriors[0])
job.write_tables(tables | {"draws": draws_table(request.study, posteriors[0])})

tables |= job.read_tables([snakemake.input.predictive, *snakemake.input.findings])
job.write_bytes(snakemake.output.provenance, to_json(run_provenance(request, posteriors, tables)))
