"""What real VCFs hold. Each case's values are counted by hand."""

import gzip

import pytest
from cyvcf2 import VCF
from hypothesis import given, settings
from hypothesis import strategies as st

from builders import column
from dpplib.errors import InputError
from dpplib.formats.calls import BASES
from dpplib.formats.detect import HowToCut, read_data_file
from dpplib.formats.losses import Loss
from dpplib.study.load import load_study
from dpplib.text.reading import Reading
from studies import BY_NAME, PRIORS, one_file_study, write

HEADER = "##fileformat=VCFv4.2\n" + "".join(
    f'##FORMAT=<ID={name},Number=1,Type={kind},Description="">\n'
    for name, kind in (("GT", "String"), ("DP", "Integer"))
)
HEADER += "#CHROM POS ID REF ALT QUAL FILTER INFO FORMAT a_east b_west\n".replace(" ", "\t")
CONSTANT = [f"c {position} . A . . . . GT 0/0 0/0" for position in range(1, 5)]


def vcf(*records):
    return HEADER + "".join(record.replace(" ", "\t") + "\n" for record in records)


def read(folder, *records, row=""):
    return load_study(one_file_study(folder, vcf(*records), row, BY_NAME))


@pytest.mark.parametrize(
    ("records", "sites", "differences", "comparisons"),
    [
        (["c 5 . A G . PASS . GT 0|1 1|1"], 5, 2, 20),
        (["c 5 . A G,T . . . GT 0/1 2/1"], 5, 3, 20),
        (["c 5 . A G . . . GT ./1 0/0"], 5, 2, 18),
        (["c 5 . A G . . . GT 1 0/0"], 5, 2, 18),
        (["c 5 . A G . . . GT ./. 0/1"], 4, 0, 16),
        (["c 5 . A G . LowQual . GT 1/1 0/0"], 4, 0, 16),
        (["c 5 . A AT . . . GT 1/1 0/0", "c 6 . AT A . . . GT 1/1 0/0"], 4, 0, 16),
        (["c 5 . A <DEL> . . END=90 GT 1/1 0/0"], 4, 0, 16),
        (["c 5 . A G,* . . . GT 1/2 0/0"], 5, 2, 18),
        (["c 5 . AC GT . . . GT 1/1 0/0"], 6, 8, 24),
        (["c 5 . A G . . . GT 1/0 0/0", "c 5 . A T . . . GT 0/1 0/1"], 5, 3, 20),
        (["c 5 . A G . . . GT:DP 0/0:0 1/1:9"], 4, 0, 16),
        (["c 5 . A G,AT . . . GT 1/2 0/0"], 5, 2, 18),
        (["c 5 . A G . . . GT 1/0 0/0", "c 5 . A AT . . . GT 0/1 0/0"], 5, 2, 18),
        (["c 5 . AT GT,A . . . GT 1/2 0/0"], 5, 2, 18),
        (["c 5 . A C,G,T,AA,AC,AG,AT,CA,CC,* . . . GT 3/10 0/0"], 5, 2, 18),
        (["c 5 . A <*> . . END=14 GT 0/0 0"], 14, 0, 36),
        (["c 5 . A <*> . . . GT:LEN 0/0:4 0/0:2", "c 7 . C T . . . GT . 1/1"], 7, 4, 28),
        (["c 5 . a g . . . GT 1/1 0/0"], 5, 4, 20),
        (["c 5 . A G . . . GT ././. 1/1"], 4, 0, 16),
        (["c 5 . A G . . . GT  1/1", "c 6 . A G . . . GT 1/1 "], 4, 0, 16),
        (["c 5 . A G . . . GT:GQ 0/0:0 1/1:9", "c 6 . A G . . . GT:GQ 0/0:1 1/1:0"], 5, 4, 20),
        (["c 5 . A . . . . GT:RGQ 0/0:0 0/0:9"], 4, 0, 16),
        (["c 5 . A <*> . . END=9 GT:MIN_DP 0/0:0 0/0:9"], 4, 0, 16),
        (["c 5 . A <*> . . END=9 GQ:DP 9:3 9:12", "c 10 . A <*> . . END=12 DP 5 ."], 9, 0, 36),
    ],
)
def test_records(tmp_path, records, sites, differences, comparisons):
    study = read(tmp_path, *CONSTANT, *records)
    assert study.layout.alignments[0].length == sites
    assert column(study.observed, "pi_between") == pytest.approx([differences / comparisons])


def test_skipped_records_are_counted(tmp_path):
    study = read(tmp_path, *CONSTANT, "c 5 . A AT . . . GT 1/1 0/0", "c 6 . A T . q10 . GT 1/1 0/0")
    records, _ = study.ledgers[0].ledgers
    assert (records.found, records.lost) == (6, {Loss.FAILED: 1, Loss.INDEL: 1})


@pytest.mark.parametrize(
    ("records", "sites"),
    [
        (["c 5 . A G . . . GT 0/1 0", "c 6 . A G . . . GT 0/1 1"], 6),
        (["c 5 . A G . . . GT:DP 0/1:5 ./."], 4),
    ],
)
def test_a_whole_file_needs_no_last_line_end(tmp_path, records, sites):
    study = load_study(one_file_study(tmp_path, vcf(*CONSTANT, *records)[:-1], "", BY_NAME))
    assert study.layout.alignments[0].length == sites


def test_a_long_last_block_is_read_a_piece_at_a_time(tmp_path):
    path = write(tmp_path, {"a.vcf": vcf("c 1 . A <*> . . END=2000000 GT 0/0 0/0")})
    widths = [one.calls.shape[1] for one in read_data_file(Reading(), path, HowToCut()).matrices]
    assert sum(widths) == 2_000_000 and max(widths) < 600_000


