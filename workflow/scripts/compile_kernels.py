"""Give next to no work to the simulation of sequences, and to the sampler of partitions."""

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
model, settings, has_rates = study.model, study.settings, shares_rates(study)
if settings.engine == "kernel" and model.demography.has_papers_history and not model.recombines:
    simulator = Simulator(model, seed=settings.seed)
    simulator.statistics([], simulator.room_for_parameters(0))
if settings.method == "factorized" and is_sampled(model.n_pairs, has_rates):
    flat, correlation = np.ones((model.n_pairs, LEVELS, 1)), np.eye(model.n_pairs)
    rng = np.random.default_rng(0)
    with np.errstate(all="ignore"):  # The draws have no spread.
        sample(flat, np.ones(1), model.partition, correlation if has_rates else None, 1, 1, rng)
job.write_bytes(snakemake.output.done, b"")
