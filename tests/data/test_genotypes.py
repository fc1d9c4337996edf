"""Heterozygotes and missing calls, in every format."""

import contextlib
import gzip

import cyvcf2
import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import genotypes as g
from builders import column
from dpplib.errors import InputError
from dpplib.formats import radseq
from dpplib.formats.vcf import loci as vcf_loci
from dpplib.formats.vcf import text as vcf_text
from dpplib.study.load import load_study
from dpplib.study.tables import pairs_table
from dpplib.text import limits
from dpplib.text.tsv import statistics_table
from studies import PRIORS, fasta, write

LOCI = g.simulate_loci()
EXPECTED = pd.DataFrame(map(g.plain_statistics, LOCI))
POPULATIONS = "".join(f"{name}\t{name[3:]}\n" for name in g.ANIMALS)
FILES = {
    "nexus": g.nexus(LOCI),
    "phased nexus": g.nexus(LOCI, g.phased),
    "ipyrad": g.ipyrad(LOCI),
    "ipyrad alleles": g.ipyrad(LOCI, g.phased),
    "stacks": g.stacks(LOCI),
    "bpp": g.bpp(LOCI),
    "ima2": g.ima2(LOCI),
    "vcf": g.vcf(LOCI),
    "vcf from windows": g.vcf(LOCI).replace("\n", "\r\n").encode("utf-8-sig"),
    "gzipped vcf": gzip.compress(g.vcf(LOCI).encode(), mtime=0),
}
ONE_A_LOCUS = {
    "fasta": lambda locus: g.lines(g.unphased(locus), ">{}\n{}\n"),
    "phased fasta": lambda locus: g.lines(g.phased(locus), ">{}\n{}\n"),
    "phylip": lambda locus: f"5 {g.LENGTH}\n{g.lines(g.unphased(locus))}",
    "clustal": g.clustal,
}


def study_of(folder, files, rest="", rule="sheet: map.txt", row=""):
    rows = "".join(
        f"  - {{pair: p, file: {name}, {f'locus: {name}, ' * (len(files) > 1)}{row}}}\n"
        for name in files
    )
    text = f"alignments:\n{rows}populations: {{{rule}}}\n{PRIORS}{rest}"
    return load_study(write(folder, {"study.yaml": text, "map.txt": POPULATIONS} | files))


def assert_as_expected(study):
    table = statistics_table(study.layout, study.observed)
    pd.testing.assert_frame_equal(table[list(EXPECTED)], EXPECTED, rtol=1e-12)
    assert set(zip(table["n1"], table["n2"], strict=True)) == {(6, 4)} and not study.warnings
    (pair,) = pairs_table(study).itertuples()
    assert (pair.animals_1, pair.animals_2, pair.loci) == (3, 2, 4)
    assert pair.missing_calls == pytest.approx((LOCI == "N").mean())


@pytest.mark.parametrize("format", FILES)
def test_a_file_of_all_loci(tmp_path, format):
    assert_as_expected(study_of(tmp_path, {"data": FILES[format]}))


@pytest.mark.parametrize("format", ONE_A_LOCUS)
def test_a_file_for_each_locus(tmp_path, format):
    files = {f"l{i}": ONE_A_LOCUS[format](locus) for i, locus in enumerate(LOCI)}
    assert_as_expected(study_of(tmp_path, files))


@pytest.mark.parametrize("format", ["phased nexus", "ipyrad alleles", "stacks", "vcf"])
def test_a_pattern_looks_past_the_number_of_an_allele(tmp_path, format):
    assert_as_expected(study_of(tmp_path, {"data": FILES[format]}, rule="pattern: '_([^_]+)$'"))


def test_bcf(tmp_path):
    source = cyvcf2.VCF(write(tmp_path, {"source.vcf": FILES["vcf"]}))
    with contextlib.closing(cyvcf2.Writer(tmp_path / "made.bcf", source, mode="wb")) as writer:
        for record in source:
            writer.write_record(record)
    assert_as_expected(study_of(tmp_path, {"data": (tmp_path / "made.bcf").read_bytes()}))


def test_files_read_in_pieces(tmp_path, monkeypatch):
    monkeypatch.setattr(vcf_text, "_AT_ONCE", 700)
    monkeypatch.setattr(vcf_text, "_LONGEST_BLOCK", 700)
    monkeypatch.setattr(vcf_loci, "_SITES_AT_ONCE", 130)
    monkeypatch.setattr(vcf_loci, "_DISORDER", 5)
    monkeypatch.setattr(radseq, "_CELLS_AT_ONCE", 1000)
    for format in ("vcf", "ipyrad"):
        assert_as_expected(study_of(tmp_path, {"data": FILES[format]}))


def test_dropping_columns_keeps_heterozygotes_and_warns_of_lost_variation(tmp_path):
    study = study_of(tmp_path, {"data": FILES["ipyrad"]}, "missing: drop_columns")
    complete = [g.plain_statistics(locus[..., (locus != "N").all(axis=(0, 1))]) for locus in LOCI]
    assert column(study.observed, "pi_within") == pytest.approx([s["pi_within"] for s in complete])
    (warning,) = (text for text in study.warnings if "variable columns were dropped" in text)
    assert "4 such cases" in warning


def copies_of(study):
    return [row.n1 + row.n2 for row in study.layout.alignments]


