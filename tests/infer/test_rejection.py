"""Sharded and many-query rejection against brute force."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from builders import column, layout, model, simulate, source
from dpplib.infer.models import model_ranks
from dpplib.infer.posterior import Posterior
from dpplib.infer.rejection import batch, search
from dpplib.infer.rejection.accept import accept_draws, adjust_posterior
from dpplib.infer.rejection.sampling import distance_weights, measure_scales
from dpplib.infer.rejection.shards import merge, screen_shard
from dpplib.infer.rejection.table import simulate_table
from dpplib.model.distributions import exponential
from dpplib.model.layout import Layout
from dpplib.simulate.simulator import Simulator
from dpplib.summaries.definitions import PAPER_STATISTICS

UNEVEN = Layout(tuple(layout(4, loci=3).alignments[i] for i in (9, 0, 4, 1, 3, 6, 11, 2)))


def options(sorted=False, moments=1, statistics=PAPER_STATISTICS):
    return {"statistics": statistics, "moments": moments, "sorted": sorted}


def plain_vectors(sample, statistics, summary):
    groups = (
        sample.rows_of_pairs if summary["moments"] else [[i] for i in range(statistics.shape[1])]
    )
    powers = range(1, max(summary["moments"], 1) + 1)
    vectors = []
    for draw in np.nan_to_num(statistics):
        units = [draw[list(rows)] for rows in groups]
        if summary["sorted"]:
            units.sort(
                key=lambda unit: sum(x * (1 / len(unit)) for x in column(unit, "pi_between"))
            )
        vectors.append(
            [
                (column(u, name) ** p).mean()
                for u in units
                for name in summary["statistics"]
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

    scales = [measure_scales(source(base), summary, *span) for span in ((0, 130), (130, 500))]
    shared = source(base), {"statistics": observed[0]}, scales, summary, 40
    shards = [screen_shard(*shared, 0, 400)]
    shards += [
        screen_shard(*shared, *span, earlier=shards[:1]) for span in ((400, 900), (900, 3000))
    ]
    nearest = merge(shards, 40).settle()
    np.testing.assert_allclose(nearest["squared_distances"], np.sort(distances)[:40], atol=1e-12)
    np.testing.assert_allclose(distances[nearest["draws"]], np.sort(distances)[:40], atol=1e-12)


def test_on_equal_distance_the_earlier_draw_wins():
    shards = [
        {"draws": np.array([7, 9]), "squared_distances": np.array([1.0, 0.5])},
        {"draws": np.array([2, 3]), "squared_distances": np.array([1.0, 1.0])},
    ]
    assert merge(shards, 3).settle()["draws"].tolist() == [9, 2, 3]


def test_a_statistic_that_never_varies_has_no_weight():
    scales = {"count": 5, "mean": np.array([0.0, 2.0]), "squares": np.array([0.0, 16.0])}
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
    accepted, all_scales = [], []
    for prior in sources:
        scales = [measure_scales(prior, summary, 0, 1000)]
        shared = prior, {"statistics": observed}, scales
        shards = [screen_shard(*shared, summary, accept, 0, draws)]
        accepted.append(accept_draws(*shared, shards, summary, accept))
        all_scales += scales
    names = [f"prior{i}" for i in range(len(sources))]
    ordered = not summary["sorted"]
    return Posterior.from_bundle(adjust_posterior(accepted, all_scales, names, ordered, 500, 1.0))


@pytest.mark.parametrize("sorted", [False, True])
def test_a_batch_equals_single_analyses(sorted, monkeypatch):
    monkeypatch.setattr(batch, "_GATHER_BYTES", 60_000)  # several groups
    base, summary = model(layout(5)), options(sorted)
    prior, truth = source(base), source(base, purpose="data")
    shards = [simulate_table(prior, summary, *span) for span in ((0, 3000), (3000, 8000))]
    scales = [measure_scales(prior, summary, 0, 1000)]
    result = batch.reject_replicates([truth], shards, scales, summary, 300, 500, 1.0, 0, 6)
    _, parameters, data = next(Simulator(base, seed=1, purpose="data").simulate(range(6)))
    for i, row in result["table"].iterrows():
        single = single_analysis([prior], data[i], summary, 8000, 300)
        adjusted = single.tables["summary"].set_index("quantity")
        assert row.true_n_events == len(set(parameters.times[i]))
        assert result["n_events"][i] == pytest.approx(single.n_events)
        assert row.median_mean_time == pytest.approx(np.median(single.times.mean(axis=1)))
        assert row.glm_p_one_event == pytest.approx(
            single.tables["n_events"].posterior_glm[0], abs=1e-4
        )
        assert row.glm_p_low_dispersion == pytest.approx(adjusted.p_low["dispersion"], abs=1e-4)
        assert row.glm_mode_mean_time == pytest.approx(adjusted["mode"]["mean_time"], rel=0.01)
        if not sorted:
            assert result["times"][i, :, 1] == pytest.approx(single.times.mean(axis=0), rel=1e-5)


def test_model_averaging_favours_the_prior_that_fits():
    young, old = (model(layout(4), time=exponential(mean)) for mean in (0.002, 0.2))
    sources = [source(young), source(old, purpose="prior 1")]
    for truth, winner in ((young, "prior0"), (old, "prior1")):
        posterior = single_analysis(sources, simulate(truth, 1, seed=4)[0], options(), 5000, 200)
        shares = posterior.tables["priors"].groupby("name")["probability"].first()
        assert shares[winner] > 0.9 and shares.sum() == pytest.approx(1)
        assert pd.Series(posterior.parameters["prior"]).eq(winner).mean() == shares[winner]
