"""What real VCFs hold. Each case's values are counted by hand."""

import gzip

import pytest

from builders import column
from dpplib.errors import InputError
from dpplib.study.load import load_study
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
    ],
)
def test_records(tmp_path, records, sites, differences, comparisons):
    study = read(tmp_path, *CONSTANT, *records)
    assert study.layout.alignments[0].length == sites
    assert column(study.observed, "pi_between") == pytest.approx([differences / comparisons])


def test_skipped_records_are_counted(tmp_path):
    study = read(tmp_path, *CONSTANT, "c 5 . A AT . . . GT 1/1 0/0", "c 6 . A T . q10 . GT 1/1 0/0")
    assert "1 indels and structural variants, 1 records that failed a filter" in study.notes[0]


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
    assert found.layout.pairs == ("East West", "other") and not found.warnings
    assert column(found.observed, "pi_between") == pytest.approx([2 / 20, 4 / 20])


@pytest.mark.parametrize(("end", "encoding"), [("\r", "utf-8"), (" \n", "utf-8"), ("\n", "cp1252")])
def test_as_an_editor_saves_it(tmp_path, end, encoding):
    text = vcf(*CONSTANT, "c 5 . A G . . . GT 0/1 1/1").replace("a_east", "\xe9_east")
    study = load_study(
        one_file_study(tmp_path, text.replace("\n", end).encode(encoding), "", BY_NAME)
    )
    assert column(study.observed, "pi_between") == pytest.approx([0.5 / 5])
