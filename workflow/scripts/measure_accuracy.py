from pathlib import Path

import job

from dpplib.experiments.validation import cases_of, compare_validation, measure_accuracy
from dpplib.posterior.replicates import Replicates
from dpplib.validation.published import read_published

experiment = snakemake.params.experiment
results = (
    (analysis, job.read_all(snakemake.input[analysis.name], Replicates))
    for analysis in experiment.analyses
)
published = read_published(Path(snakemake.input.published), experiment.published_as)
tables = measure_accuracy(cases_of(results))
calibration = job.read_tables([snakemake.input.calibration])["calibration"]
tables["comparison"] = compare_validation(tables["accuracy"], calibration, published)
job.write_tables(tables)
