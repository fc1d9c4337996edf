"""Compile on a second core, while a machine's first run compiles its first kernels."""

import numpy as np

from dpplib.curves.shared_rates import LEVELS
from dpplib.pipeline.factorized import study_shares_rates
from dpplib.posterior.factorized.sampler import sample
from dpplib.posterior.factorized.solve import is_sampled
from dpplib.simulate.simulator import Simulator
from dpplib.study.study import Study


def compile_later_kernels(study: Study) -> None:
    """Give next to no work to the simulation of sequences, and to the sampler of partitions."""
    model, settings = study.model, study.settings
    if settings.engine == "kernel" and model.demography.has_papers_history and not model.recombines:
        simulator = Simulator(model, seed=settings.seed)
        simulator.statistics([], simulator.room_for_parameters(0))
    has_rates = study_shares_rates(study)
    if settings.method == "factorized" and is_sampled(model.n_pairs, has_rates):
        flat, correlation = np.ones((model.n_pairs, LEVELS, 1)), np.eye(model.n_pairs)
        rng = np.random.default_rng(0)
        with np.errstate(all="ignore"):  # the draws have no spread
            sample(flat, np.ones(1), model.partition, correlation if has_rates else None, 1, 1, rng)
