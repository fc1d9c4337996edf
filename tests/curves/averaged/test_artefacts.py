"""Each fault of calling, against a plain simulation or enumeration of it."""

from dataclasses import replace
from itertools import product

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import genotypes as g
from builders import layout, model, plain_histories
from dpplib.curves.averaged.artefacts import (
    called_sites,
    probabilities_as_called,
    spectra_as_called,
)
from dpplib.curves.averaged.findings import Faults
from dpplib.curves.likelihood.design import LikelihoodDesign
from dpplib.curves.likelihood.moments import EXACT, QUICK
from dpplib.curves.likelihood.sampling.target import sum_of_logs
from dpplib.curves.likelihood.spectrum import joint_spectra
from dpplib.sites.counting import count_sites
from dpplib.study.load import load_study
from studies import BY_NAME, one_file_study

HISTORY = plain_histories(0.002, 0.003, 0.005, 0.004, 0.3)
A, C, BOTH = 1, 2, 3
NO_FAULTS = {"miscalls": 0.0, "paralogs": 0.0}


def faults(**values):
    return Faults.of({name: np.array([one]) for name, one in (NO_FAULTS | values).items()})


def called(calls, animals, states=4, seed=1):
    """Of calls (animals, sites), in loci of 100 sites."""
    starts = np.arange(0, calls.shape[1], 100)
    first, second = np.split(calls.astype(np.uint8), [animals])
    sites = count_sites(first, second, starts, diploid=True, missing="by_site").sites
    design = LikelihoodDesign.of(model(layout(loci=len(starts))), 0, states)
    return called_sites(replace(design, seed=seed), sites, True)


def inbred_calls(animals, inbreeding, sites=20_000):
    rng = np.random.default_rng(1)
    copies = rng.random((2, 2 * animals, sites)) < rng.uniform(0, 0.5, sites)
    is_inbred = rng.random(copies.shape[1:]) < np.repeat(inbreeding, animals)[:, None]
    return np.where(copies[0], C, A) | np.where(np.where(is_inbred, *copies), C, A)


@pytest.mark.parametrize("contour", [EXACT, QUICK])
def test_the_contours_give_the_exponential(contour):
    rates = np.append(0, np.geomspace(1e-4, 1e6, 500))
    found = (contour.weights / (contour.nodes + rates[:, None])).sum(axis=1).real
    assert np.abs(found - np.exp(-rates)).max() < contour.least_share / 100


def test_miscalls_change_each_copy_on_its_own():
    (patterns,) = called(np.full((3, 100), A), 2).classes
    chance, clean = 0.01, joint_spectra(patterns, HISTORY).tables[0]
    lost = 3 / 4 * (1 - np.exp(-4 / 3 * chance))

    def miscalling(n):
        kept, gained = [lost, 1 - lost], [1 - lost / 3, lost / 3]
        power = np.polynomial.polynomial.polypow
        return np.array([np.convolve(power(kept, r), power(gained, n - r)) for r in range(n + 1)])

    found = spectra_as_called(patterns, HISTORY, faults(miscalls=chance)).tables[0]
    assert found == pytest.approx(miscalling(4).T @ clean @ miscalling(2), rel=1e-3)


@given(st.integers(1, 3), st.integers(0, 6), st.floats(0, 1))
def test_an_inbred_animal_is_one_copy_counted_twice(animals, among_six, inbreeding):
    expected = np.zeros(2 * animals + 1)
    orders = [order for order in product((0, 1), repeat=6) if sum(order) == among_six]
    for order, inbred in product(orders, product((0, 1), repeat=animals)):
        copies = sum(order[2 * i] + order[2 * i + 1 - twice] for i, twice in enumerate(inbred))
        expected[copies] += np.prod(np.where(inbred, inbreeding, 1 - inbreeding)) / len(orders)
    samples = called(np.full((4, 100), A), 3).classes[0].first._replace(inbreeding=inbreeding)
    assert samples.calling(2 * animals)[:, among_six] == pytest.approx(expected, abs=1e-12)


@pytest.mark.parametrize("animals", [2, 50])
def test_inbreeding_is_estimated_for_each_population(animals):
    calls = inbred_calls(animals, [0, 0.4])
    calls[:, :2000] = BOTH  # paralogs
    found = called(calls, animals)
    assert found.inbreeding == pytest.approx([0, 0.4], abs=0.03)


def test_a_large_sample_is_subsampled_by_whole_animals():
    calls = inbred_calls(50, [1, 1], sites=1000)
    calls[:, :100] = BOTH
    (patterns,) = called(calls, 50, states=2).classes
    calls, copies = patterns.first.calls_and_copies
    assert (calls == 10).all() and set(copies[copies % 2 == 1]) == {5}
    assert patterns.weights[copies == 5].sum() == 100


def test_paralogs_add_sites_at_which_every_animal_is_heterozygous():
    (patterns,) = called(np.full((3, 100), A), 2).classes
    clean, mixed = (
        spectra_as_called(patterns, HISTORY, faults(paralogs=share)).with_calls(4, 2)[0]
        for share in (0, 0.01)
    )
    added = np.zeros((5, 3))
    added[2, 1] = added[0, 0] = 0.5  # two of the four bases are in half of the copies
    assert mixed == pytest.approx(0.99 * clean + 0.01 * added)


