"""The engines against each other, and against draws of the original program."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from builders import SKEWED, Z_LIMIT, agree, layout, model, simulate, with_rows, z_of_difference
from dpplib.model.demography import PairParameters
from dpplib.model.distributions import beta, fixed, gamma
from dpplib.simulate.prior import Parameters
from dpplib.simulate.simulator import Simulator
from dpplib.study.load import load_study
from dpplib.summaries.definitions import STATISTICS

THETA = gamma(20, 0.001)
CASES = {
    "recent": model(layout(kappa=5.0), time=fixed(0.002), theta=THETA),
    "bottleneck": model(layout(), time=fixed(0.01), theta=THETA, bottleneck=beta(1, 3)),
    "migration": model(layout(), theta=THETA, migration=fixed(1), bottleneck=beta(2, 2)),
    "many hits": model(
        layout(length=300, kappa=15.0, frequencies=SKEWED), time=fixed(0.3), theta=fixed(0.4)
    ),
    "saturated": model(layout(length=30, kappa=30.0, frequencies=SKEWED), theta=fixed(3)),
    "82 sequences": model(layout(n1=40, n2=42, length=200), time=fixed(0.01), theta=THETA),
    "one sequence": model(layout(n1=1, n2=3), time=fixed(0.01), theta=THETA),
}
ORIGINAL_NAMES = {
    "pi": "pi",
    "theta_w": "wattTheta",
    "pi_net": "pi.net",
    "sd_tajima": "tajD.denom",
    "pi_between": "pi.b",
    "pi_within": "pi.w",
    "pi_1": "pi.wPop1",
    "pi_2": "pi.wPop2",
    "theta_w_1": "wattTheta.Pop1",
    "theta_w_2": "wattTheta.Pop2",
    "tajima_d": "tajD",
}
DRAWS = "dpp_bottleneck old_model uniform_prior migration ploidy_and_rate multilocus saturated_hky"


@pytest.mark.parametrize("case", CASES)
def test_kernel_agrees_with_msprime(case):
    base = CASES[case]
    expected = simulate(base, 1200, seed=2, engine="msprime")
    assert agree(simulate(base, 30_000), expected)
    assert not agree(simulate(with_rows(base, rate=1.3), 30_000), expected)


def original_draws(reference, case):
    base = load_study(reference / f"draws/{case}.cfg", need_data=False, grouping="legacy").model
    table = pd.read_csv(reference / f"draws/{case}.tsv.gz", sep="\t")
    rows = range(1, len(base.layout.alignments) + 1)
    names = [f"{ORIGINAL_NAMES[name]}.{row}" for row in rows for name in STATISTICS]
    return base, table, table[names].to_numpy().reshape(len(table), len(rows), -1)


def original_parameters(base, table):
    def values(name, default):
        return np.array(table.get(f"PRI.{name}", np.full(len(table), default)), dtype=float)

    def by_pair(name, default=1.0):
        return np.column_stack([values(f"{name}.{i + 1}", default) for i in range(base.n_pairs)])

    names = ("d1Theta", "d2Theta", "aTheta", "bottle1", "bottle2", "bottleTime")
    return Parameters(
        np.zeros((len(table), base.n_pairs), np.int16),
        by_pair("t"),
        np.stack([*map(by_pair, names), by_pair("migration", 0.0), by_pair("rate", 1.0)], axis=2),
        np.column_stack([values(f"locusRate.{locus}", 1.0) for locus in base.layout.loci]),
        values("recombination", 0.0),
    )


def largest_paired_z(base, parameters, expected, engine, draws):
    given = Parameters(*(values[:draws] for values in parameters))
    ours = Simulator(base, seed=5, engine=engine).statistics(range(draws), given)
    differences = np.nan_to_num(ours.round(6) - expected[:draws])
    return np.abs(z_of_difference(differences, np.zeros_like(differences))).max()


@pytest.mark.parametrize("case", DRAWS.split())
def test_prior_predictive_matches_the_original(reference, case):
    base, table, expected = original_draws(reference, case)
    assert agree(simulate(base, 30_000), expected)
    assert not agree(simulate(replace(base, time=base.time.scaled(1.5)), 30_000), expected)
    times = Simulator(base, seed=1).parameters(range(30_000)).times
    assert stats.ks_2samp(times.var(axis=1, ddof=1).round(5), table["PRI.var.t"].round(5))[1] > 1e-4


@pytest.mark.parametrize(
    ("case", "engine", "draws"),
    [(case, "kernel", 5000) for case in [*DRAWS.split(), "recombination"]]
    + [(case, "msprime", 250) for case in [*DRAWS.split(), "recombination"]],
)
def test_given_the_originals_parameters(reference, case, engine, draws):
    base, table, expected = original_draws(reference, case)
    parameters = original_parameters(base, table)
    assert largest_paired_z(base, parameters, expected, engine, draws) < Z_LIMIT


def test_the_comparison_notices_wrong_models(reference):
    base, table, expected = original_draws(reference, "migration")
    doubled = original_parameters(base, table)
    doubled.pairs[..., PairParameters._fields.index("migration")] *= 2
    assert largest_paired_z(base, doubled, expected, "kernel", 5000) > 2 * Z_LIMIT
    base, table, expected = original_draws(reference, "saturated_hky")
    parameters = original_parameters(base, table)
    assert largest_paired_z(with_rows(base, kappa=1.0), parameters, expected, "kernel", 5000) > 9


@pytest.mark.parametrize(("engine", "rate"), [("kernel", 0), ("kernel", 0.01), ("msprime", 0)])
def test_a_draw_depends_on_its_seed_and_number_alone(engine, rate):
    base = model(layout(pairs=2, loci=2), recombination=fixed(rate))
    everything = simulate(base, 6, engine=engine)
    *_, some = next(Simulator(base, seed=1, engine=engine).simulate(np.array([5, 2])))
    np.testing.assert_array_equal(some, everything[[5, 2]])
    assert not np.array_equal(everything, simulate(base, 6, seed=2, engine=engine), equal_nan=True)


def test_msprime_takes_the_negative_numbers_of_draws_near_the_data():
    simulator = Simulator(CASES["recent"], seed=1, purpose="prior", engine="msprime")
    given = simulator.parameters([0, 0])
    ahead, behind = simulator.statistics([1, -1], given)
    assert behind[0, STATISTICS.index("pi")] > 0 and not np.allclose(ahead, behind, equal_nan=True)
