"""Compile the kernels that simulate sequences and sample partitions, by giving them tiny tasks."""

from pathlib import Path

import job
import numpy as np

from dpplib.curves.choice import shares_rates
from dpplib.curves.shared_rates import LEVELS
from dpplib.pipeline.study_record import read_analysis
from dpplib.posterior.factorized.sampler import sample
from dpplib.posterior.factorized.solve import is_sampled
from dpplib.simulate.simulator import Simulator

study = read_analysis(Path(snakemake.input.study)).study
model, settings, forest = study.model, study.settings, study.model.forest
has_rates = shares_rates(study) or any(split.rate for split in forest.splits)
if settings.engine == "kernel" and model.demography.has_papers_history and not model.recombines:
    simulator = Simulator(model, seed=settings.seed)
    simulator.statistics([], simulator.room_for_parameters(0))
if settings.method == "factorized" and is_sampled(forest, has_rates):
    flat, rng = np.ones((len(forest), LEVELS, 1)), np.random.default_rng(0)
    correlation = np.eye(len(forest)) if has_rates else None
    with np.errstate(all="ignore"):  # The draws have no spread.
        sample(flat, np.ones(1), model.partition, correlation, 1, 1, rng, forest.parents)
job.write_bytes(snakemake.output.done, b"")
