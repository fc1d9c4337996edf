from pathlib import Path

import job

from dpplib.evaluate.published import read_published
from dpplib.experiments.empirical import summarise_analyses
from dpplib.infer.posterior import Posterior

experiment = snakemake.params.experiment
studies = {own.name: own.study for own in experiment.analyses if own.truths is None}
posteriors = dict(zip(studies, job.read_all(snakemake.input.posteriors, Posterior), strict=True))
published = read_published(Path(snakemake.input.published), experiment.published_as)
job.write_tables(summarise_analyses(studies, posteriors, published))
