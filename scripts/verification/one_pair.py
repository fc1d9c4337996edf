"""How often intervals hold the truth, and how often checks of fit fire, for one pair at a time."""

from collections.abc import Callable, Iterator
from concurrent.futures import Executor
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scripts.verification.studies import ROOT

from dpplib.curves.curve import Curve
from dpplib.curves.learned.checks import StatisticsFit, check_statistics, median_time
from dpplib.curves.learned.design import CurveDesign
from dpplib.curves.learned.regression_abc import SimulatedPair, posterior_draws
from dpplib.curves.likelihood.checks.of_sites import check_sites, stated_fit
from dpplib.curves.likelihood.curve import likelihood_curve
from dpplib.curves.likelihood.design import LikelihoodDesign
from dpplib.model.distributions import exponential, fixed, gamma
from dpplib.model.layout import Comparison, Layout
from dpplib.model.model import Model
from dpplib.model.parameters import ParameterSpace
from dpplib.posterior.estimates import hpd_interval
from dpplib.report.fit import fit_table
from dpplib.simulate.simulator import Simulator
from dpplib.simulate.sites import Calls, complete_calls, simulate_sites
from dpplib.sites.pair_data import PairData
from dpplib.study.load import load_study
from dpplib.study.study import Study
from dpplib.summaries.sites import SiteCounts

BASE = load_study(ROOT / "config/benchmarks/long_loci.yaml", need_data=False)
SHARES = (np.arange(2000) + 0.5) / 2000
WIDE_ANCESTOR = gamma(2, 0.5)


class Case(NamedTuple):
    name: str
    truth: Model
    data_sets: int
    assumed: Model | None = None  # None: the truth
    missing: float = 0  # the chance that a gene copy lacks a locus


def one_pair(loci: int = 100, row: dict[str, Any] | None = None, **demography: Any) -> Model:
    """The first of long_loci.yaml, with those changes."""
    first = BASE.layout.alignments[0]._replace(**row or {})
    layout = Layout(tuple(first._replace(locus=str(locus)) for locus in range(loci)))
    return replace(
        BASE.model, layout=layout, demography=replace(BASE.model.demography, **demography)
    )


def radseq(**demography: Any) -> Model:
    return one_pair(2000, {"length": 100}, **{"ancestral_ratio": WIDE_ANCESTOR} | demography)


def sites_and_curve(case: Case, number: int) -> tuple[SiteCounts, LikelihoodDesign, Curve]:
    calls, rng = complete_calls(case.truth.layout.alignments), np.random.default_rng(number)
    called = np.minimum(calls.called, np.maximum(rng.binomial(calls.called, 1 - case.missing), 1))
    sites = simulate_sites(
        Simulator(case.truth, seed=1), number, 0, Calls(calls.locus, called, calls.sites)
    )
    design = LikelihoodDesign.of(case.assumed or case.truth, 0)
    return sites, design, likelihood_curve(design, sites)


def scores(case: Case, number: int, times: np.ndarray, points: np.ndarray) -> dict[str, float]:
    truth = Simulator(case.truth, seed=1).parameters([number])
    thetas = ParameterSpace((case.assumed or case.truth).demography_of(0)).values(points)["theta_1"]
    time, (theta, *_) = truth.times[0, 0], truth.pairs[0, 0]
    (young, old), (low, high) = hpd_interval(times), hpd_interval(thetas)
    return {
        "time covered": young <= time <= old,
        "theta covered": low <= theta <= high,
        "log(median / true)": np.log(np.median(times) / time),
    }


def flags(checks: pd.DataFrame) -> dict[str, float]:
    return {"any warning": checks["flagged"].any()} | dict(
        zip(checks["check"], checks["flagged"], strict=True)
    )


def by_likelihood(case: Case, number: int, *, checked: bool = False) -> dict[str, float]:
    sites, design, curve = sites_and_curve(case, number)
    times = curve.time_quantiles(design.time, SHARES)
    found = scores(
        case, number, times, curve.given_time.points_at(times, np.random.default_rng(number))
    )
    if checked:
        data = PairData(sites, ("", ""), (0, 0), case.missing, constant_sites=True)
        fit = stated_fit(design, data, curve)
        found |= flags(fit_table([check_sites("", case.truth.layout.loci, design, data, fit)]))
    return found


def by_simulation(case: Case, number: int) -> dict[str, float]:
    assumed = case.assumed or case.truth
    ((_, _, (statistics,)),) = Simulator(case.truth, seed=1).simulate(range(number, number + 1))
    pair = SimulatedPair(CurveDesign.of(Study("", {"main": assumed}), 0), assumed.time, statistics)
    near, numbers = posterior_draws(pair)
    fit = StatisticsFit(near, numbers, {}, lambda changed, kept: median_time(changed))
    checks = fit_table([check_statistics("", assumed.layout.loci, pair, fit)])
    return scores(case, number, near.times, near.points) | flags(checks)


def loci() -> Iterator[tuple]:
    for count in (10, 20, 30, 50, 100):
        yield by_likelihood, Case(f"{count} loci", one_pair(count), 1000)


def models() -> Iterator[tuple]:
    change = one_pair(
        row={"n1": 20, "n2": 0, "comparison": Comparison.SIZE_CHANGE},
        ancestral_ratio=gamma(5, 0.04, 0.05),
    )
    for case in (
        Case("kappa 10", one_pair(row={"kappa": 10}), 1000),
        Case("30% missing", one_pair(), 1000, missing=0.3),
        Case("random locus rates", one_pair(locus_rates=True), 1000),
        Case("a random rate", one_pair(rate=gamma(25, 0.04)), 1000),
        Case("a wide ancestor", one_pair(ancestral_ratio=WIDE_ANCESTOR), 1000),
        Case("a size change", replace(change, time=gamma(4, 0.000475, 0.0001)), 1000),
        Case("recombination", one_pair(recombination=fixed(0.002)), 1000),
        Case("RADseq", radseq(locus_rates=True), 1300, missing=0.2),
    ):
        yield by_likelihood, case


def gene_flow() -> Iterator[tuple]:
    flowing = radseq(migration=exponential(0.1))
    yield by_likelihood, Case("gene flow", flowing, 300)
    yield partial(by_likelihood, checked=True), Case("isolation assumed", flowing, 300, radseq())


def checks() -> Iterator[tuple]:
    checked = partial(by_likelihood, checked=True)
    yield checked, Case("100 long loci", one_pair(ancestral_ratio=WIDE_ANCESTOR), 300)
    yield checked, Case("RADseq", radseq(locus_rates=True), 300, missing=0.2)
    few = partial(one_pair, ancestral_ratio=None)
    yield by_simulation, Case("one locus", few(1), 200)
    yield by_simulation, Case("six loci", few(6, locus_rates=True), 100)


def case_by_case(part: Callable[[], Iterator[tuple]], pool: Executor) -> Iterator[str]:
    for analyse, case in part():
        found = pool.map(partial(analyse, case), range(case.data_sets), chunksize=10)
        means = pd.DataFrame(found).astype(float).mean()
        shown = ", ".join(f"{name} {mean:.3f}" for name, mean in means.items() if mean)
        yield f"{case.name}, {case.data_sets} data sets: {shown}"
