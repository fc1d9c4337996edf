"""Real files, and small ones that were once misread, against their known values."""

import shutil

import numpy as np
import pandas as pd
import pytest

from builders import column
from dpplib.errors import InputError
from dpplib.study.load import load_study
from dpplib.study.tables import pairs_table
from dpplib.text.tsv import from_tsv, statistics_table
from studies import PRIORS, read_tsv, write

AS_THEY_ARE = """duplicate-sequence-name ipyrad-loci n1-overrides-names nexus-codon-charsets
nexus-exclude-charset nexus-partial-charset nexus-taxsets one-file-per-population
popart-haplotype-counts popmap-no-header popmap-phased-suffix scattered-n snps-only
stacks-samples-fasta unphased-diploid unphased-false-split vcf-all-sites xlsx-sheet""".split()  # noqa: SIM905
LAST_FIELD = "populations: {pattern: '_([^_]+)$'}\n"


def assert_right(folder):
    study, expected = (
        load_study(folder / "study.yaml"),
        from_tsv((folder / "expected.tsv").read_bytes()),
    )
    ours = statistics_table(study.layout, study.observed)
    pd.testing.assert_frame_equal(ours[list(expected)], expected, atol=1e-8)


@pytest.mark.parametrize("name", AS_THEY_ARE)
def test_odd_inputs(reference, name):
    assert_right(reference / "odd-inputs" / name)


@pytest.mark.parametrize(
    ("name", "said", "file", "edits"),
    [
        (
            "glob-three-populations",
            "pairs: {newt: [east, west]}",
            "study.yaml",
            {"populations:": "populations:\n  pairs: {newt: [east, west]}"},
        ),
        ("misspelt-population", "'e4'", "pops.tsv", {"E-4": "e4", "wset": "west"}),
        (
            "nexus-model-partitions",
            "`charsets: ignore`",
            "study.yaml",
            {"time_unit": "charsets: ignore\ntime_unit"},
        ),
    ],
)
def test_odd_inputs_that_say_what_to_change(reference, tmp_path, name, said, file, edits):
    folder = reference / "odd-inputs" / name
    try:
        message = " ".join(load_study(folder / "study.yaml").warnings)
    except InputError as error:
        message = str(error)
    assert said in message
    copy = shutil.copytree(folder, tmp_path / name, copy_function=shutil.copyfile)
    for old, new in edits.items():
        (copy / file).write_text((copy / file).read_text().replace(old, new))
    assert_right(copy)


@pytest.mark.parametrize(
    ("name", "said"),
    [("arlequin", "Arlequin"), ("mega", "MEGA"), ("snps-only-silent", "no constant site")],
)
def test_odd_inputs_that_are_refused(reference, name, said):
    with pytest.raises(InputError, match=said):
        load_study(reference / "odd-inputs" / name / "study.yaml")


def test_phase_changes_nothing(reference):
    folder = reference / "odd-inputs/unphased-false-split"
    unphased, phased = load_study(folder / "study.yaml"), load_study(folder / "phased.yaml")
    assert unphased.model == phased.model
    np.testing.assert_array_equal(unphased.observed, phased.observed)


def test_eighteen_pairs_of_geckos(reference, tmp_path):
    folder = reference / "genomic/geckos"
    text = f"alignments: '{folder}/loci/*.loci'\n{LAST_FIELD}{PRIORS}"
    study = load_study(write(tmp_path, {"study.yaml": text}))
    ours, counts = pairs_table(study), read_tsv(folder / "counts.tsv")
    assert ours["pair"].tolist() == counts["pair"].tolist()
    for name, theirs in (
        ("loci", "loci"),
        ("sites", "sites_both_pops"),
        ("variable_sites", "variable"),
    ):
        assert ours[name].tolist() == counts[theirs].tolist()
    assert ours["missing_calls"].tolist() == pytest.approx(
        counts["missing_cell_fraction"], abs=0.005
    )
    assert not study.allele_filters
    babuyan = list(study.layout.rows_of_pairs[3])
    assert column(study.observed[babuyan], "pi_between").mean() == pytest.approx(0.00319, abs=2e-5)


def test_a_legacy_config_of_unphased_loci(reference):
    study = load_study(reference / "genomic/geckos-300-loci/configs/dpp-msbayes.cfg")
    assert study.layout.alignments[0][2:5] == (8, 8, 91)
    lengths, dropped, two_groups, empty = study.warnings
    assert "given as 90, but 91 sites are used" in lengths
    assert "variable columns were dropped" in dropped
    assert "falls into two groups" in two_groups and "nearly empty" in empty
