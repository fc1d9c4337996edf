"""Files as authors publish them, from SNAPP, winsfs, PLINK, R, ASTRAL and BPP."""

import numpy as np
import pytest

import dpplib
import genotypes as g
from builders import column
from dpplib.errors import InputError
from dpplib.study.load import load_study
from studies import BY_NAME, NAMES, PRIORS, fasta, one_file_study, write

LOCI = g.simulate_loci(3, missing=0)
CELLS = g.joint_spectrum(LOCI)
BARE = [name[:2] for name in NAMES]
HOMES = [name[3:] for name in NAMES]


def rows(form):
    return "".join(map(form.format, range(1, 6), BARE, HOMES))


@pytest.mark.parametrize(
    "text",
    [
        rows("{2} {1} 0 0 0 -9\n"),
        '"sample" "population"\n' + rows('"{0}" "{1}" "{2}"\n'),
        '"id"\t"sex"\t"pop"\n' + rows('"{0}"\t"{1}"\t"f"\t"{2}"\n'),
        '"pop"\n' + rows('"{1}" "{2}"\n'),
        "sample\tpop\n" + rows("{0}\t{1}\t{2}\n"),
        "east:a1,a2, a3\nwest: b1,b2\n",
        "east 3 a1 a2 a3\nwest 2 b1 b2\n",
    ],
    ids=[
        "PLINK",
        "R",
        "R with tabs",
        "R with row names",
        "R unquoted",
        "ASTRAL",
        "ASTRAL with counts",
    ],
)
def test_maps(tmp_path, text):
    write(tmp_path, {"map": text})
    study = load_study(one_file_study(tmp_path, fasta(BARE), "", "populations: {sheet: map}"))
    data = study.pair_data["p"]
    assert (data.populations, data.animals) == (("east", "west"), (3, 2)) and not study.warnings


def test_init_uses_every_map_and_maps_must_agree(tmp_path):
    files = {"gecko.fasta": fasta(BARE), "skink.fasta": fasta([f"x{name}" for name in BARE])}
    files |= {"one.txt": rows("{1} {2}\n"), "two.txt": rows("x{1} {2}ern\n")}
    write(tmp_path / "data", files)
    path = dpplib.init(tmp_path / "study", from_files=[tmp_path / "data"])
    found = {pair: data.populations for pair, data in load_study(path).pair_data.items()}
    assert found == {"gecko": ("east", "west"), "skink": ("eastern", "western")}
    write(tmp_path / "data", {"two.txt": files["two.txt"] + "a1 west\n"})
    with pytest.raises(InputError, match=r"'a1' is 'east' in one\.txt but 'west' in two\.txt"):
        load_study(path)


def test_snapps_phylip(tmp_path):
    text = "3 4\na_east 012-\nb_east 0?12\nc_west 2210\n"
    study = load_study(one_file_study(tmp_path, text, "callable_sites: 4", BY_NAME))
    assert study.layout.alignments[0][2:5] == (4, 2, 4)
    assert column(study.observed, "pi_between") == pytest.approx([(8 + 2 + 4 + 4) / 24])


def test_a_spectrum_with_its_shape_counts_gene_copies(tmp_path, cli):
    by_dadi = load_study(one_file_study(tmp_path, g.dadi(CELLS), ""))
    text = f"#SHAPE=<7/5>\n{' '.join(map(str, CELLS.ravel() * 1.0))}\n"
    path = one_file_study(tmp_path, text, "")
    np.testing.assert_array_equal(load_study(path).observed, by_dadi.observed)
    assert "6 + 4 gene copies" in cli("check", path).out


def test_masked_derived_singletons_take_their_mirror_images_along(tmp_path):
    copies = np.indices(CELLS.shape).sum(axis=0)
    one_side, both = (
        load_study(one_file_study(tmp_path, g.dadi(CELLS, mask=mask), "")).observed
        for mask in (copies == 1, np.isin(copies, (1, 9)))
    )
    np.testing.assert_array_equal(one_side, both)


CONTROL = """seed = -1
seqfile = data.txt   * the loci
Imapfile = map.txt
species&tree = 2  east  west
                  6  4
                 (east, west);
phase = 0 0
thetaprior = gamma 2 100  # mean 0.02
tauprior = 3 0.04
"""


def test_bpps_files(tmp_path):
    names = "".join(f"{name} {name[3:]}\n" for name in g.ANIMALS)
    control = write(tmp_path, {"A00.ctl": CONTROL, "data.txt": g.bpp(LOCI), "map.txt": names})
    study = load_study(dpplib.convert(control, tmp_path / "out"))
    expected = [g.plain_statistics(locus)["pi_between"] for locus in LOCI]
    assert column(study.observed, "pi_between") == pytest.approx(expected)
    assert study.model.demography.theta.mean == pytest.approx(0.02)
    assert study.model.time.mean == pytest.approx(0.04 / (3 - 1), rel=0.05)
    direct = write(tmp_path, {"s.yaml": f"alignments: data.txt\n{BY_NAME}{PRIORS}"})
    np.testing.assert_array_equal(load_study(direct).observed, study.observed)
    with pytest.raises(InputError, match="dpplib convert"):
        load_study(control)
