"""Sharded and many-query rejection against brute force."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from builders import column, layout, model, simulate, source
from dpplib.model.distributions import exponential
from dpplib.model.layout import Layout
from dpplib.posterior.rejection import batch, search
from dpplib.posterior.rejection.adjustment import adjust_posterior
from dpplib.posterior.rejection.glm import model_ranks
from dpplib.posterior.rejection.nearest import NearestDraws, accept_draws, merge, screen_draws
from dpplib.posterior.rejection.sampling import Sampler, Scales, distance_weights, measure_scales
from dpplib.posterior.rejection.table import simulate_table
from dpplib.posterior.replicates import against_truth, by_true_model, replicates_table
from dpplib.simulate.simulator import simulate_data_sets
from dpplib.summaries.definitions import PAPER_STATISTICS, StatisticsChoice
from dpplib.summaries.features import feature_vectors

UNEVEN = Layout(tuple(layout(4, loci=3).alignments[i] for i in (9, 0, 4, 1, 3, 6, 11, 2)))


def options(sorted=False, moments=1, statistics=PAPER_STATISTICS):
    return StatisticsChoice(tuple(statistics), moments, sorted)


def plain_vectors(sample, statistics, summary):
    groups = sample.rows_of_pairs if summary.moments else [[i] for i in range(statistics.shape[1])]
    powers = range(1, max(summary.moments, 1) + 1)
    vectors = []
    for draw in np.nan_to_num(statistics):
        units = [draw[list(rows)] for rows in groups]
        if summary.sorted:
            units.sort(
                key=lambda unit: sum(x * (1 / len(unit)) for x in column(unit, "pi_between"))
            )
        vectors.append(
            [
                (column(u, name) ** p).mean()
                for u in units
                for name in summary.statistics
                for p in powers
            ]
        )
    return np.array(vectors)


@pytest.mark.parametrize(
    ("sample", "summary"),
    [
        (layout(6), options()),
        (layout(6), options(sorted=True)),
        (layout(3, n1=1, n2=2, length=20), options(True, statistics=["pi", "sd_tajima", "pi_1"])),
        (UNEVEN, options(moments=0)),
        (UNEVEN, options(sorted=True, moments=0)),
        (UNEVEN, options(sorted=True, moments=3, statistics=["pi_net", "tajima_d"])),
    ],
)
def test_shards_that_give_up_early_accept_what_brute_force_does(sample, summary):
    base = model(sample)
    observed = simulate(base, 1, seed=9)
    vectors = plain_vectors(sample, simulate(base, 3000), summary)
    sd = vectors[:500].std(axis=0, ddof=1)
    gaps = (vectors - plain_vectors(sample, observed, summary))[:, sd > 0] / sd[sd > 0]
    distances = (gaps**2).sum(axis=1)

    sampler = Sampler(source(base), summary)
    scales = [measure_scales(sampler, draws) for draws in (range(130), range(130, 500))]
    target = {"observed": observed[0], "weights": distance_weights(scales), "accept": 40}
    shards = [screen_draws(sampler, range(400), **target)]
    shards += [
        screen_draws(sampler, draws, **target, earlier=shards[:1])
        for draws in (range(400, 900), range(900, 3000))
    ]
    nearest = merge(shards, 40).settle()
    np.testing.assert_allclose(nearest.squared_distances, np.sort(distances)[:40], atol=1e-12)
    np.testing.assert_allclose(distances[nearest.draws], np.sort(distances)[:40], atol=1e-12)


def test_on_equal_distance_the_earlier_draw_wins():
    shards = [
        NearestDraws(np.array([7, 9]), np.array([1.0, 0.5])),
        NearestDraws(np.array([2, 3]), np.array([1.0, 1.0])),
    ]
    assert merge(shards, 3).settle().draws.tolist() == [9, 2, 3]


def test_a_statistic_that_never_varies_has_no_weight():
    scales = Scales(n_draws=5, mean=np.array([0.0, 2.0]), squares=np.array([0.0, 16.0]))
    assert distance_weights([scales]).tolist() == [0, 0.5]


@given(
    rows=st.integers(1, 3000),
    width=st.integers(1, 40),
    accept=st.integers(1, 200),
    kind=st.sampled_from(["smooth", "tied", "far from zero", "sorted"]),
    seed=st.integers(0, 99),
)
def test_many_queries_match_brute_force(rows, width, accept, kind, seed):
    rng = np.random.default_rng(seed)
    table = rng.normal(size=(rows + 9, 1)) + rng.normal(size=(rows + 9, width))
    table = {"tied": table.round(), "far from zero": table + 1e4}.get(kind, table).astype(
        np.float32
    )
    queries, table = table[:9].astype(float), table[9:]
    queries[0] += 300  # an outlier, which strains float32
    if kind == "sorted":  # the first rows then suggest thresholds that are too tight
        table = table[((table - queries[1]) ** 2).sum(axis=1).argsort()]
    weights = 2.0 ** rng.integers(-1, 2, width)
    parts = [part for part in np.array_split(table, 3) if len(part)]
    found = search.nearest_rows(lambda: iter(parts), rows, queries, weights, accept)
    distances = (((table - queries[:, None]) * weights) ** 2).sum(axis=2)
    np.testing.assert_array_equal(found, distances.argsort(axis=1, kind="stable")[:, :accept])


@given(st.lists(st.integers(0, 8), min_size=1, max_size=60))
def test_model_ranks(models):
    order = sorted(set(models), key=lambda m: (-models.count(m), m))
    assert (
        model_ranks(np.array([models, models])).tolist()
        == [[order.index(m) + 1 for m in models]] * 2
    )


def single_analysis(sources, observed, summary, draws, accept):
    accepted, scales = {}, []
    for number, prior in enumerate(sources):
        sampler = Sampler(prior, summary)
        scales.append(measure_scales(sampler, range(1000)))
        target = {"observed": observed, "weights": distance_weights(scales[-1:]), "accept": accept}
        shards = [screen_draws(sampler, range(draws), **target)]
        accepted[f"prior{number}"] = accept_draws(sampler, shards, **target)
    return adjust_posterior(
        accepted,
        columns=[prior.model.parameter_columns for prior in sources],
        observed=sampler.vector(observed),
        weights=distance_weights(scales),
        ordered=not summary.sorted,
        glm_grid=500,
        dispersion_scale=1.0,
    )


def batch_analysis(sampler, data_sets):
    parts = range(600), range(600, 3000), range(3000, 8000)
    shards, scales = zip(*(simulate_table(sampler, draws, 1000) for draws in parts), strict=True)
    estimates = batch.reject_data_sets(
        feature_vectors(sampler.features, data_sets.statistics),
        lambda: shards,
        n_draws=8000,
        n_pairs=data_sets.times.shape[1],
        weights=distance_weights(scales),
        accept=300,
        glm_grid=500,
        dispersion_scale=1.0,
    )
    return against_truth(data_sets, estimates, 1.0)


@pytest.mark.parametrize("sorted", [False, True])
def test_a_batch_equals_single_analyses(sorted, monkeypatch):
    monkeypatch.setattr(batch, "_GATHER_BYTES", 60_000)  # several groups
    base, summary = model(layout(5)), options(sorted)
    data = simulate_data_sets([source(base, purpose="data")], range(6))
    result = batch_analysis(Sampler(source(base), summary), data)
    for i, row in replicates_table(result).iterrows():
        single = single_analysis([source(base)], data.statistics[i], summary, 8000, 300)
        adjusted = single.glm_summary.set_index("quantity")
        assert row.true_n_events == len(set(data.times[i]))
        assert result.estimates.n_events[i] == pytest.approx(single.n_events)
        assert row.median_mean_time == pytest.approx(np.median(single.times.mean(axis=1)))
        assert row.glm_p_one_event == pytest.approx(
            single.n_events_columns.posterior_glm[0], abs=1e-4
        )
        assert row.glm_p_low_dispersion == pytest.approx(adjusted.p_low["dispersion"], abs=1e-4)
        assert row.glm_mode_mean_time == pytest.approx(adjusted["mode"]["mean_time"], rel=0.01)
        if not sorted:
            means = result.estimates.pairs.mean[i]
            assert means == pytest.approx(single.times.mean(axis=0), rel=1e-5)


def test_batches_of_several_true_models_come_apart_again():
    base = model(layout(3))
    sampler = Sampler(source(base), options())
    truths = [source(base, purpose=name) for name in ("one", "other")]
    batches = [
        batch_analysis(sampler, simulate_data_sets(truths, numbers))
        for numbers in (range(3), range(3, 5))
    ]
    for truth, own in zip(truths, by_true_model(batches, 2), strict=True):
        alone = batch_analysis(sampler, simulate_data_sets([truth], range(5)))
        pd.testing.assert_frame_equal(replicates_table(own), replicates_table(alone))


def test_model_averaging_favours_the_prior_that_fits():
    young, old = (model(layout(4), time=exponential(mean)) for mean in (0.002, 0.2))
    sources = [source(young), source(old, purpose="prior 1")]
    for truth, winner in ((young, "prior0"), (old, "prior1")):
        posterior = single_analysis(sources, simulate(truth, 1, seed=4)[0], options(), 5000, 200)
        shares = posterior.priors.groupby("name")["probability"].first()
        assert shares[winner] > 0.9 and shares.sum() == pytest.approx(1)
        assert pd.Series(posterior.parameters["prior"]).eq(winner).mean() == shares[winner]
