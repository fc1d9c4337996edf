"""NEXUS as the programs of the field write it."""

import pytest

from builders import assert_says
from dpplib.errors import InputError
from dpplib.study.load import load_study
from studies import BY_NAME, NAMES, SEQUENCES, one_file_study

ROWS = "".join(f"{name} {letters}\n" for name, letters in zip(NAMES, SEQUENCES, strict=True))
DATA = f"#NEXUS\nbegin data;\ndimensions ntax=5 nchar=12;\nformat datatype=dna;\nmatrix\n{ROWS};\nend;\n"
AS_LOCI = "are taken as unlinked loci"
CODONS = "charset g_pos1 = 1-6\\3; charset g_pos2 = 2-6\\3; charset g_pos3 = 3-6\\3;"


def read(folder, text, row="", rest=BY_NAME):
    return load_study(one_file_study(folder, text, row, rest))


def loci_of(study):
    return {row.locus: row.length for row in study.layout.alignments}


@pytest.mark.parametrize(
    ("blocks", "loci", "notes", "warnings"),
    [
        ("begin paup; exclude 1-2 5; end;", {"locus": 9}, ["3 sites that it excludes"], []),
        (
            "begin paup; exclude all; include 1-4; end;",
            {"locus": 4},
            ["8 sites that it excludes"],
            [],
        ),
        (
            "begin paup; exclude 1; exclude 2-3 / only; end;",
            {"locus": 10},
            ["2 sites that it excludes"],
            [],
        ),
        ("begin paup; exclude uninf; end;", {"locus": 12}, [], ["would bias"]),
        (
            "begin assumptions; exset * UNTITLED = 9-.; end;",
            {"locus": 8},
            ["4 sites that it excludes"],
            [],
        ),
        (
            "begin assumptions; exset* a (CHARACTERS = 'M 1') = 9-12; end;",
            {"locus": 8},
            ["4 sites that it excludes"],
            [],
        ),
        (
            "begin assumptions; exset a (vector) = 000000001111; end; begin paup; assume exset=a; end;",
            {"locus": 8},
            ["4 sites that it excludes"],
            [],
        ),
        ("begin assumptions; exset idle = 9-12; end;", {"locus": 12}, [], ["has no *"]),
        (
            "begin mrbayes; charset bad = 1-2; exclude bad; end;",
            {"locus": 10},
            ["2 sites that it excludes"],
            [],
        ),
        (
            "begin sets; charset a = 1-6; charset b = 7-12; end; begin paup; exclude 6; end;",
            {"a": 5, "b": 6},
            ["1 sites that it excludes", AS_LOCI],
            [],
        ),
        (
            "begin sets; charset a = 1-6; charset b = 7-.; end; begin mrbayes; charset a = 1-6; charset B = 7-12; end;",
            {"a": 6, "b": 6},
            [AS_LOCI],
            [],
        ),
        (
            "begin sets; charset a = 1-6; charset b = 7-12; charset both = a b; end;",
            {"a": 6, "b": 6},
            [AS_LOCI],
            [],
        ),
        ("begin sets; charset a = 1-8; charset b = 5-12; end;", {"a+b": 12}, [], ["a, b overlap"]),
        (
            "begin sets; charset a = 1-7; charset b = 7-12; end;",
            {"a": 7, "b": 5},
            [AS_LOCI],
            ["from site 7 on"],
        ),
        (
            "begin sets; charset a = 1-4; charset b = 5-9; end;",
            {"a": 4, "b": 5},
            [AS_LOCI],
            ["3 of 12 sites lie in no charset"],
        ),
        (
            "begin sets; charset motif = 1-3; end;",
            {"locus": 12},
            ["9 of 12 sites lie in no charset"],
            [],
        ),
        (
            f"begin sets; {CODONS} charset b = 7-12; end;",
            {"b": 6, "g": 6},
            ["codon positions", AS_LOCI],
            [],
        ),
        (
            f"begin sets; charset gene = 1-6; {CODONS} charset b = 7-12; end;",
            {"gene": 6, "b": 6},
            ["codon positions", AS_LOCI],
            [],
        ),
        (
            "begin sets; charset p12 = 1-.\\3 2-.\\3; charset p3 = 3-.\\3; end;",
            {"p": 12},
            ["codon positions"],
            [],
        ),
        (
            "begin trees; translate 1 a1_east; tree t = (1,2); end; begin distances; matrix a 0; end;",
            {"locus": 12},
            [],
            [],
        ),
        (
            "begin characters; dimensions nchar=1; format datatype=standard; matrix a1_east 0; end; begin sets; charset m = 1; end;",
            {"locus": 12},
            [],
            [],
        ),
        (
            "BEGIN CODONS; CODONPOSSET * UNTITLED = N: 1-3, 1: 4-10\\3; END; BEGIN DnaSP; Genome= Diploid; END;",
            {"locus": 12},
            [],
            [],
        ),
    ],
)
def test_sets_and_other_blocks(tmp_path, blocks, loci, notes, warnings):
    study = read(tmp_path, DATA + blocks, "genotypes: haploid")
    assert loci_of(study) == loci
    assert_says(study.notes, *notes)
    assert_says(study.warnings, *warnings)


