"""The prior and the posterior of splits in trees."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from scripts.verification.tree_sampler import (
    FIVE_SPLITS,
    NINE_SPLITS,
    PRIORS,
    enumerated,
    forest_of,
    gaps_from_enumeration,
    sampled,
    sharing_in,
    time_prior,
)

from dpplib.curves.curve import Curve
from dpplib.model.distributions import exponential, fixed, lognormal
from dpplib.model.forest import NO_PARENT, Forest
from dpplib.model.partitions import PartitionPrior
from dpplib.posterior.factorized.combine import combine_curves
from dpplib.posterior.factorized.split_curves import mean_curve, pairs_across_table
from dpplib.posterior.split_priors import log_grouping_factors, prior_sharing

CURVES = np.random.default_rng(2).lognormal(0, 1.2, (len(FIVE_SPLITS), 5))
TIME = exponential(1.0)


def bell(median, sigma):
    times = np.geomspace(1e-3, 30, 600)
    logs = -((np.log(times / median) / sigma) ** 2) / 2
    return Curve(times, 1e-9, logs[None], np.zeros((1, len(times))), is_sparse=True)


def model_of(forest, prior):
    return replace(time_prior(forest, prior).models[0], time=TIME)


@pytest.mark.parametrize("prior", PRIORS.values(), ids=PRIORS)
def test_without_data_the_sampler_gives_the_stated_prior(prior):
    forest = forest_of(NINE_SPLITS)
    found = sampled(forest, prior, np.ones((9, 4)), 30_000)
    assert found.n_events == pytest.approx(prior.n_events_probabilities(9), abs=0.01)
    direct = prior_sharing(time_prior(forest, prior))
    assert sharing_in(found.events) == pytest.approx(direct, abs=0.025)
    assert np.ptp(direct[np.triu_indices(9, 1)]) > 0.1  # So the prior of pairs would fail.


@pytest.mark.parametrize("prior", PRIORS.values(), ids=PRIORS)
def test_the_sampler_agrees_with_enumeration(prior):
    grouping, time = gaps_from_enumeration(FIVE_SPLITS, prior, CURVES, 40_000)
    assert grouping < 0.01 and time < 0.006


def test_enumeration_tells_the_prior_from_one_that_only_forbids_disorder():
    prior = PRIORS["Dirichlet"]
    as_pairs = sampled(forest_of([NO_PARENT] * 5), prior, CURVES, 40_000)
    in_order = (as_pairs.times[:, :3] <= as_pairs.times[:, FIVE_SPLITS[:3]]).all(axis=1)
    one_event = (as_pairs.events[in_order] == 0).all(axis=1).mean()
    assert one_event > 2 * enumerated(FIVE_SPLITS, prior, CURVES).groupings[0, 0, 0, 0, 0]


def test_each_groupings_prior_is_that_of_enumeration():
    prior, forest = PRIORS["uniform"], forest_of(FIVE_SPLITS)
    exact = enumerated(FIVE_SPLITS, prior, np.ones((5, 2))).groupings
    groupings = list(map(np.array, exact))
    factors = log_grouping_factors(forest, groupings, np.random.default_rng(1))
    as_pairs = [prior.log_probability(np.bincount(one).tolist()) for one in groupings]
    assert np.exp(as_pairs + factors) == pytest.approx(list(exact.values()), rel=0.03)


@given(st.lists(st.integers(0, 3), min_size=1, max_size=12), st.integers(0, 99))
def test_dealing_keeps_the_times_and_puts_them_in_order(steps, seed):
    parents = [i + step if 0 < step < len(steps) - i else NO_PARENT for i, step in enumerate(steps)]
    rng = np.random.default_rng(seed)
    times = rng.integers(5, size=(20, len(parents))).astype(float)
    dealt = forest_of(parents).deal(times, rng)
    assert np.array_equal(np.sort(dealt), np.sort(times))
    for split, parent in enumerate(parents):
        assert parent == NO_PARENT or (dealt[:, split] <= dealt[:, parent]).all()


def test_a_child_whose_data_make_it_far_older_than_its_parent_shares_its_event():
    model = model_of(forest_of([1, NO_PARENT]), PRIORS["Dirichlet"])
    posterior = combine_curves(model, {"s0": bell(2, 0.05), "s1": bell(1, 0.05)}, seed=1)
    assert (posterior.times[:, 0] <= posterior.times[:, 1]).all()
    assert posterior.n_events[0] > 0.95
    assert np.median(posterior.times) == pytest.approx(2**0.5, rel=0.02)


def test_the_mean_gives_each_pair_half_the_mass_though_their_priors_differ():
    mean = mean_curve([bell(0.5, 0.1), bell(4, 0.05)], TIME)
    quartiles = mean.time_quantiles(TIME, np.array([0.25, 0.75]))
    assert quartiles == pytest.approx([0.5, 4], rel=0.02)


def test_pairs_whose_intervals_do_not_overlap_disagree():
    first, second = forest_of([1, NO_PARENT]).splits
    forest = Forest((replace(first, pairs=("a", "b")), replace(second, pairs=("c", "d"))))
    curves = {"a": bell(1, 0.1), "b": bell(1.2, 0.1), "c": bell(2, 0.1), "d": bell(4, 0.1)}
    assert list(pairs_across_table(forest, curves, TIME)["disagrees"]) == [False, False, True, True]


def test_a_taxons_splits_share_one_draw_of_its_rate():
    """The data fix each product of rate and time, so the posterior of the rate is known."""
    splits = [replace(one, rate=lognormal(1, 0.4)) for one in forest_of([1, NO_PARENT]).splits]
    model = model_of(Forest(tuple(splits)), PartitionPrior("dirichlet", fixed(1)))
    times = combine_curves(model, {"s0": bell(0.5, 0.03), "s1": bell(2, 0.03)}, seed=1).times
    assert np.log(times[:, 1] / times[:, 0]).std() == pytest.approx(0.03 * 2**0.5, rel=0.1)
    logs = np.linspace(-2, 2, 2001)
    weights = stats.norm.pdf(logs, scale=0.4) * np.exp(-2.5 * np.exp(-logs) - 2 * logs)
    mean = np.average(logs, weights=weights)
    spread = np.average((logs - mean) ** 2, weights=weights) ** 0.5
    assert np.log(2 / times[:, 1]).mean() == pytest.approx(mean, abs=0.02)
    assert np.log(times[:, 1]).std() == pytest.approx(spread, rel=0.06)
