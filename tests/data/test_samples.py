"""Each animal's missing calls, heterozygosity and place, and leaving animals out."""

import msprime
import numpy as np
import pytest

import genotypes as g
from dpplib.errors import InputError
from dpplib.sites.samples import flags
from dpplib.sites.samples.animals import Animals
from dpplib.study.load import load_study
from dpplib.study.tables import samples_table
from studies import BY_NAME, PRIORS, fasta, one_file_study, write

LOCI = g.simulate_loci()
RULE = "populations: {pattern: '(east|west)'}\n"


@pytest.mark.parametrize("written", [g.vcf, g.ipyrad, g.stacks, g.bpp, g.nexus])
def test_the_table(tmp_path, written):
    table = samples_table(load_study(one_file_study(tmp_path, written(LOCI), "", RULE)))
    letters = np.concatenate(LOCI, axis=-1)
    is_called = letters[:, 0] != "N"
    assert list(table["sample"]) == g.ANIMALS and not table["flagged"].any()
    assert list(table["population"]) == [name[3:] for name in g.ANIMALS]
    np.testing.assert_allclose(table["missing"], 1 - is_called.mean(axis=1))
    np.testing.assert_allclose(
        table["heterozygosity"],
        (letters[:, 0] != letters[:, 1]).sum(axis=1) / is_called.sum(axis=1),
    )


def genotypes_of(demes, seed):
    """Copies (animals, SNPs) of 400 loci. Deme 2 parted from 0 as long ago as 1 did."""
    demography = msprime.Demography.isolated_model([1] * 4)
    demography.add_population_split(1.5, derived=[0, 1, 2], ancestral=3)
    samples = [msprime.SampleSet(1, population=deme) for deme in demes]
    trees = msprime.sim_ancestry(
        samples, demography=demography, num_replicates=400, sequence_length=1, random_seed=seed
    )
    mutated = (
        msprime.sim_mutations(one, 0.1, discrete_genome=False, model="binary", random_seed=i + 1)
        for i, one in enumerate(trees)
    )
    copies = np.vstack([one.genotype_matrix() for one in mutated]).T
    return copies[::2] + copies[1::2]


def described(copies, absent=0.0):
    calls = np.array([1, 3, 2], np.uint8)[copies] * (
        np.random.default_rng(1).random(copies.shape) >= absent
    )
    animals = Animals.of(list("abcdefghij"), np.arange(10) // 5, calls, np.arange(calls.shape[1]))
    return flags.describe_samples(animals, 400)


@pytest.mark.parametrize(
    ("demes", "expected"),
    [
        ("0000011111", {}),
        ("0000000000", {}),
        ("0010011111", {2: flags.WITH_THE_OTHER}),
        ("2200011111", dict.fromkeys([0, 1], flags.IN_TWO_GROUPS)),
        ("0000011112", {9: flags.APART}),
    ],
)
def test_animals_out_of_place(demes, expected):
    notes = described(genotypes_of(list(map(int, demes)), seed=1), absent=0.2).notes
    assert {i: note for i, note in enumerate(notes) if note} == expected


def test_the_components_are_those_of_a_pca_and_an_empty_animal_has_none():
    copies = genotypes_of([0] * 5 + [1] * 3 + [2] * 2, seed=2)
    axes, sizes, _ = np.linalg.svd((copies - copies.mean(axis=0)) / 2, full_matrices=False)
    expected = np.abs(axes * sizes)[:, :2] / copies.shape[1] ** 0.5
    np.testing.assert_allclose(np.abs(described(copies).components), expected, atol=1e-6)
    found = described(copies, absent=np.array([0.95] + [0.1] * 9)[:, None])
    assert found.notes[0] == flags.NEARLY_EMPTY and np.isnan(found.components[0]).all()


@pytest.mark.parametrize("written", [g.vcf, g.bpp, g.ima2])
@pytest.mark.parametrize("key", ["[E2_east]", "e2_east", "out.txt"])
def test_an_excluded_animal_is_as_one_without_calls(tmp_path, written, key):
    write(tmp_path, {"out.txt": "# poor\r\ne2_east\r\n".encode("utf-16")})
    study = load_study(one_file_study(tmp_path, written(LOCI), "", f"{RULE}exclude_samples: {key}"))
    without = LOCI.copy()
    without[:, 1] = "N"
    assert study.observed[:, 0] == pytest.approx(
        [g.plain_statistics(locus)["pi"] for locus in without]
    )
    assert study.pair_data["p"].animals == (2, 2) and not study.warnings


def test_excluding_a_sample_without_a_population_or_one_that_is_not_there(tmp_path):
    text = fasta() + ">outgroup\nTTGTACGTACGT\n"
    study = load_study(one_file_study(tmp_path, text, "exclude_samples: [outgroup]", BY_NAME))
    assert study.layout.alignments[0][2:4] == (3, 2)
    by_order = load_study(one_file_study(tmp_path, fasta(), "n1: 3, exclude_samples: [a1_east]"))
    assert by_order.layout.alignments[0][2:4] == (2, 2)
    with pytest.raises(InputError, match="nearest names are 'a1east' and 'a1_east'"):
        load_study(one_file_study(tmp_path, fasta(), "exclude_samples: [a1east]", BY_NAME))


def test_a_stray_mark_makes_no_pair_and_chromosomes_are_no_pairs(tmp_path):
    sheet = "pair,locus,file\ngecko,a,x.fa\ngecko.,b,x.fa\n"
    files = {"s.yaml": f"alignments: s.csv\n{BY_NAME}{PRIORS}", "s.csv": sheet, "x.fa": fasta()}
    study = load_study(write(tmp_path, files))
    assert study.layout.pairs == ("gecko",) and "line 3" in study.warnings[0]
    files = {"s.yaml": f"alignments: '*.vcf'\n{BY_NAME}{PRIORS}"}
    files |= {f"{name}.vcf": g.vcf(LOCI[:1]).replace("l0", name) for name in ("chr1", "chr2")}
    assert "have the same samples" in load_study(write(tmp_path, files)).warnings[0]
