from pathlib import Path

import job

from dpplib.experiments.empirical import compare_analyses
from dpplib.posterior.posterior import Posterior
from dpplib.validation.published import read_published

experiment = snakemake.params.experiment
studies = {one.name: one.study for one in experiment.analyses if one.truths is None}
posteriors = dict(zip(studies, job.read_all(snakemake.input.posteriors, Posterior), strict=True))
published = read_published(Path(snakemake.input.published), experiment.published_as)
job.write_tables({"comparison": compare_analyses(studies, posteriors, published)})
