from pathlib import Path

import job

from dpplib.experiments.power import measure_power
from dpplib.posterior.replicates import Replicates
from dpplib.validation.published import read_published

experiment = snakemake.params.experiment
results = (
    (own, job.read_all(snakemake.input[own.name], Replicates)) for own in experiment.analyses
)
published = read_published(Path(snakemake.input.published), experiment.published_as)
job.write_tables(measure_power(results, experiment.definition["mutation_rate"], published))