ALLELE = st.sampled_from([".", "0", "1", "2"])
GENOTYPE = st.builds(str.join, st.sampled_from("/|"), st.lists(ALLELE, min_size=1, max_size=2))
CELL = st.builds("{}{}".format, GENOTYPE, st.sampled_from(["", ":.", ":0", ":7", ":10"]))
RECORD = st.tuples(st.permutations("ACGT"), st.sampled_from([".", "PASS", "q10"]), CELL, CELL)


@settings(derandomize=True, max_examples=40, deadline=None)
@given(st.lists(RECORD, min_size=1, max_size=8))
def test_our_reader_agrees_with_cyvcf2(tmp_path_factory, records):
    lines = [
        f"c {position} . {bases[0]} {bases[1]},{bases[2]} . {verdict} . GT:DP {one} {other}"
        for position, (bases, verdict, one, other) in enumerate(records, 5)
    ]
    path = write(tmp_path_factory.mktemp("vcf"), {"a.vcf": vcf(*CONSTANT, *lines)})
    expected = []
    for record in (record for record in VCF(path) if record.FILTER is None and record.POS > 4):
        bases, depths = [record.REF, *record.ALT], record.format("DP")
        for sample, (*alleles, _) in enumerate(record.genotypes):
            has_reads = depths is None or depths[sample, 0] != 0
            calls = [BASES[bases[allele]] if allele >= 0 and has_reads else 0 for allele in alleles]
            expected += [*calls, 0][:2]
    (matrix,) = read_data_file(Reading(), path, HowToCut()).matrices
    assert matrix.calls[:, 4:].T.ravel().tolist() == expected


def test_blank_lines(tmp_path):
    study = read(tmp_path, *CONSTANT[:2], "", *CONSTANT[2:], "")
    assert study.layout.alignments[0].length == 4


def test_haploids(tmp_path):
    haploid = [record.replace("0/0", "0") for record in CONSTANT]
    assert read(tmp_path, *haploid).layout.alignments[0][2:5] == (1, 1, 4)
    called_as_diploid = read(tmp_path, *CONSTANT, "c 5 . A G . . . GT 0/1 0/0", row="ploidy: 0.25")
    assert called_as_diploid.layout.alignments[0][2:5] == (1, 1, 4)


def test_long_contigs_are_cut(tmp_path):
    records = *CONSTANT, "c 10001 . A . . . . GT 0/0 0/0", "d 1 . A . . . . GT 0/0 0/0"
    assert read(tmp_path, *records).layout.loci == ("c", "c:10001-20000", "d")
    assert read(tmp_path, *records, row="window: 2").layout.loci[:2] == ("c", "c:3-4")
    assert read(tmp_path, *records, row="ploidy: 0.25").layout.loci == ("c", "d")


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (vcf(*CONSTANT, "c 5 . A G . . . GT 0/0"), "line 9: found 10 columns"),
        (vcf(*CONSTANT, "c 5 . A G . . . GT 0/x 0/0"), "line 9.*can't be read"),
        (vcf("", *CONSTANT, "", "c 5 . A G . . . GT 0/x 0/0"), "line 11.*can't be read"),
        (vcf(*CONSTANT, "c 5 . A G . . . GT 0/x 0/0").encode("utf-16"), "line 9.*can't be read"),
        (vcf(*CONSTANT, "c 5 . A G . . . GT 0/0/1 0/0"), "line 9.*3 alleles"),
        (vcf(*CONSTANT, "c 5 . A G . . . GT 0/2 0/0"), "line 9.*allele 2"),
        (vcf(*CONSTANT, "c 5 . A G . . . GT 0/0 0/1")[:-2], "line 9.*cut short"),
        (vcf(*CONSTANT).replace("b_west", "a_east"), "name stands twice"),
        (vcf(), "no site with a called genotype"),
        (gzip.compress(vcf(*CONSTANT * 9000).encode(), mtime=0)[:-200], "cut short"),
    ],
    ids=range(10),
)
def test_bad_files(tmp_path, content, message):
    with pytest.raises(InputError, match=message):
        load_study(one_file_study(tmp_path, content, "", BY_NAME))


def test_one_file_of_many_pairs(tmp_path):
    records = [f"{record} 0/0" for record in (*CONSTANT, "c 5 . A G . . . GT 1/1 0/1")]
    text = vcf(*records).replace("b_west", "b_west\tc_north")
    pairs = "  pairs:\n    East West: [east, west]\n    other: east, north\n"
    study = f"alignments: all.vcf\npopulations:\n  pattern: '_(.*)'\n{pairs}{PRIORS}"
    found = load_study(
        write(tmp_path, {"study.yaml": study, "all.vcf.gz": gzip.compress(text.encode())})
    )
    assert found.layout.pairs == ("East West", "other")
    (warning,) = found.warnings
    assert "have a population's animals in common" in warning
    assert column(found.observed, "pi_between") == pytest.approx([2 / 20, 4 / 20])


@pytest.mark.parametrize(("end", "encoding"), [("\r", "utf-8"), (" \n", "utf-8"), ("\n", "cp1252")])
def test_as_an_editor_saves_it(tmp_path, end, encoding):
    text = vcf(*CONSTANT, "c 5 . A G . . . GT 0/1 1/1").replace("a_east", "\xe9_east")
    study = load_study(
        one_file_study(tmp_path, text.replace("\n", end).encode(encoding), "", BY_NAME)
    )
    assert column(study.observed, "pi_between") == pytest.approx([0.5 / 5])
