from itertools import combinations, product

import msprime
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from builders import ROOT
from dpplib.study.load import load_study
from dpplib.summaries.definitions import STATISTICS
from dpplib.summaries.sequences import sequence_statistics
from dpplib.text.download import read_checksums
from dpplib.text.tsv import statistics_table
from studies import read_tsv

ORIGINAL = ["pi", "wattTheta", "pi.net", "tajD.denom", "pi.b", "pi.w", "pi.wPop1", "pi.wPop2"]
ORIGINAL += ["wattTheta.Pop1", "wattTheta.Pop2", "tajD"]


def named(states, n1, length=None):
    return dict(zip(STATISTICS, sequence_statistics(np.array(states), n1, length), strict=True))


@given(st.integers(1, 6), st.integers(1, 6), st.integers(1, 30), st.integers(0, 999))
def test_against_comparing_every_two_sequences(n1, n2, length, seed):
    states = np.random.default_rng(seed).choice(4, (n1 + n2, length), p=[0.85, 0.05, 0.05, 0.05])

    def mean_distance(couples):
        return np.mean([(a != b).mean() for a, b in couples] or [0])

    within = mean_distance([*combinations(states[:n1], 2), *combinations(states[n1:], 2)])
    between = mean_distance(product(states[:n1], states[n1:]))
    varying = np.mean([len(set(column)) > 1 for column in states.T])
    ours = named(states, n1)
    assert ours["pi"] == pytest.approx(mean_distance(combinations(states, 2)))
    assert (ours["pi_within"], ours["pi_between"]) == pytest.approx((within, between))
    assert ours["pi_net"] == pytest.approx(max(between - within, 0))
    assert ours["theta_w"] == pytest.approx(varying / sum(1 / i for i in range(1, n1 + n2)))


def test_against_tskit():
    trees = msprime.sim_ancestry(6, sequence_length=10**6, random_seed=1)
    trees = msprime.sim_mutations(trees, rate=1e-5, random_seed=1)
    ours = named(trees.genotype_matrix().T, 5, 10**6)
    assert ours["tajima_d"] == pytest.approx(trees.Tajimas_D())
    assert ours["pi_2"] == pytest.approx(trees.diversity(range(5, 12)))
    assert ours["theta_w_1"] == pytest.approx(trees.segregating_sites(range(5)) / (25 / 12))


def test_a_population_of_one_and_a_locus_without_variation():
    ours = named([[0, 0], [0, 1], [1, 1]], 1)
    assert (ours["pi_within"], ours["pi_net"], ours["sd_tajima"]) == (0.5, 0.25, 0)
    assert np.isnan([ours["pi_1"], ours["theta_w_1"], ours["tajima_d"]]).all()
    assert set(named([[2, 2], [2, 2]], 1).values()) == {0}


def test_philippine_statistics_match_the_original(reference, cli):
    ours = read_tsv(cli("stats", reference / "philippines/configs/philippines-dpp.cfg").out)
    expected = read_tsv(reference / "philippines/observed-stats.tsv")
    assert list(ours) == ["pair", "locus", "n1", "n2", "length", *STATISTICS]
    assert list(ours["length"]) == list(expected["used_length"])
    np.testing.assert_allclose(ours[list(STATISTICS)], expected[ORIGINAL], rtol=0, atol=1e-6)


def test_the_committed_table_is_what_the_alignments_give(reference):
    path = ROOT / "config/philippines/dpp.yaml"
    fresh, committed = (
        load_study(path, sequences=reference / "philippines/sequences"),
        load_study(path),
    )
    np.testing.assert_allclose(fresh.observed, committed.observed, rtol=1e-12)
    assert set(read_checksums(path.with_name("sha256.tsv")).values()) < set(
        fresh.checksums.values()
    )


@pytest.mark.parametrize(
    "config",
    [
        "msbayes-butterflies/batch.masterIn.fromIM",
        "msbayes-im/converted/batch.masterIn.fromIM",
        "pymsbayes-ambiguous/ambig_config1.cfg",
        "pymsbayes-lizards/configs/dpp-simple.cfg",
        "pymsbayes-lizards/configs/msbayes.cfg",
    ],
)
def test_users_configs_match_the_original(reference, config):
    path = reference / "user-files" / config
    study = load_study(path)
    assert_matches_original(statistics_table(study.layout, study.observed), path.parent)


@pytest.mark.parametrize("listing", ["imfile.list", "short-names/imfile.list"])
def test_converted_im_files_match_the_original(reference, cli, tmp_path, listing):
    folder = reference / "user-files/msbayes-im"
    cli("convert", folder / listing, "--out", tmp_path)
    assert_matches_original(
        read_tsv(cli("stats", tmp_path / "study.yaml").out), folder / "converted"
    )
    assert [row.ploidy for row in load_study(tmp_path).layout.alignments] == [1, 2]


def assert_matches_original(ours, folder):
    row = read_tsv(folder / "expected-stats.tsv").iloc[0]
    expected = [[row[f"{name}.{i + 1}"] for name in ORIGINAL] for i in range(len(ours))]
    np.testing.assert_allclose(ours[list(STATISTICS)], expected, rtol=0, atol=1e-6)
