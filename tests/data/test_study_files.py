import json

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from builders import ROOT
from dpplib.errors import InputError
from dpplib.experiments.config import WorkflowConfig
from dpplib.model.distributions import beta, exponential, fixed, gamma, uniform
from dpplib.model.layout import Comparison
from dpplib.model.partitions import expected_events
from dpplib.study.load import load_study
from dpplib.study_files.notation import parse_distribution, write_distribution
from dpplib.study_files.schema import StudyFile
from dpplib.text.tsv import from_tsv, to_tsv
from studies import BY_NAME, NAMES, PRIORS, SEQUENCES, fasta, one_file_study, write

SHEET = "pair\tfile\tn1\tploidy\nG\xe9cko one\tmy data/g\xe9cko.fa\t3\t0.25\n"
LAYOUT = "alignments:\n" + "".join(
    f"  - {{pair: {p}, n1: 2, n2: 2, length: 100}}\n" for p in "abcd"
)


def without_data(folder, text):
    return load_study(write(folder, {"study.yaml": text}), need_data=False)


@pytest.mark.parametrize(
    "sheet",
    [
        SHEET,
        SHEET.replace("\t", ","),
        SHEET.replace("\t", ";").replace("0.25", "0,250").encode("cp1252"),
        SHEET.replace("\n", "\r\n").encode("utf-16"),
        "My pair and file list\t\t\t\n\t\t\t\n" + SHEET + "\t\t\t\n\n",
        "sep=;\n" + SHEET.replace("\t", " ; "),
        SHEET.replace("pair\tfile\tn1\tploidy", '"Pair"\tFILE\t N1\tPloidy'),
        SHEET.replace("my data/g\xe9cko.fa", "My Data\\Ge\u0301cko.FA"),
        SHEET.replace("\t3\t", "\t3.0\t"),
    ],
)
def test_sheets_as_people_save_them(tmp_path, sheet):
    files = {
        "s.yaml": f"alignments: sheet\n{PRIORS}",
        "sheet": sheet,
        "my data/g\xe9cko.fa": fasta(),
    }
    (row,) = load_study(write(tmp_path, files)).layout.alignments
    assert (row.pair, row.n1, row.n2, row.ploidy) == ("G\xe9cko one", 3, 2, 0.25)


@pytest.mark.parametrize(
    ("last_row", "pairs", "is_warned_of"),
    [
        ("Total,7,9,1500", ("a", "b"), False),
        ("GRAND TOTAL:,7,9,", ("a", "b"), False),
        (",7,9,1500", ("a", "b"), False),
        ("Summe,7,9,1500", ("a", "b", "Summe"), True),
        ("Total,7,9,800", ("a", "b", "Total"), True),
        ("c,7,9,800", ("a", "b", "c"), False),
    ],
)
def test_a_row_of_totals_is_no_pair(tmp_path, last_row, pairs, is_warned_of):
    write(tmp_path, {"s.csv": f"pair,n1,n2,length\na,3,4,500\nb,4,5,1000\n{last_row}\n"})
    study = without_data(tmp_path, f"alignments: s.csv\n{PRIORS}")
    assert study.layout.pairs == pairs
    assert any("line 4" in text and "totals" in text for text in study.warnings) == is_warned_of


def test_populations_by_order_pattern_and_sheet_agree(tmp_path):
    expected = load_study(one_file_study(tmp_path, fasta())).observed
    order = [3, 0, 4, 1, 2]
    mixed = fasta([NAMES[i] for i in order], [SEQUENCES[i] for i in order])
    write(
        tmp_path,
        {"who.csv": "Sample,Population\n" + "".join(f"{n.upper()},{n[3:]}\n" for n in NAMES)},
    )
    for rule in (BY_NAME, "populations: {sheet: who.csv}"):
        study = load_study(one_file_study(tmp_path, mixed, row="", rest=rule))
        np.testing.assert_array_equal(study.observed, expected)


def test_a_third_population_is_refused_unless_two_are_named(tmp_path):
    text, rule = fasta() + f">c_north\n{SEQUENCES[0]}\n", "populations: {pattern: '_(.+)'}"
    with pytest.raises(
        InputError, match=r"more than two populations: east \(3\), west \(2\), north"
    ):
        load_study(one_file_study(tmp_path, text, "", rule))
    study = load_study(
        one_file_study(tmp_path, text, "population_1: West, population_2: north", rule)
    )
    assert study.layout.alignments[0][2:4] == (2, 1)


