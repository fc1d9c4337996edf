"""How often averaged changes of size hold the true time, and are found where there was none."""

from collections.abc import Iterator
from concurrent.futures import Executor
from dataclasses import replace
from typing import Any

import msprime
import numpy as np
import pandas as pd
from scripts.verification.cache import table
from scripts.verification.histories import DEMOGRAPHY, QUANTILES, design_for
from scripts.verification.messy_pairs import Faults, Pair, Scenario, between, simulate_calls

from dpplib.curves.averaged.size_changes import fit_size_change
from dpplib.curves.likelihood.curve import likelihood_curve
from dpplib.model.distributions import exponential
from dpplib.model.layout import Comparison
from dpplib.model.size_change_family import SizeChangeFamily
from dpplib.sites.counting import count_sites

TIME = exponential(0.0005)  # A change leaves little trace after about theta.
FAULTS = "clean", "miscalls", "lost singletons"
SAID = 0.95  # the probability from which the report says that a population grew, or shrank


def _demography(time: float, today: float, before: float, is_smooth: bool) -> msprime.Demography:
    demography, growth = msprime.Demography(), is_smooth * np.log(today / before) / time
    demography.add_population(name="one", initial_size=today / 2, growth_rate=growth)
    demography.add_population_parameters_change(time, initial_size=before / 2, growth_rate=0)
    return demography


def _lose_singletons(calls: np.ndarray, share: float, rng: np.random.Generator) -> None:
    """Call the lone heterozygote of a site as the other animals are called."""
    is_heterozygous = (calls & (calls - 1)) > 0
    of_others = np.bitwise_or.reduce(np.where(is_heterozygous, 0, calls), axis=0)
    is_singleton = (is_heterozygous.sum(axis=0) == 1) & np.isin(of_others, (1, 2, 4, 8))
    is_lost = is_singleton & (rng.random(calls.shape[1]) < share)
    calls[:] = np.where(is_heterozygous & is_lost, of_others, calls)


def a_population(has_changed: bool, number: int) -> dict[str, Any]:
    rng, fault = np.random.default_rng([8, has_changed, number]), FAULTS[number % len(FAULTS)]
    time, today = float(TIME.quantile(rng.random())), float(DEMOGRAPHY.theta.quantile(rng.random()))
    before = float(DEMOGRAPHY.theta.quantile(rng.random())) if has_changed else today
    pair = Pair(time, (), round(between(rng, 2000, 20_000)), (int(rng.integers(4, 16)), 0))
    faults = Faults(miscalls=between(rng, 2e-5, 2e-4) * (fault == "miscalls"))
    demography = _demography(time, today, before, is_smooth=rng.random() < 0.4)
    calls = simulate_calls(pair, Scenario(demography, faults), rng)
    _lose_singletons(calls, rng.uniform(0.2, 0.6) * (fault == "lost singletons"), rng)
    starts = np.arange(pair.loci) * pair.sites
    sites = count_sites(
        calls, calls[:0], starts, diploid=True, missing="by_site", one_population=True
    ).sites
    design = replace(
        design_for(pair.loci),
        time=TIME,
        demography=replace(DEMOGRAPHY, tying="descendants"),
        comparison=Comparison.SIZE_CHANGE,
    )
    curve, average = fit_size_change(design, SizeChangeFamily(), sites)
    growing = np.mean(average.factors > 1)
    found = {
        "fault": fault,
        "counts as an event": average.has_changed,
        "said to have changed": average.p_change * max(growing, 1 - growing) > SAID,
    }
    if not has_changed:
        return found
    for name, one in (("averaged", curve), ("stated", likelihood_curve(design, sites))):
        lower, _, upper = one.time_quantiles(TIME, QUANTILES)
        found[f"{name} covers"] = lower <= time <= upper
    lower, _, upper = np.quantile(average.factors, QUANTILES)
    return found | {"factor covered": lower <= today / before <= upper}


def _shares(found: pd.DataFrame) -> str:
    by_fault = pd.concat([found, found.assign(fault="all")]).groupby("fault", sort=False)
    return by_fault.mean().assign(populations=by_fault.size()).round(3).to_string()


def size_changes(pool: Executor) -> Iterator[str]:
    changed = table(pool, a_population, ((True, number) for number in range(201)))
    yield f"Populations that changed\n{_shares(changed)}"
    yield f"Those that count as events\n{_shares(changed[changed['counts as an event']])}"
    constant = table(pool, a_population, ((False, number) for number in range(60)))
    yield f"Populations of constant size\n{_shares(constant)}"
