from pathlib import Path

import job

from dpplib.experiments.pages import cautions, experiments_page, section_of
from dpplib.pipeline.provenance import to_json

experiment = snakemake.params.experiment
figures = {Path(png).stem: Path(png) for png in snakemake.input.figures}
section = section_of(experiment, job.read_tables(snakemake.input.tables), figures)
page = experiments_page("experiments", experiment, [section], section.answer)
job.write_bytes(snakemake.output.report, page)

provenance = experiment.provenance(answer=[*section.answer, *cautions(experiment.variant)])
job.write_bytes(snakemake.output.provenance, to_json(provenance))
