"""The kernel's coalescent with recombination, against msprime and theory."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from builders import (
    SKEWED,
    Z_LIMIT,
    agree,
    column,
    layout,
    model,
    simulate,
    with_rows,
    z_of_difference,
    z_of_mean,
)
from dpplib.errors import InputError
from dpplib.model.distributions import beta, exponential, fixed, uniform
from dpplib.model.layout import Constraint
from dpplib.simulate import recombining_kernel
from dpplib.simulate.simulator import Simulator
from dpplib.simulate.site_kernel import Calls
from dpplib.simulate.sites import simulate_sites
from dpplib.study.load import load_study
from dpplib.summaries.sites import site_statistics
from studies import PRIORS, write

RATE = 0.01
KNOWN = {"time": fixed(0.01), "theta": fixed(0.05), "recombination": fixed(RATE)}
CASES = {
    "isolation": model(layout(length=400, kappa=8.0, frequencies=SKEWED), **KNOWN),
    "bottleneck": model(layout(length=400), bottleneck=beta(20, 40), **KNOWN),
    "migration": model(
        layout(length=400),
        migration=fixed(1.5),
        bottleneck=beta(30, 10),
        **KNOWN | {"time": fixed(0.2)},
    ),
}


def with_rate(base, rate):
    return replace(base, demography=replace(base.demography, recombination=fixed(rate)))


def spread_agrees(ours, theirs):
    """Recombination leaves the means as they are, and narrows the spread among loci."""
    ours, theirs = (np.abs(x - ours.mean(axis=0)) for x in (ours, theirs))
    return np.abs(z_of_difference(ours, theirs)).max() < Z_LIMIT


@pytest.mark.parametrize("case", CASES)
def test_it_agrees_with_msprime_and_a_wrong_rate_does_not(case):
    base = CASES[case]
    expected, ours = simulate(base, 1500, seed=2, engine="msprime"), simulate(base, 20_000)
    assert agree(ours, expected) and spread_agrees(ours, expected)
    for wrong in (RATE / 3, RATE * 3):
        assert not spread_agrees(simulate(with_rate(base, wrong), 20_000), expected)


@pytest.mark.parametrize("rho", [0.3, 3.0])
def test_two_sites_are_as_correlated_as_griffiths_found(rho):
    """Griffiths (1981) gives the covariance of two copies' times at sites rho apart.

    With mean times of 1, it is (rho + 18) / (rho^2 + 13 rho + 18). Over a long locus it sets the
    variance of the number of differences. The SMC would give 1 / (1 + rho).
    """
    sites, theta, draws = 20_000, 0.001, 60_000
    base = model(
        layout(n1=1, n2=1, length=sites),
        time=fixed(1e-12),
        theta=fixed(theta),
        recombination=fixed(rho / sites),
    )
    differences = column(simulate(base, draws), "pi_between")[:, 0] * sites
    mean = sites * theta / (1 + 4 * theta / 3)

    def z(total):
        x = (np.arange(1000) + 0.5) / 1000
        covariance = np.mean(
            2 * (1 - x) * (total * x + 18) / ((total * x) ** 2 + 13 * total * x + 18)
        )
        return abs(z_of_mean((differences - mean) ** 2, mean + mean**2 * covariance))

    assert abs(z_of_mean(differences, mean)) < Z_LIMIT
    assert z(rho) < Z_LIMIT < z(rho + 1.5)


def test_a_locus_that_does_not_recombine_has_one_tree():
    base = CASES["migration"]
    mixed = replace(base, layout=layout(loci=2, length=400))
    rows = mixed.layout.alignments[0], mixed.layout.alignments[1]._replace(recombines=False)
    mixed = replace(
        mixed,
        layout=type(mixed.layout)(rows),
        demography=replace(base.demography, locus_rates=False),
    )
    drawn, one_tree = simulate(mixed, 8000), simulate(with_rate(base, 0), 8000, seed=2)
    assert agree(drawn[:, 1:], one_tree) and spread_agrees(drawn[:, 1:], one_tree)
    assert not spread_agrees(drawn[:, :1], one_tree)
    assert not with_rows(base, recombines=False).recombines
    assert with_rows(with_rate(base, 0), constraint=Constraint(recombination=RATE)).recombines


@pytest.mark.parametrize("bottleneck", [0.02, 0.7])
def test_thinned_coalescences_follow_a_growing_population(bottleneck):
    """Two copies differ by twice their mean time of coalescence, whatever the recombination."""
    theta, split, share = 0.002, 0.002, 0.9
    base = model(
        layout(n1=12, n2=12, length=2000),
        time=fixed(split),
        theta=fixed(theta),
        recombination=fixed(theta / 10),
    )
    known = Constraint(bottleneck_1=bottleneck, bottleneck_2=bottleneck, bottleneck_time=share)
    within = column(simulate(with_rows(base, constraint=known), 100_000), "pi_within")

    times, step = np.linspace(0, 20 * theta, 400_000, endpoint=False, retstep=True)
    growing = bottleneck ** np.minimum(times / (0.95 * share * split), 1)
    sizes = theta * np.where(times < split, growing, 1)
    apart = np.exp(-np.cumsum(2 * step / sizes))
    # Jukes-Cantor: differences grow at the rate 2 exp(-8 t / 3).
    expected = np.sum(apart * 2 * np.exp(-8 * times / 3) * step)
    assert abs(z_of_mean(within, expected)) < Z_LIMIT


def test_a_sheet_turns_it_off(tmp_path):
    def flags(*cells):
        sheet = "pair,locus,n1,n2,length,Recombines\n"
        sheet += "".join(f"p,l{i},3,3,100,{cell}\n" for i, cell in enumerate(cells))
        study = f"alignments: sheet.csv\n{PRIORS}  recombination: 0.01\n"
        path = write(tmp_path, {"study.yaml": study, "sheet.csv": sheet})
        return [row.recombines for row in load_study(path, need_data=False).layout.alignments]

    assert flags("no", "FALSE", "0", "Off") == [False] * 4
    assert flags("", "NA", "Yes", "TRUE") == [True] * 4
    with pytest.raises(InputError, match=r"line 2.*recombines: found 'rarely'"):
        flags("rarely")


def test_simulated_sites_have_the_statistics_of_whole_loci():
    base, loci = CASES["bottleneck"], 4000
    many = replace(base, layout=layout(loci=loci, length=400))
    many = replace(many, demography=replace(base.demography, locus_rates=False, bottleneck=None))
    calls = Calls(
        np.arange(loci).repeat(2), np.tile([5, 4], (2 * loci, 1)), np.tile([150, 250], loci)
    )
    sites = simulate_sites(Simulator(many, seed=3), 0, 0, calls)
    ours = site_statistics(sites, np.full(loci, 5), np.full(loci, 4))
    (expected,) = simulate(many, 1)
    assert agree(ours, expected) and spread_agrees(ours, expected)
    assert not spread_agrees(ours, simulate(with_rate(many, RATE / 3), 1)[0])


@given(
    n1=st.integers(1, 70),
    n2=st.integers(1, 70),
    length=st.integers(1, 200),
    theta=st.sampled_from([1e-9, 0.01, 2.0]),
    migration=st.sampled_from([0, 3]),
    rate=st.sampled_from([1e-6, 0.01, 0.3]),
)
def test_any_layout_gives_possible_statistics(n1, n2, length, theta, migration, rate):
    base = model(
        layout(n1=n1, n2=n2, length=length),
        time=exponential(theta),
        theta=uniform(theta / 2, theta),
        bottleneck=uniform(0, 1),
        migration=fixed(migration),
        recombination=fixed(rate),
    )
    drawn = simulate(base, 3)
    sites = column(drawn, "theta_w") * length * (1 / np.arange(1, n1 + n2)).sum()
    assert np.allclose(sites, sites.round()) and sites.max() <= length + 1e-6
    assert np.all((column(drawn, "pi_between") >= 0) & (column(drawn, "pi_between") <= 1 + 1e-12))


def test_running_out_of_room_changes_no_draw():
    """The first draw has to find more room, which the same draw then has from the start."""
    base = model(layout(length=3000), **KNOWN | {"recombination": fixed(0.1)})
    *_, drawn = next(Simulator(base, seed=1).simulate(np.array([7, 7])))
    assert recombining_kernel._FIRST_ROOM < 3000 * 0.1 * 9
    np.testing.assert_array_equal(drawn[0], drawn[1])
