"""Chains whose lineages may be in either population, against exact sums, priors and integrals."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from scripts.verification import tree_density as exact

import plain_gene_trees as plain
from builders import SKEWED, layout, model
from dpplib.curves.gene_trees.chain import coalescent
from dpplib.curves.gene_trees.chain.forest import sort_nodes
from dpplib.curves.gene_trees.chain.pools import SCALES
from dpplib.curves.gene_trees.curve import fit_gene_trees
from dpplib.curves.gene_trees.data_sets import simulate_pair
from dpplib.curves.gene_trees.design import GeneTreeDesign
from dpplib.curves.gene_trees.estimate import new_chains
from dpplib.curves.gene_trees.history_pools import history_pools, values_at
from dpplib.curves.gene_trees.subsampling import subsampled
from dpplib.model.distributions import beta, exponential, fixed, gamma, lognormal
from dpplib.model.history import AncestralEpoch, Epoch, History
from dpplib.model.history_family import FLOW_BY_4_N_M, GENE_TREE_FAMILY, SIMPLE_SIZES, HistoryFamily
from dpplib.model.layout import Alignment, Layout
from dpplib.model.parameters import ParameterSpace
from dpplib.model.substitution import class_rates, gamma_shape
from dpplib.runtime.compiling import lean_entry_point
from dpplib.simulate.simulator import Simulator
from dpplib.summaries.sequences import Sequences
from plain_gene_trees import SHARES, distance

FAMILY = GENE_TREE_FAMILY
BY_4_N_M = HistoryFamily.of(SIMPLE_SIZES, FLOW_BY_4_N_M[:4], for_gene_trees=True)
CLOSE = 0.05  # about four times the error at which the chains stop


def design_of(base, family=FAMILY, seed=1):
    return GeneTreeDesign.of(base, list(range(base.n_pairs)), seed, family)


@lean_entry_point
def under_isolation(forest, populations, split, thetas):
    sort_nodes(forest, forest.loci[0])
    for side in range(2):
        coalescent.set_population(populations[side], split, thetas[side], 0.0, 0.0)
    coalescent.set_ancestor(populations[2], split, thetas[2])
    return coalescent.log_density(forest, forest.loci[0], populations)


@given(st.integers(0, 10**6), st.integers(2, 40))
def test_without_gene_flow_or_wrong_labels_the_density_is_that_of_isolation(seed, tips):
    rng = np.random.default_rng(seed)
    split, thetas = rng.exponential(0.01), rng.exponential(0.005, 3)
    history = History((Epoch(split, *thetas[:2]),), (AncestralEpoch(thetas[2]),))
    tree = exact.drawn_tree(history, tips, 0, rng)
    populations = np.zeros(3, coalescent.POPULATION)
    expected = under_isolation(exact.forest_of(tree), populations, split, thetas)
    assert exact.our_log_density(tree, history, 0) == pytest.approx(expected, abs=1e-8)


def test_the_density_is_near_the_exact_sum_over_the_places_of_lineages():
    rng, errors, if_ignored = np.random.default_rng(1), [], []
    flowing = replace(FAMILY, gene_flow=(("two_phases", 1),))
    for case in range(80):
        history = exact.drawn_history(replace(exact.DEMOGRAPHY, family=flowing), rng)
        tree = exact.drawn_tree(history, int(rng.integers(2, 8)), case % 2, rng)
        right = exact.exact_log_density(tree, history, 0.002)
        errors.append(exact.our_log_density(tree, history, 0.002) - right)
        epochs = tuple(one._replace(migration_1=0, migration_2=0) for one in history.descendants)
        if_ignored.append(
            exact.our_log_density(tree, history._replace(descendants=epochs), 0.002) - right
        )
    for share in (0.5, 0.9):
        assert np.quantile(np.abs(errors), share) < np.quantile(np.abs(if_ignored), share) / 10


@pytest.mark.parametrize("family", [FAMILY, BY_4_N_M], ids=["by moves", "by 4 N m"])
def test_the_pools_give_the_rates_of_the_familys_histories(family):
    (pools, drawn), rng = history_pools(family, 1), np.random.default_rng(1)
    for _ in range(200):
        positions, (split, *thetas) = rng.random((3, 1)), rng.lognormal(-5, 1, (4, 1))
        sizes, flow, ancestry = map(values_at, drawn, positions)
        courses = (*sizes["course"], *flow["course"])
        (member,) = (one for one in family.members if (one.sizes, one.gene_flow) == courses)
        values = dict(zip(("theta_1", "theta_2", "theta_ancestor"), thetas, strict=True))
        history = member.history(sizes | flow | ancestry | values | {"split": split})

        share, rows = rng.random(), (positions[:, 0] * len(pools.sizes)).astype(int)
        epoch = next(one for one in history.descendants if one.end > share * split)
        expected = [2 / epoch.theta_1, 2 / epoch.theta_2], [epoch.migration_1, epoch.migration_2]
        scales = np.ravel(thetas[:2]), np.mean(thetas[:2]), split
        for pool, row, rates in zip(pools[:2], rows, expected, strict=False):
            free = next(one for one in pool[row] if one["end"] > share)
            ours = sum(free[name] / scale for name, scale in zip(SCALES, scales, strict=True))
            assert ours == pytest.approx(np.ravel(rates))
        near, far = pools.ancestor[rows[2]]
        ours = split + near["end"] * thetas[2], near["size"] * thetas[2], far["size"] * thetas[2]
        (theta, end), (older, _) = history.ancestor
        assert np.ravel(ours) == pytest.approx(np.ravel([end, theta, older]))


def test_without_data_the_chain_returns_the_prior():
    own = gamma(4, 1)
    gene = Alignment("pair0", "mt", 2, 1, 1, ploidy=0.25, rate=own.mean, rate_prior=own)
    base = model(
        Layout((*layout(n1=3, n2=2, length=1).alignments, gene)),
        rate=gamma(5, 0.2),
        locus_rates=False,
    )
    no_data = list(map(plain.no_data, base.layout.alignments))
    ((curve, found),) = fit_gene_trees(design_of(base), no_data)

    assert np.abs(base.time.cdf(curve.time_quantiles(base.time, SHARES)) - SHARES).max() < CLOSE
    assert [one.posterior for one in found.histories.shares] == pytest.approx(
        [member.prior for member in FAMILY.members], abs=0.04
    )
    values, priors = ParameterSpace(base.demography).values(curve.alone.points), dict(FAMILY.priors)
    chosen = np.array(FAMILY.members)[FAMILY.picked(found.further["member"])]
    flows, grows = chosen[:, 1] == "two_phases", chosen[:, 0] == "exponential"
    for draws, prior in (
        (values["theta_1"], base.demography.theta),
        (values["theta_ancestor"], base.demography.theta),
        (values["rate"], base.demography.rate),
        (found.locus_rates[:, 1] * own.mean, own),
        (found.further["late_moves_1"][flows], priors["late_moves"]),
        (found.further["growth_2"][grows], priors["growth"]),
    ):
        assert stats.kstest(draws, prior.cdf).statistic < 2.5 / len(draws) ** 0.5 + 0.03


def one_from_each(differences, length):
    return plain.sequences("A" * length, "G" * differences + "A" * (length - differences))


def test_two_sequences_with_gene_flow_and_fast_sites_give_the_integral():
    """Draw gene trees from the prior with the other simulator, and weight them by the sequences."""
    hky = {"kappa": 6.0, "frequencies": SKEWED}
    base = model(layout(n1=1, n2=1, length=300, **hky), time=exponential(0.3), theta=gamma(2, 0.01))
    locus, (row,) = (
        plain.sequences("A" * 300, "G" * 27 + "C" * 27 + "A" * 246),
        base.layout.alignments,
    )
    ((curve, found),) = fit_gene_trees(design_of(base), [locus])

    rng, demography = np.random.default_rng(1), replace(base.demography, family=FAMILY)
    space = ParameterSpace(demography, base.time)
    values = space.values(space.draw_from_prior(rng, 60_000))
    histories = demography.histories(values, 1)
    ages = plain.coalescence_of_two(histories, 0.002, rng)
    rates = class_rates(gamma_shape(rng.random(len(ages))))

    def weights_with(rates):
        chances = plain.transitions(row, 2 * ages[:, None] * rates).mean(axis=1)
        logs = np.log(chances[:, 0]) @ [246, 27, 27, 0]
        return np.exp(logs - logs.max())

    ours, weights = curve.time_quantiles(base.time, SHARES), weights_with(rates)
    assert distance(ours, values["time"], weights) < CLOSE
    flows = histories.descendants["migration_1"].any(axis=1)
    assert found.histories.p_gene_flow == pytest.approx(
        np.average(flows, weights=weights), abs=0.06
    )
    assert distance(ours, values["time"], weights * ~flows) > 2 * CLOSE
    assert distance(ours, values["time"], weights_with(np.ones_like(rates))) > 2 * CLOSE


def test_a_stated_migration_and_bottleneck_give_the_integral():
    priors = {"migration": lognormal(0.3, 1), "bottleneck": beta(1, 2), "theta": gamma(2, 0.01)}
    base = model(layout(n1=1, n2=1, length=300), time=exponential(0.05), **priors)
    locus, (row,) = one_from_each(12, 300), base.layout.alignments
    ((curve, _),) = fit_gene_trees(design_of(base, None), [locus])

    simulator = Simulator(base, seed=1)
    given_ = simulator.parameters(range(60_000))
    histories = simulator.histories(given_).histories.flattened().in_steps(20)
    ages = plain.coalescence_of_two(histories, 0, np.random.default_rng(1))
    logs = plain.log_likelihood(row, locus.calls, [(0, 1)], [0, 0, ages])
    weights = np.exp(logs - logs.max())
    assert distance(curve.time_quantiles(base.time, SHARES), given_.times[:, 0], weights) < CLOSE
    migration = ParameterSpace(base.demography).values(curve.alone.points)["migration"]
    theirs = given_.pairs[:, 0, base.parameter_columns["migration"]]
    assert distance(np.quantile(migration, SHARES), theirs, weights) < 0.1


@pytest.mark.parametrize("seed", range(3))
def test_the_likelihood_with_rates_among_sites_is_that_of_the_tree(seed):
    row = Alignment("p", "l", 4, 2, 30, 3.0, SKEWED, kappa_is_estimated=True)
    rng = np.random.default_rng(seed)
    calls = rng.choice(np.array([0, 1, 2, 4, 8], np.uint8), (6, 30))
    calls[:, 10:] = calls[0, 10:]
    chains = new_chains(
        design_of(model(Layout((row,)))), [plain.no_data(row)._replace(calls=calls)]
    )
    chains.run_round(tunes=True)

    (locus,), nodes = chains.chains[0].forest.loci, chains.chains[0].forest.nodes[1:]
    logs = chains.chains[0].parameters.logs
    row = row._replace(kappa=np.exp(logs[locus["kappa"]]))
    children = list(zip(nodes["left"][6:] - 1, nodes["right"][6:] - 1, strict=True))
    assert locus["class_rates"] == pytest.approx(
        plain.quarter_means(gamma_shape(logs[locus["evenness"]])), abs=0.02
    )
    by_class = [
        [
            plain.log_likelihood(row, column[:, None], children, rate * nodes["age"])
            for column in calls.T
        ]
        for rate in locus["class_rates"]
    ]
    assert locus["log_likelihood"] == pytest.approx(np.log(np.exp(by_class).mean(axis=0)).sum())
    assert row.kappa != 3


@pytest.mark.parametrize("unphased", [False, True], ids=["haploid", "unphased"])
def test_a_wrong_label_is_named_and_leaves_the_time_old(unphased):
    base = model(layout(n1=6, n2=4, length=600), time=exponential(0.02), theta=gamma(3, 0.001))
    (locus,) = simulate_pair(Simulator(replace(base, time=fixed(0.03)), seed=1), 0, "pair0")
    migrants = [0, 1] if unphased else [0]
    locus.calls[migrants] = locus.calls[-len(migrants) :]
    locus = locus._replace(unphased=np.arange(0, 10 * unphased, 2))
    ((curve, found),) = fit_gene_trees(design_of(base), [locus], trees=True)
    young, old = curve.time_quantiles(base.time, np.array([0.025, 0.975]))
    assert 0.002 < young < 0.03 < old
    assert np.flatnonzero(found.mean_trees[0].p_migrant > 0.5).tolist() == migrants

    ((isolated, _),) = fit_gene_trees(design_of(base, None), [locus])
    assert isolated.median_time(base.time) < 0.002


@given(st.integers(1, 60), st.integers(1, 60), st.sampled_from([1, 8, 30]), st.booleans())
def test_thinning_keeps_whole_animals_and_the_same_at_each_locus(first, second, loci, diploid):
    copies = 1 + diploid
    base = model(layout(loci=loci, n1=first * copies, n2=second * copies, length=1))
    animals = np.arange(first + second).repeat(copies)
    unphased = np.arange(0, len(animals) * diploid, 2)
    locus = Sequences(animals[:, None], [f"s{animal}" for animal in animals], unphased)
    design, kept = subsampled(design_of(base), [locus] * loci)

    row, most = design.model.layout.alignments[0], {1: 30, 8: 25, 30: 10}[loci] // copies
    assert (row.n1, row.n2) == (min(first, most) * copies, min(second, most) * copies)
    assert (kept[0].calls[: row.n1] < first).all() and (kept[0].calls[row.n1 :] >= first).all()
    assert all(one.names == [f"s{animal}" for (animal,) in kept[0].calls] for one in kept)
    assert kept[0].unphased.tolist() == list(range(0, (row.n1 + row.n2) * diploid, 2))
