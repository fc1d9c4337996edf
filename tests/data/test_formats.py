"""One alignment, saved in every way, gives one result."""

import gzip
import io

import numpy as np
import pytest
from Bio import AlignIO

from builders import SKEWED, column
from dpplib.errors import InputError
from dpplib.model.layout import Alignment
from dpplib.model.named_histories import paper
from dpplib.simulate.msprime_engine import simulate_tree_sequence
from dpplib.sites import hky
from dpplib.study.load import load_study
from dpplib.text import limits
from studies import BY_NAME, NAMES, SEQUENCES, diverged, fasta, one_file_study

ROWS = "".join(f"{name} {letters}\n" for name, letters in zip(NAMES, SEQUENCES, strict=True))
NEXUS = "#NEXUS\nbegin data;\ndimensions ntax=5 nchar=12;\nformat datatype=dna;\n"
NEXUS += f"matrix\n{ROWS};\nend;\n"
IM = f"A title\n# a comment\neast west\n1\ngene 3 2 12 I 0.25\n{ROWS}"
SAME = {
    "fasta": fasta(),
    "lower case and U": fasta().lower().replace("t\n", "u\n").replace("_easu", "_east"),
    "wrapped": fasta(sequences=[f"{s[:5]}\n\n{s[5:9]} {s[9:]}" for s in SEQUENCES]),
    "windows": "\ufeff" + fasta().replace("\n", "\r\n"),
    "old mac": fasta().replace("\n", "\r"),
    "utf-16": fasta().encode("utf-16"),
    "utf-16 unmarked": fasta().encode("utf-16-be"),
    "code page": fasta().replace("a1", "\xe91").encode("cp1252"),
    "gzip": gzip.compress(fasta().encode()),
    "a site lacking a population": fasta(
        sequences=[s + x for s, x in zip(SEQUENCES, "AAC-n", strict=True)]
    ),
    "bare": "\n".join(SEQUENCES),
    "nexus": NEXUS,
    "nexus with comments": NEXUS.replace("matrix", "[it's [nested];]\nMATRIX").replace(
        "a1_east", "'a 1;'"
    ),
    "nexus matchchar": NEXUS.replace("a2_east ACGTACGTACG", "a2_east ..........."),
    "phylip": f" 5 12\n{ROWS}",
    "phylip with digits": f" 5 12\n{ROWS}".replace(" ACGTAC", " ACGTA5 C"),
    "phylip with X": " 5 13\n" + ROWS.replace("\n", "X\n"),
    "im": IM,
    "im of ten-letter names": IM.replace("_east ", "_east___").replace("_west ", "_west___"),
}


@pytest.mark.parametrize("variant", SAME)
def test_the_same_alignment(tmp_path, variant):
    study = load_study(one_file_study(tmp_path, SAME[variant]))
    assert study.layout.alignments[0][2:5] == (3, 2, 12)
    # Counted by hand: 17 differences in 6 comparisons between, 2 in 3 and 1 in 1 within.
    assert column(study.observed[0], "pi_between") == pytest.approx(17 / 6 / 12)
    assert column(study.observed[0], "pi_within") == pytest.approx(3 / 4 / 12)


@pytest.mark.parametrize(
    "format", ["phylip", "phylip-sequential", "phylip-relaxed", "nexus", "clustal"]
)
def test_files_that_biopython_writes(tmp_path, format):
    text = diverged(20, seed=1, length=1300)  # long enough to be interleaved
    alignment = AlignIO.read(io.StringIO(text), "fasta")
    for record in alignment:
        record.annotations["molecule_type"] = "DNA"
    expected = load_study(one_file_study(tmp_path, text)).observed
    written = one_file_study(tmp_path, alignment.__format__(format), row="", rest=BY_NAME)
    np.testing.assert_array_equal(load_study(written).observed, expected)


def test_charsets_are_loci(tmp_path):
    text = NEXUS + "begin sets;\ncharset one = 1-4;\nCharSet 'two b' = 5 - 8 9-.;\nend;"
    study = load_study(one_file_study(tmp_path, text))
    assert [(row.locus, row.length) for row in study.layout.alignments] == [
        ("one", 4),
        ("two b", 8),
    ]
    assert column(study.observed, "pi_between") == pytest.approx([6 / 6 / 4, 11 / 6 / 8])


