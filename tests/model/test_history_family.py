"""The family's histories mean what their parameters say."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from builders import Z_LIMIT, column, layout, model, simulate, z_of_mean
from dpplib.model.distributions import fixed, lognormal
from dpplib.model.history import Histories
from dpplib.model.history_family import FLOW_BY_4_N_M, SIMPLE_SIZES, HistoryFamily
from dpplib.model.parameters import ParameterSpace
from dpplib.simulate.simulator import Simulator
from dpplib.simulate.tables import draw_tables

FAMILY = HistoryFamily.of(SIMPLE_SIZES, FLOW_BY_4_N_M)  # that of release 0.3


def drawn(family, seed, count=5):
    base = model(family=family)
    space = ParameterSpace(base.demography, base.time)
    values = space.values(space.draw_from_prior(np.random.default_rng(seed), count))
    return values, base.demography.histories(values, 1)


@given(st.sampled_from(FAMILY.members), st.integers(0, 1000))
def test_theta_gives_the_drift_and_flow_share_the_time_with_gene_flow(member, seed):
    values, histories = drawn(FAMILY.only(member), seed)
    epochs, durations = histories.descendants, histories.durations
    assert histories.split == pytest.approx(values["time"])
    for side in "12":
        drift = values["time"] / values[f"theta_{side}"] + values.get(f"founder_drift_{side}", 0)
        assert (durations / epochs[f"theta_{side}"]).sum(axis=1) == pytest.approx(drift)
    flows = epochs["migration_1"] > 0
    share = values.get("flow_share", member.gene_flow == "constant")
    assert (durations * flows).sum(axis=1) == pytest.approx(share * values["time"])
    assert flows[:, 0].all() == (member.gene_flow in ("constant", "recent"))
    assert flows[:, -1].all() == (member.gene_flow in ("constant", "early"))
    assert (epochs["migration_1"] * values["theta_1"][:, None]).max() <= 3 + 1e-9


@given(st.integers(0, 1000))
def test_the_default_history_has_the_sizes_drift_and_moves_that_its_parameters_say(seed):
    (member,) = (family := HistoryFamily.of(["steps"], ["two_phases"])).members
    values, histories = drawn(family, seed)
    epochs, durations, time = histories.descendants, histories.durations, values["time"]
    odds, migration = values["last_change_odds"], member.migration(values | {"split": time})
    for place, side in enumerate("12"):
        thetas = epochs[f"theta_{side}"]

        def theta_at(share, thetas=thetas):
            return thetas[np.arange(5), (epochs["end"] < (share * time)[:, None]).sum(axis=1)]

        last_change = values["change_time"] * odds / (1 + odds)
        today, middle = theta_at(last_change * 0.999), theta_at(last_change * 1.001)
        assert today / middle == pytest.approx(values[f"last_change_{side}"])
        first = theta_at(values["change_time"] * 1.001)
        assert middle / first == pytest.approx(values[f"size_change_{side}"])
        drift = time / values[f"theta_{side}"] + values[f"founder_drift_{side}"]
        assert (durations / thetas).sum(axis=1) == pytest.approx(drift)
        moves = sum(np.minimum(values[f"{when}_moves_{side}"], 5) for when in ("early", "late"))
        assert (durations * epochs[f"migration_{side}"]).sum(axis=1) == pytest.approx(moves)
        assert migration[:, place] == pytest.approx(moves / time * values[f"theta_{side}"])


def test_a_draw_from_the_whole_family_is_that_of_its_member():
    values, histories = drawn(FAMILY, 1, 60)
    for case, place in enumerate(FAMILY.picked(values["member"])):
        own = {name: value[[case]] for name, value in values.items()}
        alone = Histories.of(FAMILY.members[place].history(own | {"split": own["time"]})).one(0)
        assert [e for e in histories.one(case).descendants if e.end] == list(alone.descendants)
        assert histories.one(case).unsampled == alone.unsampled


def test_the_ancestor_has_the_diversity_of_its_theta():
    """Without gene flow, the populations differ by twice the time and that diversity."""
    family = HistoryFamily(gene_flow=(("none", 1),))
    base = model(layout(length=2000), time=fixed(0.0002), theta=fixed(0.001), family=family)
    between = column(simulate(base, 20_000), "pi_between")
    assert abs(z_of_mean(between, 0.0014)) < Z_LIMIT < abs(z_of_mean(between, 0.0013))


def test_genes_from_a_third_population_add_their_share_of_its_age_to_the_differences():
    priors = {"unsampled_share": fixed(0.4), "unsampled_age": fixed(2), "ancestor_change": fixed(1)}
    family = replace(
        FAMILY,
        gene_flow=(("unsampled_1", 1),),
        priors=tuple((dict(FAMILY.priors) | priors).items()),
    )
    base = model(layout(length=2000), time=fixed(0.0002), theta=fixed(0.001), family=family)
    between = column(simulate(base, 20_000), "pi_between")
    expected = 0.001 + 2 * 0.0002 * (1 + 0.4 * 2)
    assert abs(z_of_mean(between, expected)) < Z_LIMIT < abs(z_of_mean(between, 0.0014))


def test_simulations_name_each_history_and_draw_it_by_its_weight():
    (table,) = draw_tables(Simulator(model(family=FAMILY), seed=1), range(6000))
    counts = table.groupby(["sizes", "gene_flow"]).size()
    found = [counts[member.sizes, member.gene_flow] for member in FAMILY.members]
    weights = np.append(np.outer([0.4, 0.2, 0.2, 0.2], [0.45, 0.15, 0.15, 0.15]), [0.05, 0.05])
    assert stats.chisquare(found, 6000 * weights).pvalue > 1e-3
    assert (table["migration_1"].isna() == table["gene_flow"].str.match("none|unsampled")).all()
    expected = stats.lognorm(1.3, scale=0.1)
    assert stats.kstest(table["founder_drift_2"].dropna(), expected.cdf).pvalue > 1e-3


def test_the_lognormal_is_scipys():
    ours, theirs, shares = lognormal(0.3, 1.2), stats.lognorm(1.2, scale=0.3), [0.01, 0.4, 0.9]
    assert ours.quantile(shares) == pytest.approx(theirs.ppf(shares))
    assert ours.cdf([0, 0.1, 2]) == pytest.approx(theirs.cdf([0, 0.1, 2]))
    assert ours.scaled(5).mean == pytest.approx(5 * theirs.mean())
