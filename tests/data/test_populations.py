"""Who is from where, and that nobody goes missing in silence."""

import gzip
import io

import numpy as np
import openpyxl
import pytest

from builders import column
from dpplib.errors import InputError
from dpplib.study.load import load_study
from studies import BY_NAME, NAMES, PRIORS, SEQUENCES, fasta, one_file_study, write

PI_BETWEEN = 17 / 6 / 12  # counted by hand
ROWS = [(name[:2], name[3:]) for name in NAMES]
MAP = "".join(f"{sample}\t{population}\n" for sample, population in ROWS)
BARE = fasta([sample for sample, _ in ROWS])
SHEET = "populations: {sheet: map}"


def workbook(*sheets):
    book, content = openpyxl.Workbook(), io.BytesIO()
    for number, rows in enumerate(sheets, 1):
        sheet = book.create_sheet(f"Tab {number}")
        for row in rows:
            sheet.append(row)
    book.save(content)
    return content.getvalue()


def assert_right(study):
    assert study.layout.alignments[0][2:4] == (3, 2)
    assert column(study.observed, "pi_between") == pytest.approx([PI_BETWEEN])


MAPS = {
    "no header": MAP,
    "spaces": MAP.replace("\t", "   "),
    "groups": MAP.replace("\n", "\tall\n"),
    "doubled tabs": "SampleID\tPop\n" + MAP.replace("\t", "\t\t"),
    "doubled without a header": MAP.replace("\te", "\t\te"),
    "vague titles": "Notes,ID,Island\n" + "".join(f",{a},{b}\n" for a, b in ROWS),
    "both kinds of title": "id,Sample ID,site,Population\n"
    + "".join(f"7,{a},x,{b}\n" for a, b in ROWS),
    "a column of vouchers": "Specimen,Sample,Population\n"
    + "".join(f"V {i},{a},{b}\n" for i, (a, b) in enumerate(ROWS)),
    "vouchers under the plain title": "Sample,Extract,Pop\n"
    + "".join(f"V{i},{a},{b}\n" for i, (a, b) in enumerate(ROWS)),
    "sex before an odd title": "ID\tSex\tShore\n" + MAP.replace("\t", "\tF\t"),
    "sex without a header": MAP.replace("\te", "\tm\te").replace("\tw", "\tf\tw"),
    "the population first": "".join(f"{b} {a}\n" for a, b in ROWS),
    "names of files": "".join(f"bams/{a}.sorted.bam\t{b}\n" for a, b in ROWS),
    "workbook": workbook([["My samples"], [], ["Individual", "Population"], *ROWS]),
    "workbook without a header": workbook(ROWS),
}


@pytest.mark.parametrize("kind", MAPS)
def test_maps(tmp_path, kind):
    write(tmp_path, {"map": MAPS[kind]})
    assert_right(load_study(one_file_study(tmp_path, BARE, "", SHEET)))


@pytest.mark.parametrize("row", ["", "population_1: east, population_2: west"])
def test_maps_without_populations_or_without_the_names(tmp_path, row):
    write(tmp_path, {"map": "sample,sex\n" + "".join(f"{a},{'MF'[a < 'b']}\n" for a, _ in ROWS)})
    with pytest.raises(InputError, match="lacks population; found 'sample, sex'"):
        load_study(one_file_study(tmp_path, BARE, row, SHEET))
    write(tmp_path, {"map": "".join(f"{a[0]}0{a[1]}\t{b}\n" for a, b in ROWS)})
    with pytest.raises(InputError, match=r"no name in locus matches.*'a1' and 'a01'"):
        load_study(one_file_study(tmp_path, BARE, row, SHEET))


def test_one_workbook_with_a_cover_the_samples_and_the_alignments(tmp_path):
    book = workbook([["Field notes"]], [["ID", "Island"], *ROWS], [["pair", "file"], ["a", "a.fa"]])
    files = {
        "s.yaml": f"alignments: s.xlsx\npopulations: {{sheet: s.xlsx}}\n{PRIORS}",
        "s.xlsx": book,
        "a.fa": BARE,
    }
    study = load_study(write(tmp_path, files))
    assert_right(study)
    assert [note for note in study.notes if "Tab" in note] == [
        "s.xlsx: of its sheets, only 'Tab 3' is read.",
        "s.xlsx: of its sheets, only 'Tab 2' is read.",
    ]