def test_im_gives_sizes_and_ploidy(tmp_path):
    (row,) = load_study(one_file_study(tmp_path, IM, row="")).layout.alignments
    assert (row.locus, row.n1, row.n2, row.ploidy) == ("gene", 3, 2, 0.25)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "is empty"),
        (b"PK\x03\x04 a workbook", "not a text file"),
        (gzip.compress(fasta().encode(), mtime=0)[:30], "cut short"),
        (fasta(sequences=["MKLVEQPLFIEE"] * 5), r"line 1 \(a1_east\).*not DNA"),
        (fasta().replace("TATGT", "TA*GT"), r"line 9 \(b2_west\).*'\*'"),
        (fasta() + ">lonely\n", "line 11.*no sequence"),
        (fasta(NAMES[:3], SEQUENCES[:3]), "n1 is 3, but locus holds 3 sequences"),
        (fasta(sequences=["-A", "-A", "-A", "A-", "A-"]), "no site has a call in both"),
        (fasta(sequences=["A" * 12, *["C" * 12] * 4]), "no constant site.*callable_sites"),
        ("#mega\n!Title a;\n#a\nACGT\n", "MEGA format.*Export"),
        ("[Profile]\nTitle=a\n", "Arlequin format.*PGDSpider"),
        ("Title\nl1\nl2\nPop\na, 0101 0102\n", "Genepop format.*VCF"),
        ("a 1 2 2 0 -9\na 1 2 1 0 -9\n", "STRUCTURE format.*VCF"),
        ("f a 0 0 1 -9 A A C T\n", "PLINK format.*--recode vcf"),
        ("a ACGT\nb ACGT\n// |0|\na ACGT\nb AC", "line 4.*no closing"),
        ("a ACGT\nb AC!T\nc ACGT\nd ACGT\n// |0|\n", "line 2.*not DNA"),
        (NEXUS.replace("dna", "protein"), "line 4.*not DNA"),
        (NEXUS.replace("nchar=12", "nchar=11"), "line 6.*12 sites, but NCHAR is 11"),
        (NEXUS.replace("ntax=5", "ntax=6"), "5 sequences, but NTAX is 6"),
        (NEXUS + "charset a = 1-13;", "line 13.*within 1-12"),
        (f"6 12\n{ROWS}", "promises 6 sequences"),
        (IM.replace("gene 3 2", "gene 3 3"), "line 5.*6, but 5"),
    ],
)
def test_bad_alignments(tmp_path, content, message):
    with pytest.raises(InputError, match=message):
        load_study(one_file_study(tmp_path, content))


def test_limits(tmp_path, monkeypatch):
    with pytest.raises(InputError, match="10,000 sequences, the limit"):
        load_study(one_file_study(tmp_path, ">a\nA\n" * 10_001))
    monkeypatch.setattr(limits, "ALIGNMENT_BYTES", limits.MEGABYTE)
    with pytest.raises(InputError, match="more than 1 MB"):
        load_study(one_file_study(tmp_path, gzip.compress(b"A" * 5_000_000)))


def test_doubtful_alignments_get_warnings(tmp_path):
    def warnings(sequences):
        return " ".join(load_study(one_file_study(tmp_path, fasta(sequences=sequences))).warnings)

    good = diverged(5, seed=1).split()[1::2]
    assert warnings(good) == ""
    assert "out of register by 1 base" in warnings([*good[:3], *(s[1:] + "A" for s in good[3:])])
    assert warnings(["-" * 300 + good[0][300:], *good[1:]]) == ""
    assert "50% of the 600 columns" in warnings(
        [*good[:3], *("-" * 300 + s[300:] for s in good[3:])]
    )
    assert "counts as a missing call" in warnings(["X" + good[0][1:], *good[1:]])
    assert "without a base were left out" in warnings(["?" * 600, *good[1:]])


@pytest.mark.parametrize(("kappa", "split"), [(1, 0.01), (4, 0.01), (15, 0.08)])
def test_kappa_and_frequencies_are_recovered(tmp_path, kappa, split):
    rng, row = np.random.default_rng(1), Alignment("", "", 4, 4, 60_000, kappa, SKEWED)
    trees = simulate_tree_sequence(row, paper(split, 0.005, 0.005, 0.005), rng)
    unchanged = "".join(rng.choice(list("ACGT"), row.length, p=SKEWED))
    text = fasta("abcdefgh", list(trees.alignments(reference_sequence=unchanged)))
    (found,) = load_study(one_file_study(tmp_path, text, "n1: 4")).layout.alignments
    assert found.frequencies == pytest.approx(SKEWED, abs=0.01)
    assert found.kappa == pytest.approx(kappa, rel=0.15)


def test_estimated_frequencies_are_not_refused_however_uneven(tmp_path, monkeypatch):
    """As those of a genome with 10^10 calls, all of them A or G."""
    estimate = hky.estimate_frequencies
    monkeypatch.setattr(hky, "estimate_frequencies", lambda bases: estimate(bases * 10**9))
    text = fasta("abcd", ["AAGAGGAAGAGG"] * 2 + ["AAGAGGAAGAGA"] * 2)
    (found,) = load_study(one_file_study(tmp_path, text, "n1: 2")).layout.alignments
    assert found.frequencies == pytest.approx((26 / 48, 0, 22 / 48, 0), abs=1e-9)


IMA2 = f"Title\n2\neast west\n(0,1):2\n2\ngene 3 2 12 H 1 1.2e-6 (1e-6, 2e-6)\n{ROWS}"
IMA2 += "repeat 1 1 1 S1 1\na         12\nb         14\n"
IMA3 = f"Title\n3\nnorth east west\n((0,1):3,2):4\n1\ngene 1 3 2 12 I 1\nn1        TTGTACGTACGT\n{ROWS}"


def test_ima2_and_ima3(tmp_path):
    two = load_study(one_file_study(tmp_path, IMA2, row=""))
    three = load_study(one_file_study(tmp_path, IMA3, "population_1: east, population_2: west"))
    for study in (two, three):
        assert column(study.observed, "pi_between") == pytest.approx([17 / 6 / 12])
    assert "microsatellite" in two.warnings[0] and "gene 1e-07" in " ".join(two.notes)
    assert "north (1)" in " ".join(three.warnings)
