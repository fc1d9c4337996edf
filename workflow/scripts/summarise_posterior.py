from itertools import chain
from pathlib import Path

import job

from dpplib.curves.checks import PairChecks
from dpplib.curves.choice import method_of
from dpplib.pipeline.study_record import read_analysis
from dpplib.pipeline.tables import analysis_files
from dpplib.posterior.posterior import Posterior
from dpplib.validation.prior_draws import PriorMeans

analysis = read_analysis(Path(snakemake.input.study))
methods = {pair: method_of(analysis.study, pair) for pair in analysis.study.curve_methods}
files = analysis_files(
    analysis,
    posteriors=job.read_all(snakemake.input.posteriors, Posterior),
    fits=job.read_fits(snakemake.input.curves, snakemake.input.details, methods),
    checks=list(chain.from_iterable(job.read_all(snakemake.input.checks, list[PairChecks]))),
    prior=job.read(snakemake.input.prior, PriorMeans),
    samples=job.read_tables([snakemake.input.data], only=["samples"])["samples"],
)
job.write_results(snakemake.output.bundle, files)
