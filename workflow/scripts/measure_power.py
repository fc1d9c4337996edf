from pathlib import Path

import job

from dpplib.experiments.power import measure_power
from dpplib.posterior.replicates import Replicates
from dpplib.validation.published import read_published

experiment = snakemake.params.experiment
results = (
    (analysis, job.read_all(snakemake.input[analysis.name], Replicates))
    for analysis in experiment.analyses
)
published = read_published(Path(snakemake.input.published), experiment.published_as)
job.write_tables(measure_power(results, experiment.definition["mutation_rate"], published))
