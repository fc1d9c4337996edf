import json
from pathlib import Path

import job

from dpplib.pipeline.study_record import read_request
from dpplib.report.study_pages import study_page

request = read_request(Path(snakemake.input.study))
page = study_page(
    request.study,
    request.truth,
    provenance=json.loads(Path(snakemake.input.provenance).read_bytes()),
    tables=job.read_tables(snakemake.input.tables),
    figures={Path(png).stem: Path(png) for png in snakemake.input.figures},
)
job.write_bytes(snakemake.output.report, page)
