"""Which curves a study gets, and whole runs with them."""

import numpy as np
import pandas as pd
import pytest

import dpplib
import genotypes as g
from builders import assert_says, pairs_by
from dpplib.errors import InputError
from dpplib.model.distributions import gamma
from dpplib.pipeline.command import with_options
from dpplib.study.load import load_study
from studies import BY_NAME, one_file_study, write

PRIORS = "time_unit: substitutions\npriors:\n  time: exponential(0.01)\n  theta: gamma(2, 0.002)\n"
MANY_AND_FEW = """alignments:
- {pair: many, n_loci: 60, n1: 4, n2: 4, length: 300}
- {pair: few, locus: mt, n1: 4, n2: 4, length: 900, ploidy: 0.25, rate: 5}
"""


def planned(folder, text, **options):
    return with_options(load_study(write(folder, {"study.yaml": text}), need_data=False), **options)


@pytest.mark.parametrize(
    ("prior", "options", "pairs", "said"),
    [
        ("", {}, ["many"], ["many come from the exact likelihood"]),
        ("", {"curves": "likelihood"}, ["many", "few"], ["few must be taken as unlinked"]),
        ("", {"curves": "simulated"}, [], []),
        ("", {"method": "rejection"}, [], []),
        ("", {"draws": 5000}, [], ["many are simulated, as a number of draws is given"]),
        ("  migration: 0.1", {}, ["many"], ["many come from the exact likelihood"]),
        ("  bottleneck: 0.5", {}, [], ["many are simulated, as bottlenecks need simulation"]),
        ("  recombination: 0.001", {}, ["many"], ["many come from the exact likelihood"]),
    ],
)
def test_the_choice_of_curves(tmp_path, prior, options, pairs, said):
    study = planned(tmp_path, MANY_AND_FEW + PRIORS + prior, **options)
    assert pairs_by(study, "likelihood") == pairs
    assert_says([*(note for note in study.notes if "likelihood" in note), *study.warnings], *said)


ALONE = "- {pair: alone, comparison: size change, n_loci: 60, n1: 6, length: 300}\n"


@pytest.mark.parametrize(
    ("rows", "prior", "options", "message"),
    [
        ("", "  bottleneck: 0.5", {"curves": "likelihood"}, "bottlenecks need simulation"),
        (ALONE, "", {"method": "rejection"}, "alone: a size change needs"),
        (ALONE, "  theta_tying: all", {}, "can't change"),
        (ALONE.replace("alone", "few"), "", {}, "a split in one row"),
        ("", "", {"states": 7}, "from 2 to 4"),
        ("", "  ancestral_theta: 1\n  ancestral_theta_ratio: 1", {}, "not both"),
        ("", "  discount: 0.3", {}, "is for `events: pitman_yor`"),
        ("", "  events: Pitman-Yor\n  concentration: 1\n  discount: gamma(1, 1)", {}, "below 1"),
        ("", "  by_pair: {mani: {rate: 2}}", {}, "no pair 'mani'"),
        ("- {pair: few, n1: 1, n2: 1, length: 9, rate: 'gamma(9, 0.1)'}\n", "", {}, "of its own"),
    ],
)
def test_what_is_refused(tmp_path, rows, prior, options, message):
    with pytest.raises(InputError, match=message):
        planned(tmp_path, MANY_AND_FEW + rows + PRIORS + prior, **options)


def test_priors_of_single_pairs(tmp_path):
    rows = MANY_AND_FEW.replace("rate: 5", "rate: 'gamma(shape=25, mean=5)'")
    own = "  by_pair:\n    Many:\n      theta: gamma(shape=2, scale=0.01, offset=0.001)\n"
    model = planned(tmp_path, rows + PRIORS + own).model
    found = [(model.demography_of(pair).theta, model.demography_of(pair).rate) for pair in (0, 1)]
    assert found == [(gamma(2, 0.01, 0.001), None), (gamma(2, 0.002), gamma(25, 0.2))]
    assert model.layout.alignments[-1].rate == 1


def test_a_size_change_takes_one_population_of_a_file(tmp_path):
    content = g.vcf(g.simulate_loci(4, missing=0))
    pair = load_study(one_file_study(tmp_path, content, "", BY_NAME))
    row = "comparison: size_change"
    with pytest.raises(InputError, match="Name one in population_1"):
        load_study(one_file_study(tmp_path, content, row, BY_NAME))
    west = load_study(one_file_study(tmp_path, content, f"{row}, population_1: west", BY_NAME))
    assert west.observed[:, 6] == pytest.approx(pair.observed[:, 7])  # pi_1, and pi_2


def test_a_long_alignment_without_loci_is_cut_for_the_likelihood(tmp_path):
    fasta = "".join(f">{name}\n{'ACGT' * 15_000}\n" for name in ("a_east", "b_west"))
    path = one_file_study(tmp_path, fasta, "", BY_NAME)
    assert "share one genealogy" in with_options(load_study(path)).warnings[0]
    assert [row.length for row in load_study(path, curves="likelihood").layout.alignments] == [
        500
    ] * 120


@pytest.mark.slow
def test_the_genomic_example_with_a_mitochondrial_pair(tmp_path, cli):
    study, out = dpplib.init(tmp_path, genomic=True), tmp_path / "results"
    sheet = pd.read_csv(tmp_path / "alignments.tsv", sep="\t", dtype=str)
    bat = {"pair": "bat", "file": "bat.fasta", "n1": "2", "ploidy": "0.25"}
    pd.concat([sheet, pd.DataFrame([bat])]).to_csv(
        tmp_path / "alignments.tsv", sep="\t", index=False
    )
    sequences = [f">{i}\n{('G' if i < 2 else 'A') * 6}{'ACGT' * 200}\n" for i in range(4)]
    write(tmp_path, {"bat.fasta": "".join(sequences)})
    said = cli("run", study, "--out", out).err
    assert "splits and size changes very probably did not happen all at once" in said
    tables, truth = dpplib.read_results(out), pd.read_csv(tmp_path / "truth.tsv", sep="\t")
    times = tables["times"].set_index("pair")
    errors = (times["mean"] - truth.set_index("pair")["years"]) / (
        times.hpd_upper - times.hpd_lower
    )
    assert errors.dropna().abs().max() < 1 and times.comparison["shrew"] == "size_change"
    assert 3e5 < times["median"]["bat"] < 1e6  # 6 of 806 sites differ: 740,000 years at most
    parameters = tables["parameters"].pivot(index="pair", columns="parameter", values="median")
    thetas = truth.merge(tables["parameters"].query("parameter == 'theta_1'"), on="pair")
    assert len(thetas) == 4 and thetas["theta_1"].between(thetas.hpd_lower, thetas.hpd_upper).all()
    assert np.allclose(parameters["size_1"], parameters["theta_1"] / 4e-8, rtol=1e-4)
    assert dpplib.prob(out, "shrew < frog")["posterior"][0] > 0.99
    assert "shrew (size change)" in (out / "report.html").read_text()
    draws = dpplib.simulate_draws(study, draws=2).query("pair == 'shrew'")
    assert (draws["n2"] == 0).all() and draws["pi_1"].mean() > 0


def test_validation_with_a_files_missing_calls(tmp_path, cli):
    study = one_file_study(tmp_path, g.vcf(g.simulate_loci(60, missing=0.2)), "", BY_NAME)
    cli("validate", study, "--out", tmp_path / "out", "--replicates", 20)
    times = dpplib.read_results(tmp_path / "out")["replicate_times"]
    assert np.corrcoef(times["true"], times["mean"])[0, 1] > 0.9
