from pathlib import Path

import job

from dpplib.evaluate.published import read_published
from dpplib.experiments.validation import cases_of, compare_validation, measure_accuracy
from dpplib.infer.replicates import Replicates

experiment = snakemake.params.experiment
results = (
    (own, job.read_all(snakemake.input[own.name], Replicates)) for own in experiment.analyses
)
published = read_published(Path(snakemake.input.published), experiment.published_as)
tables = measure_accuracy(cases_of(results))
calibration = job.read_table(snakemake.input.calibration)
tables["comparison"] = compare_validation(tables["accuracy"], calibration, published)
job.write_tables(tables)