def test_names_that_differ_in_case_are_one_name(tmp_path):
    write(tmp_path, {"s.csv": "pair,locus,n1,n2,length\nA,mt,1,1,9\na,nuc,1,1,9\nB,MT,1,1,9\n"})
    layout = without_data(tmp_path, f"alignments: s.csv\n{PRIORS}").layout
    assert (layout.pairs, layout.loci) == (("A", "B"), ("mt", "nuc"))


def test_a_pair_has_one_kind_of_comparison(tmp_path):
    def comparisons(last_row):
        sheet = f"pair,locus,comparison,n1,n2,length\na,x,,2,2,9\na,y,Split,2,2,9\n{last_row}\n"
        write(tmp_path, {"s.csv": sheet})
        return without_data(tmp_path, f"alignments: s.csv\n{PRIORS}").layout.comparisons

    split, change = comparisons("b,x,Size change,4,,9")
    assert split is Comparison.SPLIT and change is Comparison.SIZE_CHANGE
    for last_row, message in (
        ("b,x,,4,,9", "line 4.*n1, n2 and length"),  # an empty n2 does not make a size change
        ("a,z,size_change,4,,9", "line 4.*a split in one row and a size change in another"),
        ("b,x,growth,4,,9", "line 4.*found 'growth'. It must be 'split' or 'size_change'"),
    ):
        with pytest.raises(InputError, match=message):
            comparisons(last_row)


def test_another_code_page_is_warned_of_or_named(tmp_path):
    write(tmp_path, {"s.csv": "pair,n1,n2,length\n\u0160a\u0148,1,1,9\n".encode("cp1250")})
    text = f"alignments: s.csv\n{PRIORS}"
    assert "line 2: not UTF-8" in without_data(tmp_path, text).warnings[0]
    assert without_data(tmp_path, text + "encoding: cp1250").layout.pairs == ("\u0160a\u0148",)


def test_globs(tmp_path):
    write(tmp_path, {f"d[1]/{name}.fa": fasta() for name in ("x_mt", "x_nuc", "y_mt")})

    def names(glob):
        study = write(tmp_path, {"s.yaml": f"alignments: '{glob}'\n{BY_NAME}{PRIORS}"})
        return [row[:2] for row in load_study(study).layout.alignments]

    assert names("d[1]/{pair}_{locus}.fa") == [("x", "mt"), ("x", "nuc"), ("y", "mt")]
    assert names("*/*_mt.FA") == [("x_mt", "locus"), ("y_mt", "locus")]


@pytest.mark.parametrize(
    ("unit", "mean", "reported"),
    [
        ("years", 1e6, 1e6),
        ("generations", 1e6, 1e6),
        ("substitutions", 0.01, 2e6),
        ("coalescent", 2, 4e6),
    ],
)
def test_time_units(tmp_path, unit, mean, reported):
    text = f"{LAYOUT}time_unit: {unit}\nmutation_rate: 1e-8\ngeneration_time: 2\n"
    study = without_data(tmp_path, text + PRIORS.replace("mean=2", f"mean={mean}"))
    assert study.time_unit == ("generations" if unit == "generations" else "years")
    assert study.model.time.mean == pytest.approx(reported)
    assert study.model.substitutions_per_time == (1e-8 if unit == "generations" else 5e-9)


def test_other_priors_inherit_and_share_the_main_unit(tmp_path):
    others = (
        "other_priors:\n  Big:\n    theta: exponential(mean=0.03)\n  flat:\n    events: Uniform\n"
    )
    models = without_data(tmp_path, f"{LAYOUT}{PRIORS}  expected_events: 2\n{others}").models
    assert list(models) == ["main", "Big", "flat"]
    assert expected_events(models["Big"].partition, 4) == pytest.approx(2)
    assert (models["Big"].time.mean, models["Big"].substitutions_per_time) == pytest.approx(
        (6, 0.01)
    )
    assert models["flat"].partition.kind == "uniform"


