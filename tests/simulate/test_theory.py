"""Both engines against closed forms and numerical integrals of coalescent theory."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate, linalg

from builders import SKEWED, Z_LIMIT, column, layout, model, simulate, z_of_mean
from dpplib.model.distributions import exponential, fixed, uniform
from dpplib.model.layout import Comparison, Constraint

ENGINES = [("kernel", 100_000), ("msprime", 600)]


def generator(kappa, frequencies):
    f = np.array(frequencies)
    q = np.array([[f[j] * (kappa if abs(i - j) == 2 else 1) for j in range(4)] for i in range(4)])
    np.fill_diagonal(q, 0)
    np.fill_diagonal(q, -q.sum(axis=1))
    return q / -(f @ np.diag(q))


def difference(time, kappa=8.0, frequencies=SKEWED):
    """Of two sequences whose ancestor lived `time` ago."""
    return 1 - np.array(frequencies) @ np.diag(
        linalg.expm(2 * time * generator(kappa, frequencies))
    )


def after(split, theta):
    return integrate.quad(lambda x: np.exp(-x) * difference(split + x * theta / 2), 0, 40)[0]


def constant_model(time, theta, ancestor, **row):
    sample = layout(kappa=8.0, frequencies=SKEWED, **row)
    return model(sample, time=fixed(time), theta=fixed(theta), ancestral_theta=fixed(ancestor))


@pytest.mark.parametrize(("engine", "draws"), ENGINES)
@pytest.mark.parametrize(("time", "theta"), [(0.002, 0.01), (0.05, 0.02), (0.4, 0.3)])
def test_difference_between_populations(engine, draws, time, theta):
    between = column(
        simulate(constant_model(time, theta, 2 * theta), draws, 1, engine), "pi_between"
    )
    assert abs(z_of_mean(between, after(time, 2 * theta))) < Z_LIMIT
    assert abs(z_of_mean(between, after(time, theta))) > Z_LIMIT  # a wrong ancestor is noticed


@pytest.mark.parametrize(("engine", "draws"), ENGINES)
def test_ploidy_scales_thetas_and_rate_scales_everything(engine, draws):
    base = constant_model(0.01, 0.01, 0.02, ploidy=0.25, rate=4.0)
    between = column(simulate(base, draws, 2, engine), "pi_between")
    assert abs(z_of_mean(between, after(0.04, 0.02))) < Z_LIMIT
    assert abs(z_of_mean(between, after(0.01, 0.02))) > Z_LIMIT


def test_a_saturated_locus():
    base = constant_model(0.01, 4.0, 4.0, length=40, n1=12, n2=12)
    assert abs(z_of_mean(column(simulate(base, 20_000), "pi_between"), after(0.01, 4.0))) < Z_LIMIT


@pytest.mark.parametrize("n", [2, 20, 82, 300])
def test_segregating_sites_follow_watterson(n):
    theta = 1e-5  # so low that sites are hit once
    base = constant_model(1e-12, theta, theta, n1=n // 2, n2=n // 2, length=10**6)
    assert abs(z_of_mean(column(simulate(base, 30_000), "theta_w"), theta)) < Z_LIMIT


@pytest.mark.parametrize(("engine", "draws"), ENGINES)
def test_diversity_through_a_bottleneck(engine, draws):
    theta, split, zeta, when = 0.03, 0.004, 0.02, 0.6

    def expected(growth_end):
        times = np.linspace(0, split, 4001)
        rate = 2 / (theta * zeta ** np.minimum(times / growth_end, 1))
        survival = np.exp(-integrate.cumulative_trapezoid(rate, times, initial=0))
        seen = np.interp(times, times[::200], [difference(time) for time in times[::200]])
        return np.trapezoid(rate * survival * seen, times) + survival[-1] * after(split, 0.01)

    constraint = Constraint(bottleneck_1=zeta, bottleneck_time=when)
    base = constant_model(split, theta, 0.01, length=4000, constraint=constraint)
    within = column(simulate(base, draws, 3, engine), "pi_1")
    assert abs(z_of_mean(within, expected(0.95 * when * split))) < Z_LIMIT
    wrong_share = 1.0 if engine == "kernel" else 0.5
    assert abs(z_of_mean(within, expected(wrong_share * when * split))) > Z_LIMIT


@pytest.mark.parametrize(("engine", "draws"), ENGINES)
def test_island_model(engine, draws):
    """Two demes for ever: diversity is 2 theta within, and theta (2 + 1 / M) between."""
    theta, migration = 1e-5, 0.5
    base = model(
        layout(length=10**6), time=fixed(1), theta=fixed(theta), migration=fixed(migration)
    )
    statistics = simulate(base, draws, 4, engine)
    between = column(statistics, "pi_between")
    assert abs(z_of_mean(column(statistics, "pi_within"), 2 * theta)) < Z_LIMIT
    assert abs(z_of_mean(between, theta * (2 + 1 / migration))) < Z_LIMIT
    assert abs(z_of_mean(between, theta * (2 + 1 / (2 * migration)))) > Z_LIMIT


def test_units_of_recombination():
    """The original gave an SD of 0.0193 here; half the rate gives 0.0227, and twice 0.0164."""
    sample = layout(n1=1, n2=1, length=4000, kappa=2.0, ploidy=0.25, rate=4.0)
    base = model(
        sample,
        time=fixed(0.01 * 0.02),
        theta=fixed(0.02),
        ancestral_theta=fixed(0.03),
        recombination=fixed(0.001),
    )
    assert column(simulate(base, 2500), "pi_between").std() == pytest.approx(0.0193, abs=0.0015)


@given(
    n1=st.integers(1, 70),
    n2=st.integers(1, 70),
    length=st.integers(1, 300),
    kappa=st.floats(0.1, 80),
    theta=st.sampled_from([1e-9, 0.01, 5.0]),
    migration=st.sampled_from([0, 3]),
    frequencies=st.sampled_from([SKEWED, (0.5, 0.5, 0.0, 0.0), (0.97, 0.01, 0.01, 0.01)]),
)
def test_statistics_obey_their_identities(n1, n2, length, kappa, theta, migration, frequencies):
    base = model(
        layout(n1=n1, n2=n2, length=length, kappa=kappa, frequencies=frequencies),
        theta=exponential(theta),
        bottleneck=uniform(0, 1),
        migration=fixed(migration),
    )
    pi, theta_w, net, _, between, within = simulate(base, 20)[:, 0, :6].T
    n = n1 + n2
    sites = theta_w * length * (1 / np.arange(1, n)).sum()
    assert np.allclose(sites, sites.round()) and sites.max() <= length + 1e-6
    assert np.all((between >= 0) & (between <= 1 + 1e-12) & (within >= 0) & (net <= between))
    share_between = n1 * n2 / (n * (n - 1) / 2)
    assert np.allclose(pi, share_between * between + (1 - share_between) * within)


@pytest.mark.parametrize("recombination", [0, 0.01])
def test_one_population_counts_all_its_variable_sites(recombination):
    base = model(
        layout(n1=6, n2=0, comparison=Comparison.SIZE_CHANGE),
        theta=fixed(0.2),
        recombination=fixed(recombination),
    )
    drawn = simulate(base, 50)
    assert column(drawn, "theta_w") == pytest.approx(column(drawn, "theta_w_1"))
    assert column(drawn, "theta_w").min() > 0
