from pathlib import Path

import job

from dpplib.pipeline.provenance import to_json
from dpplib.pipeline.study_record import read_request
from dpplib.posterior.replicates import Replicates
from dpplib.report.answer import validation_answer, validation_warnings
from dpplib.runtime.arrays import concatenate
from dpplib.text.words import UNITS
from dpplib.validation.scores import score_replicates

request = read_request(Path(snakemake.input.study))
study = request.study
tables = score_replicates(
    study.model, concatenate(job.read_all(snakemake.input.batches, Replicates))
)
job.write_tables(tables)

provenance = request.provenance(
    answer=validation_answer(tables, UNITS[study.time_unit]),
    warnings=[*study.warnings, *validation_warnings(tables["replicates"])],
    notes=study.notes,
)
job.write_bytes(snakemake.output.provenance, to_json(provenance))
