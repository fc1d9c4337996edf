import job

from dpplib.experiments.pages import cautions, experiments_page, section_of
from dpplib.pipeline.publishing import checksums
from dpplib.report.pages import images_among
from dpplib.report.provenance import to_json

experiment = snakemake.params.experiment
figures = job.read_files([snakemake.input.figures])
section = section_of(experiment, job.read_tables(snakemake.input.tables), images_among(figures))
page = experiments_page("experiments", experiment, [section], section.answer)
job.write_bytes(snakemake.output.report, page)

answer = [*section.answer, *cautions(experiment.variant)]
provenance = experiment.provenance(answer=answer, sha256=checksums(figures))
job.write_bytes(snakemake.output.provenance, to_json(provenance))
