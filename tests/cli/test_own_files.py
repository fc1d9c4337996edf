"""`dpplib init --from`."""

import pytest

import dpplib
import genotypes as g
from dpplib.study.load import load_study
from studies import diverged, fasta, write

LOCI = g.simulate_loci()
NUMBERED = "".join(f">s{i} x\n{line}\n" for i, line in enumerate(diverged(9, 1).split()[1::2]))


def pairs_from(cli, folder, files):
    write(folder / "data", files)
    cli("init", folder / "s", "--from", *sorted((folder / "data").iterdir()))
    study = load_study(folder / "s")
    return study, {
        pair: (*data.populations, *data.animals, len(study.layout.loci_of(pair)))
        for pair, data in study.pair_data.items()
    }


@pytest.mark.parametrize(
    ("files", "expected"),
    [
        ({"a.loci": g.ipyrad(LOCI), "b: #1.loci": g.ipyrad(LOCI[:2])}, {"a": 4, "b: #1": 2}),
        (
            {f"{a}_{b}.fa": diverged(9, 1) for a in ("frog", "bat") for b in ("cytb", "rag")},
            {"frog": 2, "bat": 2},
        ),
        ({f"newt_{c}.vcf": g.vcf(LOCI[:1]).replace("l0", c) for c in ("c1", "c2")}, {"newt": 2}),
        ({"x.fa": NUMBERED, "map.txt": "s0 east\ns1 east\ns2 east\ns3 west\ns4 west\n"}, {"x": 1}),
        ({"cytb.fa": diverged(9, 1), "rag1.fa": diverged(9, 2)}, {"east-west": 2}),
        ({"bat.fa": diverged(9, 1), "frog.fa": diverged(9, 2)}, {"bat": 1, "frog": 1}),
        ({"x.im": g.ima2(LOCI)}, {"x": 4}),
    ],
    ids=["radseq", "genes", "chromosomes", "a map", "one pair", "one locus", "im"],
)
def test_the_pairs_and_their_populations(cli, tmp_path, files, expected):
    _, pairs = pairs_from(cli, tmp_path, files)
    assert pairs == {pair: ("east", "west", 3, 2, loci) for pair, loci in expected.items()}


def test_the_priors_have_the_datas_scale_and_one_edit_gives_years(cli, tmp_path):
    study, _ = pairs_from(cli, tmp_path, {"a.vcf": g.vcf(LOCI)})
    within, between = (
        sum(g.plain_statistics(one)[key] for one in LOCI) / 4 for key in ("pi_within", "pi_between")
    )
    assert study.model.demography.theta.mean == pytest.approx(within, rel=0.35)
    assert study.model.time.mean == pytest.approx(between / 2, rel=0.35)
    path = tmp_path / "s/study.yaml"
    path.write_text(path.read_text().replace("# mutation_rate_per_year", "mutation_rate_per_year"))
    said = dpplib.check(path)
    assert "came from the data" in said and "in years" in said


def test_many_populations_get_a_tree(cli, tmp_path):
    letters = {"a": "", "b": "T" * 30, "c": "TT", "d": "T" * 33}
    names = [f"{name}_{i}" for name in letters for i in range(3)]
    path = write(tmp_path, {"x.fa": fasta(names, [letters[n[0]].ljust(200, "A") for n in names])})
    assert "Found the taxon x, with 4" in cli("init", tmp_path / "s", "--from", path).err
    assert "x: auto   # it comes out as ((a,c),(b,d));" in (tmp_path / "s/study.yaml").read_text()
    assert load_study(tmp_path / "s").model.forest.names == ("x.a.c", "x.b.d", "x.a.b")


def test_the_genomic_example_whose_samples_are_named_alike(cli, tmp_path):
    dpplib.init(tmp_path / "example", genomic=True)
    files = [*(tmp_path / "example").rglob("*.vcf*"), tmp_path / "example/samples.tsv"]
    cli("init", tmp_path / "s", "--from", *files)
    layout = load_study(tmp_path / "s").layout
    kinds = dict(zip(layout.pairs, layout.is_size_change, strict=True))
    assert kinds == {"gecko": False, "skink": False, "frog": False, "shrew": True}


def test_snps_alone_and_names_that_tell_nothing(cli, tmp_path):
    study, _ = pairs_from(cli, tmp_path, {"a.vcf": g.vcf(LOCI, snps_only=True)})
    assert not study.pair_data["a"].constant_sites and not study.priors_from_data
    path = write(tmp_path, {"x.fa": NUMBERED})
    assert "Add a map" in cli("init", tmp_path / "t", "--from", path, status=2).err
    assert not (tmp_path / "t").exists()


def named(*names):
    return fasta(names, ["C" * n + "A" * (200 - n) for n in range(len(names))])


def test_a_map_gives_single_populations(cli, tmp_path):
    names = ["CDS_101_Gekko_Panay", "CDS_102_Gekko_Panay", "RMB_103_Gekko_Panay"]
    files = {"x.fa": named(*names), "map.txt": "".join(f"{name} Panay\n" for name in names)}
    study, _ = pairs_from(cli, tmp_path, files)
    assert list(study.layout.is_size_change) == [True] and study.pair_data["x"].animals[0] == 3


def test_collectors_are_not_taken_for_populations(cli, tmp_path):
    names = ["CDS_101_Negros", "CDS_102_Panay", "CDS_103_Tablas", "RMB_104_Sibuyan"]
    path = write(tmp_path, {"x.fa": named(*names)})
    assert "Add a map" in cli("init", tmp_path / "s", "--from", path, status=2).err


def test_populations_from_the_middle_of_the_names_are_called_a_guess(cli, tmp_path):
    names = [f"s{n}_{kind}_Panay" for n, kind in enumerate(["mindorensis", "sp"] * 2)]
    said = cli("init", tmp_path / "s", "--from", write(tmp_path, {"x.fa": named(*names)})).err
    assert "from mindorensis, and not from Panay" in said


def test_results_do_not_make_the_folder_of_a_missing_study(cli, tmp_path):
    assert "no such file" in cli("run", tmp_path / "s", "--out", tmp_path / "s/out", status=2).err
    assert not (tmp_path / "s").exists()


@pytest.mark.parametrize("nothing", [[], ()], ids=str)
def test_an_empty_list_of_files_gives_the_example_with_a_warning(tmp_path, nothing):
    with pytest.warns(dpplib.DataWarning, match="from_files is empty"):
        dpplib.init(tmp_path, from_files=nothing)
    assert (tmp_path / "truth.tsv").exists()