def test_a_workbook_of_alignments(tmp_path):
    sheet = workbook([["pair", "file", "n1", "rate"], [2024, "a.fa", 3.0, 1.125]])
    files = {
        "s.yaml": f"alignments: s.xlsx\n{PRIORS}",
        "s.xlsx": sheet,
        "a.fa.gz": gzip.compress(BARE.encode()),
    }
    study = load_study(write(tmp_path, files))
    assert_right(study)
    assert (study.layout.pairs, study.layout.alignments[0].rate) == (("2024",), 1.125)
    write(tmp_path, {"s.xlsx": sheet[:-99]})
    with pytest.raises(InputError, match="workbook that can be opened"):
        load_study(tmp_path / "s.yaml")


@pytest.mark.parametrize("suffixes", [("_0", "_1"), ("a", "b"), (".1", ".2"), ("_hap1", "_hap2")])
def test_alleles_belong_to_their_animal(tmp_path, suffixes):
    text = fasta([a + end for a, _ in ROWS for end in suffixes], np.repeat(SEQUENCES, 2))
    write(tmp_path, {"map": MAP})
    study = load_study(one_file_study(tmp_path, text, "", SHEET))
    assert study.layout.alignments[0][2:4] == (6, 4) and study.pair_data["p"].animals == (3, 2)


def test_a_longer_number_is_not_an_allele(tmp_path):
    write(tmp_path, {"map": MAP})
    with pytest.raises(InputError, match="no population for 'a11'"):
        load_study(one_file_study(tmp_path, BARE + f">a11\n{SEQUENCES[0]}\n", "", SHEET))


def test_one_file_for_each_population(tmp_path):
    write(
        tmp_path,
        {"p_east.fa": fasta("abc", SEQUENCES[:3]), "p_west.fa": fasta("de", SEQUENCES[3:])},
    )
    study = write(tmp_path, {"s.yaml": f"alignments: '{{pair}}_{{population}}.fa'\n{PRIORS}"})
    assert_right(load_study(study))
    write(tmp_path, {"p_west.fa": fasta("de", [s[1:] for s in SEQUENCES[3:]])})
    with pytest.raises(InputError, match="Align the two populations together"):
        load_study(study)


@pytest.mark.parametrize(
    "named", ["pairs: {P: [east, west]}", "population_1: east\n  population_2: west"]
)
def test_populations_named_once_for_a_glob(tmp_path, named):
    text = fasta() + f">c_north\n{SEQUENCES[0]}\n"
    study = f"alignments: '{{pair}}_{{locus}}.fa'\npopulations:\n  pattern: '_(.*)'\n  {named}\n{PRIORS}"
    found = load_study(write(tmp_path, {"s.yaml": study, "p_a.fa": text, "p_b.fa": text}))
    assert column(found.observed, "pi_between") == pytest.approx([PI_BETWEEN] * 2)
    assert found.warnings == ("These populations are in no pair, and are left out: north (1).",)


def test_a_glob_of_loci_that_hold_all_pairs(tmp_path):
    text = fasta() + f">c_north\n{SEQUENCES[0]}\n"
    rule = "populations:\n  pattern: '_(.*)'\n  pairs: {x: [east, west], y: [west, north]}\n"
    files = {"s.yaml": f"alignments: '*.fa'\n{rule}{PRIORS}", "cytb.fa": text, "rag.fa": fasta()}
    study = load_study(write(tmp_path, files))
    assert [row[:2] for row in study.layout.alignments] == [
        ("x", "cytb"),
        ("x", "rag"),
        ("y", "cytb"),
    ]
    assert (
        "rag.fa (y, rag): found no sequence with data for population 'north'" in study.warnings[0]
    )


def test_what_is_never_silent(tmp_path):
    def warnings(text, row="", rest=BY_NAME):
        return " ".join(load_study(one_file_study(tmp_path, text, row, rest)).warnings)

    assert "count once: 'a1_east'" in warnings(fasta() + fasta(NAMES[:1], SEQUENCES[:1]))
    assert "each row counts: 'a1_east'" in warnings(fasta() + fasta(NAMES[:1], SEQUENCES[1:2]))
    assert "The order is used" in warnings(fasta(), "n1: 1")
    assert warnings(fasta(), "n1: 3") == ""
    write(tmp_path, {"map": MAP.replace("a2", "A-2")})
    named = "population_1: east, population_2: west"
    assert "no population for 1 sample(s), which are left out: 'a2'" in warnings(BARE, named, SHEET)
    with pytest.raises(InputError, match="population 'wset'; its files hold east, west"):
        warnings(fasta(), "population_1: east, population_2: wset")


def test_a_table_of_statistics_from_when_columns_were_dropped(tmp_path, cli):
    study = one_file_study(tmp_path, fasta().replace("TATGT", "TA-GT"))
    write(tmp_path, {"old.tsv": cli("stats", study, "--missing", "drop_columns").out})
    study.write_text(study.read_text() + "observed: old.tsv\n")
    assert load_study(study).layout.alignments[0].length == 11