@pytest.mark.parametrize(
    ("addition", "message"),
    [
        ("  botleneck: beta(5, 1)", "line 9.*Did you mean bottleneck"),
        ("  time: 3", "line 9.*stands twice"),
        ("seed: 3", "belongs under `analysis:`"),
        ("  migration: gama(1, 2)", "Did you mean gamma"),
        ("  migration: gamma(shape=1, rate=2)", r"gamma\(shape=..., scale=...\)"),
        ("  migration: uniform(2, 1)", "lower bound below"),
        ("  migration: 1,000", "two ways"),
        ("  bottleneck: exponential(0.5)", "between 0 and 1"),
        ("  expected_events: 4", "line 9.*strictly between"),
        ("  events: uniform\n  concentration: 2", "line 10.*is for `events: dirichlet`"),
        ("time_unit: years", "need a mutation_rate"),
        ("mutation_rate: 1e-8", "say what unit"),
        ("format: 2", "Upgrade dpplib"),
        ("analysis:\n  statistics: [pi, theta]", "Did you mean theta_w"),
        ("analysis:\n  seed: 1\n   draws: 2", "line 11.*not valid YAML"),
    ],
)
def test_mistakes_are_explained(tmp_path, addition, message):
    with pytest.raises(InputError, match=message):
        without_data(tmp_path, f"{LAYOUT}{PRIORS}{addition}\n")


def test_all_problems_are_listed_at_once(tmp_path):
    sheet = "pair,file,n1\na,good,3\nb,absent,3\nc,good,many\nd,good,9\n"
    files = {"s.yaml": "alignments: s.csv\npriors:\n  time: 1", "s.csv": sheet, "good": fasta()}
    with pytest.raises(InputError) as failure:
        load_study(write(tmp_path, files))
    for expected in (
        "line 3 (b)",
        "line 4 (c): n1: found 'many'",
        "line 5 (d)",
        "theta is missing",
    ):
        assert expected in str(failure.value)


def test_yaml_that_expands_and_too_many_pairs_are_refused(tmp_path):
    nested = "".join(f"k{i}: &k{i} [{', '.join([f'*k{i - 1}'] * 9)}]\n" for i in range(1, 12))
    with pytest.raises(InputError, match="expands past the limit"):
        without_data(tmp_path, f"k0: &k0 x\n{nested}")
    write(tmp_path, {"s.csv": "pair,n1,n2,length\n" + "".join(f"{i},1,1,9\n" for i in range(1001))})
    with pytest.raises(InputError, match="1,001 pairs, but the limit is 1,000"):
        without_data(tmp_path, f"alignments: s.csv\n{PRIORS}")


positive = st.floats(1e-12, 1e12)


@given(
    st.builds(gamma, positive, positive)
    | st.builds(beta, positive, positive)
    | st.builds(fixed, positive)
)
def test_distributions_are_written_exactly(distribution):
    assert parse_distribution(write_distribution(distribution)) == distribution


def test_distributions_as_people_type_them():
    assert parse_distribution("Gamma(mean = 3, shape = 2)") == gamma(2, 1.5)
    assert parse_distribution("uniform(0,5; 1,5)") == parse_distribution("uniform(0.5,1.5)")
    assert parse_distribution("uniform(0,5)") == uniform(0, 5)
    assert parse_distribution("exponential(mean=2,000,000)") == exponential(2e6)


def test_names_stay_text_in_tables(tmp_path):
    table = pd.DataFrame({"pair": ["=1+1", "@x", "-a", "'=b", "NA", "007"], "value": -1.5})
    path = write(tmp_path, {"t.tsv": to_tsv(table)})
    assert not any(line[0] in "=+-@" for line in path.read_text().splitlines())
    assert from_tsv(path.read_bytes()).to_dict() == table.to_dict()


@pytest.mark.parametrize(("name", "keys"), [("study", StudyFile), ("config", WorkflowConfig)])
def test_schemas_are_current_and_documented(name, keys):
    schema = keys.model_json_schema()
    assert json.loads((ROOT / f"workflow/schemas/{name}.schema.json").read_text()) == schema
    docs = (
        ROOT / "docs" / ("study-files.md" if name == "study" else "reproduction.md")
    ).read_text()
    for section in (schema, *schema.get("$defs", {}).values()):
        public = section["properties"].keys() - {"dpplib_command"}
        assert [key for key in public if f"`{key}`" not in docs] == []
