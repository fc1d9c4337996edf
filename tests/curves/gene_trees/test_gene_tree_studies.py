"""Which pairs get curves from gene trees, what those read, and whole runs with them."""

import json

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure

import dpplib
import genotypes as g
from builders import assert_says
from dpplib.curves.choice import METHODS
from dpplib.curves.gene_trees.curve import gene_tree_curves
from dpplib.errors import InputError
from dpplib.pipeline.command import Command, with_options
from dpplib.plots.tree_panel import draw_tree
from dpplib.study.load import load_study
from studies import BY_NAME, PRIORS, diverged, fasta, one_file_study, small_study, write

BITS = {"A": 1, "C": 2, "G": 4, "T": 8, "N": 0}


def sequences_in(folder, content, rest=""):
    (data,) = load_study(one_file_study(folder, content, "", BY_NAME + rest)).pair_data.values()
    return data.sequences


@pytest.mark.parametrize("write_as", [g.vcf, g.ipyrad, g.stacks, g.nexus])
def test_every_format_gives_the_genotypes_that_were_written(tmp_path, write_as):
    loci = g.simulate_loci(missing=0.3)
    loci[1, 1] = "N"  # an animal that lacks a locus
    for letters, read in zip(loci, sequences_in(tmp_path, write_as(loci)), strict=True):
        calls = np.vectorize(BITS.get)(letters)
        used = calls[:3].any(axis=(0, 1)) & calls[3:].any(axis=(0, 1))
        present = calls.any(axis=(1, 2))
        genotypes = np.sort(read.calls.reshape(present.sum(), 2, -1), axis=1)
        assert np.array_equal(genotypes, np.sort(calls[present][..., used], axis=1))
        animals = np.repeat(g.ANIMALS, 2)[present.repeat(2)]
        assert all(map(str.startswith, read.names, animals))
        if write_as is not g.stacks:  # whose two rows are haplotypes
            assert read.unphased.tolist() == list(range(0, len(read.calls), 2))


def test_a_haploid_has_no_phase_and_no_two_bases(tmp_path):
    text = fasta(sequences=["ARG-", "ACGT", "ACGT", "TCGT", "TCNT"])
    (kept,) = sequences_in(tmp_path, text, "genotypes: haploid\n")
    assert kept.calls[[0, 4]].tolist() == [[1, 0, 4, 0], [8, 2, 0, 8]] and not len(kept.unphased)
    (dropped,) = sequences_in(tmp_path, text, "genotypes: haploid\nmissing: drop_columns\n")
    assert dropped.calls[[0, 4]].tolist() == [[1], [8]]


@pytest.mark.parametrize(
    ("more", "options", "method", "said"),
    [
        ("", {}, "averaged_gene_trees", ["averaged over 8 histories"]),
        ("", {"history": "averaged"}, "averaged_gene_trees", ["averaged over 8 histories"]),
        ("histories: {gene_flow: [none]}", {}, "averaged_gene_trees", ["over 4 histories"]),
        ("histories: {priors: {migration: 0.1}}", {}, "averaged_gene_trees", ["over 16 hist"]),
        ("", {"history": "stated"}, "gene_trees", ["come from their gene trees"]),
        ("  bottleneck: beta(5, 1)", {}, "gene_trees", ["their gene trees", "set `bottleneck`"]),
        ("analysis: {curves: Gene_Trees}", {}, "averaged_gene_trees", ["averaged over"]),
        ("", {"curves": "simulated"}, "learned", []),
        ("", {"curves": "likelihood", "history": "stated"}, "likelihood", []),
        ("", {"method": "rejection"}, None, []),
        ("", {"draws": 2000}, "learned", ["a number of draws is given"]),
        ("", {"engine": "msprime"}, "learned", ["the engine is msprime", "far slower"]),
        ("  migration: 0.1", {}, "gene_trees", ["their gene trees", "set `migration`"]),
        ("  migration: 0.1", {"history": "stated"}, "learned", ["the priors allow gene flow"]),
        (
            "other_priors: {flow: {migration: 0.1}}",
            {},
            "gene_trees",
            ["their gene trees", "set `migration`", "the main prior"],
        ),
        ("  recombination: 0.001", {}, "learned", ["the loci recombine"]),
    ],
)
def test_the_choice_of_curves(tmp_path, more, options, method, said):
    as_read = load_study(small_study(tmp_path, ("a", "b"), more))
    study = with_options(as_read, **options)
    assert study.curve_methods == (dict.fromkeys("ab", method) if method else {})
    assert_says(study.notes[len(as_read.notes) :], *said)


