import job
import pandas as pd

from dpplib.experiments.findings import agreement
from dpplib.experiments.pages import cautions, experiments_page, section_of
from dpplib.report.pages import images_among
from dpplib.report.provenance import to_json

experiment, parts = snakemake.params.experiment, snakemake.params.parts
tables, figures = iter(snakemake.input.tables), iter(snakemake.input.figures)
sections = [
    section_of(
        part,
        job.read_tables(next(tables) for _ in part.tables),
        images_among(job.read_files([next(figures)])),
    )
    for part in parts
]
comparison = pd.concat(
    section.comparison.assign(experiment=part.name)[["experiment", *section.comparison]]
    for part, section in zip(parts, sections, strict=True)
)
job.write_tables({"table": comparison})

answer = [agreement(comparison), *(section.answer[0] for section in sections)]
for path, page in ((snakemake.output.report, "experiments"), (snakemake.output.page, "comparison")):
    job.write_bytes(path, experiments_page(page, experiment, sections, answer))

provenance = experiment.provenance(answer=[*answer, *cautions(experiment.variant)])
job.write_bytes(snakemake.output.provenance, to_json(provenance))
