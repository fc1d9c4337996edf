from pathlib import Path

import job

from dpplib.experiments.validation import bin_calibration, cases_of
from dpplib.posterior.replicates import Replicates
from dpplib.validation.published import read_published

experiment = snakemake.params.experiment
results = (
    (analysis, job.read_all(snakemake.input[analysis.name], Replicates))
    for analysis in experiment.analyses
)
published = read_published(Path(snakemake.input.published), experiment.published_as)
job.write_tables({"calibration": bin_calibration(cases_of(results), published)})