@given(st.floats(0, 1), st.sampled_from(["paralogs", "noisy_sites"]))
def test_at_other_such_sites_each_animal_is_heterozygous_by_chance(reads, kind):
    (patterns,) = called(np.full((3, 100), A), 2).classes
    clean, mixed = (
        spectra_as_called(patterns, HISTORY, faults(paralog_reads=reads, **{kind: share}))
        for share in (0, 0.01)
    )
    chance, added = reads if kind == "paralogs" else 0.2, np.zeros((5, 3))
    for animals in product((0, 1), repeat=3):
        copies_1, copies_2 = sum(animals[:2]), animals[2]
        for cell in (copies_1, copies_2), (4 - copies_1, 2 - copies_2), (0, 0), (0, 0):
            added[cell] += np.prod(np.where(animals, chance, 1 - chance)) / 4  # for each base
    expected = 0.99 * clean.with_calls(4, 2)[0] + 0.01 * added
    assert mixed.with_calls(4, 2)[0] == pytest.approx(expected)


def test_lost_singletons_look_constant():
    (patterns,) = called(np.full((3, 100), A), 2).classes
    clean, lossy = (
        spectra_as_called(patterns, HISTORY, faults(lost_singletons=share)).with_calls(4, 2)[0]
        for share in (0, 0.4)
    )
    copies = np.indices(clean.shape).sum(axis=0)
    for rare, constant in (1, 0), (5, 6):
        assert lossy[copies == rare] == pytest.approx(0.6 * clean[copies == rare])
        gained = (lossy - clean)[copies == constant]
        assert gained == pytest.approx(0.4 * clean[copies == rare].sum())
    assert (lossy == clean)[(copies > 1) & (copies < 5)].all()


def test_thinning_follows_the_seed():
    calls = inbred_calls(20, [0, 0], sites=1000)
    one, again, other = (called(calls, 20, seed=seed).classes[0].weights for seed in (1, 1, 2))
    assert one.tolist() == again.tolist() != other.tolist()


def test_the_likelihood_is_that_of_the_spectra_that_are_checked():
    calls = inbred_calls(3, [0.2, 0.5], sites=5000)
    calls[0, :2000] = calls[4, 1000:3000] = 0
    (patterns,) = called(calls, 3).classes
    case = HISTORY, faults(miscalls=1e-3, paralogs=1e-2, paralog_reads=0.7, noisy_sites=3e-3)
    spectra = spectra_as_called(patterns, *case)
    kinds = zip(*patterns.first.calls_and_copies, *patterns.second.calls_and_copies, strict=True)
    expected = [spectra.with_calls(n1, n2)[0, r1, r2] for n1, r1, n2, r2 in kinds]
    found = probabilities_as_called(patterns, *case)
    assert found[0] == pytest.approx(expected) == spectra.of_patterns()[0]
    total = np.log(expected) @ patterns.weights
    assert sum_of_logs(patterns.weights, found) == pytest.approx(total, abs=0.01)


@pytest.mark.parametrize(("at_snps", "left_out"), [(False, 0), (True, 0.2)])
def test_sites_with_a_stray_missing_call_go_only_if_they_are_unduly_variable(at_snps, left_out):
    calls = np.full((6, 100_000), A)
    calls[0, 3::50] = BOTH
    calls[1, np.arange(3, 100_000, 250 if at_snps else 251)] = 0
    calls[1, 4::100] = 0
    calls[2, :30_000] = 0  # whole loci may be missing
    assert called(calls, 3).stray_snps == pytest.approx(left_out)


@pytest.mark.parametrize(("with_errors", "left_out"), [(False, 0), (True, 1 / 3)])
def test_snps_whose_genotypes_were_filtered_are_kept(with_errors, left_out):
    calls = np.full((6, 100_000), A)
    calls[0, 3::100] = calls[:2, 7::100] = BOTH
    if with_errors:
        calls[0, 9::100], calls[5, 9::100] = BOTH, 0
    else:
        calls[5, 3::300] = calls[5, 7::300] = 0
    assert called(calls, 3).stray_snps == pytest.approx(left_out)


def heterozygotes(folder, content, rest=""):
    (data,) = load_study(one_file_study(folder, content, "", BY_NAME + rest)).pair_data.values()
    return data.sites.heterozygotes[data.sites.is_variable]


@pytest.mark.parametrize("write", [g.vcf, g.ipyrad, g.stacks, g.nexus])
def test_every_format_of_genotypes_gives_their_heterozygotes(tmp_path, write):
    loci = g.simulate_loci(missing=0)
    by_animal = (loci[:, :, 0] != loci[:, :, 1]).sum(axis=(0, 2))
    found = heterozygotes(tmp_path, write(loci)).sum(axis=0)
    assert found.tolist() == [by_animal[:3].sum(), by_animal[3:].sum()]


def test_haploid_calls_in_a_vcf_are_not_taken_for_homozygotes(tmp_path):
    text = g.vcf(g.simulate_loci(missing=0))
    for allele in "0123":
        text = text.replace(f"/{allele}", "")
    assert (heterozygotes(tmp_path, text) == -1).all()