def test_what_auto_decides_and_says(tmp_path):
    whole = g.simulate_loci(1, missing=0)[0]
    diploid, constant = ONE_A_LOCUS["fasta"](whole), fasta(g.ANIMALS, ["ACGT" * 30] * 5)
    study = study_of(tmp_path, {"a": diploid, "b": constant})
    assert copies_of(study) == [10, 10] and "two-base codes are common" in study.notes[0]
    study = study_of(tmp_path, {"a": diploid}, row="ploidy: 0.25")
    assert copies_of(study) == [5] and "the ploidy is below" in study.notes[0]
    assert copies_of(study_of(tmp_path, {"a": diploid}, "genotypes: haploid")) == [5]
    assert copies_of(
        study_of(tmp_path, {"a": constant}, "genotypes: haploid", row="genotypes: diploid")
    ) == [10]

    haplotypes = ["".join(animal[0]) for animal in np.concatenate(g.simulate_loci(4, 0), axis=-1)]
    study = study_of(tmp_path, {"a": fasta(g.ANIMALS, ["R" + haplotypes[0][1:], *haplotypes[1:]])})
    assert copies_of(study) == [5] and "two-base codes are rare" in study.notes[0]
    assert copies_of(study_of(tmp_path, {"a": diploid, "mt": fasta(g.ANIMALS, haplotypes)})) == [
        10,
        5,
    ]


# With missing calls it is an estimate: how often the left-out sites were called is not known.
@pytest.mark.parametrize(("missing", "tolerance"), [(0, 1e-9), (0.2, 0.05)])
def test_snps_with_the_number_of_sites_surveyed(tmp_path, missing, tolerance):
    loci = g.simulate_loci(30, missing=missing)
    loci[7] = "A"  # only the header tells of this locus
    whole = study_of(tmp_path, {"data": g.vcf(loci)})
    surveyed = sum(row.length for row in whole.layout.alignments)
    snps = study_of(
        tmp_path, {"data": g.vcf(loci, snps_only=True)}, row=f"callable_sites: {surveyed}"
    )
    assert ("l7" in snps.layout.loci) == (missing == 0)  # or the other loci can hold the sites
    for name in ("pi_between", "pi_within", "theta_w"):
        ours, theirs = (
            column(study.observed, name) @ [row.length for row in study.layout.alignments]
            for study in (snps, whole)
        )
        assert ours == pytest.approx(theirs, rel=tolerance)
    with pytest.raises(InputError, match="no constant site"):
        study_of(tmp_path, {"data": g.vcf(loci, snps_only=True)})
    with pytest.raises(InputError, match="callable_sites is 5, but"):
        study_of(tmp_path, {"data": g.vcf(loci, snps_only=True)}, row="callable_sites: 5")


def test_a_bad_locus_among_many_is_left_out(tmp_path):
    loci = LOCI.copy()
    loci[1:3, 3:] = "N"
    files = {f"l{i}": ONE_A_LOCUS["fasta"](locus) for i, locus in enumerate(loci)}
    for study in (study_of(tmp_path, files), study_of(tmp_path, {"data": g.ipyrad(loci)})):
        assert column(study.observed, "pi") == pytest.approx(EXPECTED["pi"][[0, 3]])
        (warning,) = study.warnings
        assert "for population 'west'" in warning and "2 such cases" in warning


def test_loci_of_separate_assemblies_are_not_the_same_loci(tmp_path):
    files = {"a.loci": FILES["ipyrad"], "b.loci": FILES["ipyrad"], "map.txt": POPULATIONS}
    text = f"alignments: '*.loci'\npopulations: {{sheet: map.txt}}\n{PRIORS}"
    assert len(load_study(write(tmp_path, {"study.yaml": text} | files)).layout.loci) == 8


@pytest.mark.parametrize("format", ["nexus", "ipyrad", "stacks", "bpp", "vcf"])
def test_the_limit_on_loci(tmp_path, monkeypatch, format):
    monkeypatch.setattr(limits, "LOCI_PER_PAIR", 3)
    with pytest.raises(InputError, match="more than 3 loci, the limit"):
        study_of(tmp_path, {"data": FILES[format]})


SMALL = LOCI[:2]
TO_DAMAGE = [
    *(writer(SMALL).encode() for writer in (g.nexus, g.ipyrad, g.stacks, g.bpp, g.ima2, g.vcf)),
    *(writer(SMALL[0]).encode() for writer in ONE_A_LOCUS.values()),
    g.nexus(SMALL).encode()
    + b"begin paup; exclude 3-9; taxset a = 1-3; delete 2; charset c = 1-.\\3;end;",
    FILES["gzipped vcf"],
]


@pytest.mark.parametrize("content", TO_DAMAGE, ids=range(len(TO_DAMAGE)))
@settings(max_examples=60)
@given(data=st.data())
def test_a_damaged_file_is_read_or_refused_but_never_crashes(tmp_path_factory, content, data):
    start = data.draw(
        st.integers(0, len(content)) | st.integers(0, 400).map(lambda n: len(content) - n)
    )
    garbage = data.draw(st.text("019 \t\n;'[>-/.|=,:#\xe9", max_size=3)).encode()
    skipped = data.draw(st.integers(0, 40) | st.just(len(content)))
    damaged = content[:start] + garbage + content[start + skipped :]
    with contextlib.suppress(InputError):
        study = study_of(tmp_path_factory.mktemp("damaged"), {"data": damaged})
        assert np.isfinite(study.observed[:, :6]).all()