def test_charsets_can_be_ignored_or_picked(tmp_path):
    text = DATA + "begin sets; charset a = 1-3; charset b = 4-5; exset * x = 12; end;"
    assert loci_of(read(tmp_path, text, "charsets: ignore")) == {"locus": 11}
    assert loci_of(read(tmp_path, text, rest=BY_NAME + "charsets: Ignore")) == {"locus": 11}
    assert loci_of(read(tmp_path, text, "locus: b")) == {"b": 2}


def test_mixed_types(tmp_path):
    all_dna = DATA.replace("datatype=dna", "datatype=mixed(DNA:1-6, dna:7-12) gap=-")
    assert loci_of(read(tmp_path, all_dna)) == {"locus": 12}
    with_traits = DATA.replace("=dna", "=mixed(dna:1-12,standard:13-14)").replace("=12", "=14")
    with_traits = with_traits.replace(ROWS, ROWS.replace("\n", "01\n"))
    assert loci_of(read(tmp_path, with_traits)) == {"locus": 12}


def test_mesquite_with_two_matrices(tmp_path):
    block = "BEGIN CHARACTERS; TITLE {}; DIMENSIONS NCHAR=12; FORMAT DATATYPE = DNA GAP = -; MATRIX\n{};\nEND;\n"
    text = f"#NEXUS\nBEGIN TAXA; DIMENSIONS NTAX=5; TAXLABELS {' '.join(NAMES)}; END;\n"
    text += block.format("'rag 1'", ROWS) + block.format("cmos", ROWS)
    text += "BEGIN ASSUMPTIONS; EXSET * UNTITLED (CHARACTERS = 'rag 1') = 1 - 2; END;"
    assert loci_of(read(tmp_path, text)) == {"rag 1": 10, "cmos": 12}


def test_taxsets_and_deleted_taxa(tmp_path):
    text = (
        DATA + "begin sets; taxset East = 1-2 a3_east; taxset West = 4-.; taxset all5 = 1-5; end;"
    )
    assert read(tmp_path, text, rest="").layout.alignments[0][2:4] == (3, 2)
    assert read(tmp_path, text + "begin paup; delete a1_east; end;", rest="").layout.alignments[0][
        2:4
    ] == (2, 2)
    with pytest.raises(InputError, match="in both East and West"):
        read(tmp_path, text.replace("4-.", "3-."), rest="")


def test_popart_counts_go_before_the_names(tmp_path):
    counts = "".join(
        f"{name} {n}\n" for name, n in zip(NAMES, ["4,1", "1,0", "0,0", "0,2", "0,1"], strict=True)
    )
    traits = f"begin traits; format labels=yes separator=Comma; traitlabels east west; matrix\n{counts};end;"
    assert read(tmp_path, DATA + traits).layout.alignments[0][2:4] == (5, 4)
    with pytest.raises(InputError, match="lack 'b2_west'"):
        read(tmp_path, DATA + traits.replace("b2_west 0,1", ""))
