"""Times in years, when the mutation rate that all pairs share is known only by its prior."""

from collections.abc import Iterator
from concurrent.futures import Executor
from dataclasses import replace
from typing import Any

import numpy as np
from scripts.verification.cache import table
from scripts.verification.histories import DEMOGRAPHY

from dpplib.curves.likelihood.curve import likelihood_curve
from dpplib.curves.likelihood.design import LikelihoodDesign
from dpplib.model.clock import Clock
from dpplib.model.distributions import exponential, fixed, lognormal
from dpplib.model.layout import Alignment, Layout
from dpplib.model.model import Model
from dpplib.model.partitions import PartitionPrior
from dpplib.posterior.estimates import hpd_interval
from dpplib.posterior.factorized.combine import combine_curves
from dpplib.posterior.time_scales import on_the_clock
from dpplib.simulate.simulator import Simulator
from dpplib.simulate.sites import complete_calls, simulate_sites
from dpplib.study.study import Study
from dpplib.study_files.settings import Settings

RATE = lognormal(2e-9, 0.4)
LAYOUT = Layout(tuple(Alignment(pair, str(i), 8, 8, 100) for pair in "abc" for i in range(500)))
MODEL = Model(LAYOUT, PartitionPrior("dirichlet", fixed(1.5)), exponential(2e6), DEMOGRAPHY, 2e-9)


def in_years(number: int) -> dict[str, Any]:
    """Analyse one data set under the rate's prior, at its median, and at the true rate."""
    rate = float(RATE.quantile(np.random.default_rng([8, number]).random()))
    truth = replace(MODEL, substitutions_per_time=rate)
    simulator = Simulator(truth, seed=8)
    (times,) = simulator.parameters([number]).times
    calls = complete_calls(LAYOUT.alignments_of(0))
    sites = [simulate_sites(simulator, number, pair, calls) for pair in range(3)]
    posteriors = {}
    for name, model in (("the median", MODEL), ("the true rate", truth)):
        design = LikelihoodDesign.of(model, 0)
        curves = {
            pair: likelihood_curve(design, of, draws=False)
            for pair, of in zip("abc", sites, strict=True)
        }
        posteriors[name] = combine_curves(model, curves, seed=1)
    study = Study(
        "", {"main": MODEL}, "years", Settings(), clock=Clock(mutation_rate_per_year=RATE)
    )
    posteriors["its prior"] = on_the_clock(posteriors["the median"], study)
    found = {}
    for name, posterior in posteriors.items():
        lower, upper = np.array([hpd_interval(draws) for draws in posterior.times.T]).T
        found[f"covered under {name}"] = ((lower <= times) & (times <= upper)).mean()
    shared, known = (posteriors[name].sharing for name in ("its prior", "the true rate"))
    return found | {"greatest change in sharing": np.abs(shared - known).max()}


def clock(pool: Executor) -> Iterator[str]:
    found = table(pool, in_years, ((number,) for number in range(150)))
    yield found.describe(percentiles=[0.5, 0.9]).round(3).T.to_string()