def test_each_pair_gets_the_curve_that_its_data_allow(tmp_path):
    study = f"""alignments:
- {{pair: gene, file: gene.fasta}}
- {{pair: snps, file: snps.vcf, callable_sites: 480}}
- {{pair: genome, file: genome.loci}}
{BY_NAME}{PRIORS}"""
    files = {"gene.fasta": diverged(9, 1), "snps.vcf": g.vcf(g.simulate_loci(), snps_only=True)}
    files["genome.loci"] = g.ipyrad(g.simulate_loci(50))
    path = write(tmp_path, {"study.yaml": study} | files)
    chosen = with_options(load_study(path))
    assert chosen.curve_methods == {
        "gene": "averaged_gene_trees",
        "snps": "learned",
        "genome": "averaged",
    }
    with pytest.raises(InputError, match=r"snps: the study asks for gene trees, but .* only SNPs"):
        with_options(load_study(path), curves="gene_trees")


def test_given_statistics_are_not_passed_over(tmp_path):
    path = small_study(tmp_path, ("a",), "observed: statistics.tsv")
    dpplib.stats(small_study(tmp_path / "plain", ("a",))).to_csv(
        tmp_path / "statistics.tsv", sep="\t", index=False
    )
    study = with_options(load_study(path))
    assert study.curve_methods == {"a": "learned"} and "`observed` statistics" in study.notes[-1]


@pytest.mark.slow
def test_validation_takes_gene_trees_only_if_asked(tmp_path):
    text = f"alignments: [{{pair: p, n1: 3, n2: 2, length: 3000}}]\n{PRIORS}"
    study = write(tmp_path, {"study.yaml": text})
    assert Command(str(study), replicates=1).read().study.curve_methods == {"p": "learned"}
    tables = dpplib.validate(study, tmp_path / "v", replicates=20, curves="gene_trees")
    times = tables["replicate_times"]
    assert times["true"].between(times.hpd_lower, times.hpd_upper).sum() >= 16
    assert np.corrcoef(times["true"], times["mean"])[0, 1] > 0.8


@pytest.mark.filterwarnings("ignore::dpplib.DataWarning")
@pytest.mark.slow
def test_a_run_shows_a_mislabelled_sample_and_replaces_learned_results(tmp_path, cli):
    rng = np.random.default_rng(1)
    letters = np.tile(rng.integers(4, size=500), (12, 1))
    letters[6:, :40] ^= 2
    names = [f"s{i}_{'east' if i < 7 else 'west'}" for i in range(12)]
    study = small_study(tmp_path, ("mixed", "clean"), "analysis: {history: stated}")
    write(tmp_path, {"0.fasta": fasta(names, ["".join("ACGT"[b] for b in row) for row in letters])})
    learned = dpplib.run(study, tmp_path / "out", draws=1000)

    said = cli("run", study, "--out", tmp_path / "out").err
    tables = dpplib.read_results(tmp_path / "out")
    assert "now get exact curves" in said
    assert all(list(tables[name]) == list(table) for name, table in learned.items())
    assert tables["chains"]["used"].all() and (tables["chains"]["error"] < 0.012).all()
    assert tables["parameters"]["median"].notna().all() and len(tables["fit"]) == len(
        learned["fit"]
    )
    tree = tables["gene_trees"].query("pair == 'mixed'")
    assert tree["time"].max() == pytest.approx(0.042 / 0.01, rel=0.35)
    assert tree["split"].iloc[0] < 0.3
    axes = Figure().subplots()
    draw_tree(axes, tree.assign(population_1="east", population_2="west"))
    assert [text.get_text() for text in axes.texts] == ["s6_east"]
    assert "What do the gene trees look like?" in (tmp_path / "out/report.html").read_text()
    settings = json.loads((tmp_path / "out/provenance.json").read_text())["settings"]
    assert list(settings["gene_tree_pairs"]) == ["mixed", "clean"]
    refusal = cli("run", study, "--out", tmp_path / "out", "--curves", "simulated", status=2)
    assert "different analysis" in refusal.err


@pytest.mark.parametrize(
    ("name", "path", "pairs"),
    [
        ("one", "one/study.yaml", [1, 3, 5, 6, 9]),
        ("five", "five/study.yaml", [5]),
        ("philippines", "philippines.yaml", [0, 1, 7, 10, 15]),
    ],
)
def test_the_posteriors_are_those_of_bpp(reference, name, path, pairs):
    """`scripts/calibrate bpp` compares all pairs."""
    study = with_options(load_study(reference / "bpp" / path), history="stated")
    table, shares = pd.read_csv(reference / f"bpp/{name}.tsv", sep="\t"), np.linspace(0, 1, 1001)
    for design in (METHODS["gene_trees"].tasks(study)[pair].design.chains for pair in pairs):
        (pair,) = design.model.layout.pairs
        (curve,) = gene_tree_curves(design, study.pair_data[pair].sequences)
        theirs = table[table["pair"] == pair]
        ours = np.interp(theirs["time"], curve.time_quantiles(study.model.time, shares), shares)
        assert np.abs(ours - theirs["share"]).max() < 0.1
