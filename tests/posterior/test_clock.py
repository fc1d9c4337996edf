"""Times in years: the keys of the clock, and what its doubt does to the answer."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from builders import Z_LIMIT, column, simulate, z_of_mean
from dpplib.curves.checks import Check, PairChecks
from dpplib.errors import InputError
from dpplib.pipeline.tables import fit_in_4_n_mu
from dpplib.posterior.parameters import with_population_sizes
from dpplib.posterior.posterior import Posterior
from dpplib.posterior.statements import holds
from dpplib.posterior.time_scales import (
    TimePrior,
    all_in_period_table,
    on_the_clock,
    pulse_spans_table,
)
from dpplib.report.answer import time_prior_warnings
from dpplib.report.fit import fit_table
from dpplib.study.load import load_study
from studies import small_study, write

STUDY = """alignments:
  - {pair: a, n1: 4, n2: 4, length: 2000}
  - {pair: b, n1: 4, n2: 4, length: 2000, OWN}
time_unit: years
priors: {time: TIME, theta: 0.001}
"""


def study_with(folder, keys, own="", time="exponential(1e5)"):
    text = STUDY.replace("OWN", own).replace("TIME", time) + keys
    return load_study(write(folder, {"study.yaml": text}), need_data=False)


def posterior_of(times):
    times = np.array(times, float)
    return Posterior("factorized", True, 0 * times.astype(int), times, np.ones(1), len(times))


@pytest.mark.parametrize(
    "keys",
    [
        "mutation_rate_per_year: 2e-9",
        "mutation_rate: 1e-8\ngeneration_time: 5",
        "mutation_rate: lognormal(1e-8, 1)\ngeneration_time: uniform(4, 6)",
    ],
)
def test_the_analysis_runs_at_the_median_rate(tmp_path, keys):
    assert study_with(tmp_path, keys).model.substitutions_per_time == pytest.approx(2e-9)


def test_all_pairs_share_one_draw_of_the_rate_and_the_generation_time(tmp_path):
    study = study_with(
        tmp_path, "mutation_rate: lognormal(1e-8, 0.3)\ngeneration_time: lognormal(5, 0.4)"
    )
    times = on_the_clock(posterior_of([[1e5, 3e5]] * 5000), study).times
    assert stats.kstest(times[:, 0], stats.lognorm(0.5, scale=1e5).cdf).pvalue > 0.01
    np.testing.assert_allclose(times[:, 1], 3 * times[:, 0])


def test_a_pairs_own_generation_time_changes_its_divergence_and_not_its_diversity(tmp_path):
    study = study_with(
        tmp_path, "mutation_rate: 1e-8\ngeneration_time: 4", "generation_time: 1", "1e5"
    )
    statistics = simulate(study.model, 4000)
    for pair, per_year in enumerate([2.5e-9, 1e-8]):
        assert (
            abs(z_of_mean(column(statistics, "pi_between")[:, pair], 0.001 + 2e5 * per_year))
            < Z_LIMIT
        )
        assert abs(z_of_mean(column(statistics, "pi_within")[:, pair], 0.001)) < Z_LIMIT
    drawn = pd.DataFrame({"pair": ["a", "b"], "parameter": "theta_1"})
    thetas = [study.model.demography_of(pair).theta.mean for pair in (0, 1)]
    table = drawn.assign(**dict.fromkeys(["mean", "median", "hpd_lower", "hpd_upper"], thetas))
    assert list(with_population_sizes(table, study.clock)["median"]) == pytest.approx(
        [0.001, 0.001, 25_000, 25_000]
    )


@pytest.mark.parametrize(
    ("key", "expected"), [("ancestral_theta", 0.002), ("ancestral_theta_ratio", 2)]
)
def test_checks_give_priors_as_written_for_a_pair_with_its_own_generations(tmp_path, key, expected):
    text = STUDY.replace("OWN", "generation_time: 1").replace("TIME", f"1e5, {key}: {expected}")
    files = {"study.yaml": f"{text}mutation_rate: 1e-8\ngeneration_time: 4"}
    study = load_study(write(tmp_path, files), need_data=False)
    own = study.model.demography_of(1)
    priors = {
        "prior_theta": own.theta,
        "prior_ancestor": own.ancestral_theta or own.ancestral_ratio,
    }
    checks = [
        Check(name, one.mean, one.mean, one.mean, 0, True, note=f"exponential(mean={one.mean:g})")
        for name, one in priors.items()
    ]
    fit = fit_in_4_n_mu(fit_table([PairChecks("b", 1e5, checks)]), study)
    for name in ("observed", "expected_lower", "expected_upper"):
        assert list(fit[name]) == pytest.approx([0.001, expected])
    assert list(fit["note"]) == ["exponential(mean=0.001)", f"exponential(mean={expected})"]


@pytest.mark.parametrize(
    ("keys", "own", "message"),
    [
        ("mutation_rate: 1e-8", "", "need a generation_time"),
        ("mutation_rate: 1e-8\nmutation_rate_per_year: 1e-9", "", "not both"),
        ("mutation_rate_per_year: 2", "", "less than 1"),
        ("mutation_rate: 1e-8", "generation_time: 2", "'a' has none"),
        (
            "mutation_rate: 1e-8\ngeneration_time: uniform(1, 3)",
            "generation_time: 2",
            "a distribution",
        ),
    ],
)
def test_clocks_that_cannot_be(tmp_path, keys, own, message):
    with pytest.raises(InputError, match=message):
        study_with(tmp_path, keys, own)


def test_check_shows_what_the_rate_implies(tmp_path, cli):
    study = small_study(
        tmp_path,
        ["a"],
        "time_unit: coalescent\nmutation_rate_per_year: 1e-3\ngeneration_time: 0.001\n",
    )
    within, between = (
        column(load_study(study).observed, "pi_within")[0],
        column(load_study(study).observed, "pi_between")[0],
    )
    said = cli("check", study)
    assert f"size of {float(f'{within / 4e-6:.2g}'):,.0f} animals" in said.out
    assert f"parted {between / 2e-3:.2g} years ago" in said.out and "unusual" in said.err


def test_the_prior_that_all_split_in_a_period_is_that_of_the_draws(tmp_path):
    study = study_with(tmp_path, "mutation_rate_per_year: lognormal(2e-9, 1)")
    prior = TimePrior([study.model], study.clock, "years", 1)
    (row,) = all_in_period_table(
        prior, posterior_of([[6e4, 7e4], [6e4, 1]]), {"x": [5e4, 2e5]}
    ).itertuples()
    drawn = np.concatenate(
        [holds("5e4 < min(a, b) and max(all) < 2e5", ["a", "b"], one) for one in prior.draws()]
    )
    assert abs(z_of_mean(drawn, row.prior)) < Z_LIMIT and (row.posterior, row.mean_n_pairs) == (
        0.5,
        1.5,
    )


def test_small_gaps_make_a_long_pulse():
    table = pulse_spans_table(posterior_of([[1, 1.9, 2.8, 9]] * 50), resolution=1)
    assert table[["n_pulses", "n_pairs", "youngest", "oldest"]].values.tolist() == [
        [2, 3, 1, 2.8],
        [2, 1, 9, 9],
    ]
    assert list(table["span"]) == pytest.approx([1.8, 0])


@pytest.mark.parametrize(
    ("statement", "expected"),
    [
        ("max(a, b, x-1) / min(a,b,x-1) < 1.2", [True, False]),
        ("MAX(all) - min(all) == 1", [True, False]),
        ("max(a, 2 * min(b, 3)) == 10 and abs(-min(a)) > 0", [True, True]),
    ],
)
def test_the_oldest_and_the_youngest(statement, expected):
    assert (
        list(holds(statement, ["a", "b", "x-1"], np.array([[10, 11, 10.5], [10, 20, 10]])))
        == expected
    )


@pytest.mark.parametrize(
    "statement", ["max(a, 20,000) > 1", "max() > 1", "abs(a, b) > 1", "max(a, c) > 1"]
)
def test_functions_that_cannot_be_read(statement):
    with pytest.raises(InputError):
        holds(statement, ["a", "b"], np.ones((1, 2)))


@pytest.mark.parametrize(
    ("factors", "warns"), [([0.2, 1, 4], True), ([30, 60, 99], False), ([0.8, 1, 1.2], False)]
)
def test_a_prior_on_time_that_decides_the_answer(factors, warns):
    odds = 0.25 * np.array(factors)
    table = pd.DataFrame(
        {"time_factor": [0.5, 1, 2], "posterior": odds / (1 + odds), "bayes_factor": factors}
    )
    assert bool(time_prior_warnings(table.assign(prior=0.2, bayes_factor_bound=""))) == warns
