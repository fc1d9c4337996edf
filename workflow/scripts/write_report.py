import json
from pathlib import Path

import job

from dpplib.pipeline.study_record import read_request
from dpplib.report.methods import as_markdown, methods
from dpplib.report.references import bibtex, cited_in
from dpplib.report.study_pages import study_page

request = read_request(Path(snakemake.input.study))
provenance = json.loads(Path(snakemake.input.provenance).read_bytes())
tables = job.read_tables(snakemake.input.tables)
figures = {Path(png).stem: Path(png) for png in snakemake.input.figures}
paragraphs = methods(request.study, request.truth, provenance, tables)

page = study_page(request.study, request.truth, provenance, tables, figures, paragraphs)
job.write_bytes(snakemake.output.report, page)
job.write_bytes(snakemake.output.methods, as_markdown(paragraphs).encode())
job.write_bytes(snakemake.output.references, bibtex(cited_in(paragraphs)).encode())
