"""What the methods say of loci that are not on an autosome."""

import pytest

from dpplib.report.methods import _ploidies
from dpplib.report.rates import rate_sentences
from dpplib.study.load import load_study
from studies import BY_NAME, PRIORS, diverged, write


def two_genes(folder, of_a, of_b):
    rows = f"[{{pair: a, file: a.fasta, {of_a}}}, {{pair: b, file: b.fasta, {of_b}}}]"
    files = {"a.fasta": diverged(9, 1), "b.fasta": diverged(9, 2)}
    study = f"alignments: {rows}\n{BY_NAME}{PRIORS}"
    return load_study(write(folder, {"study.yaml": study} | files))


@pytest.mark.parametrize(
    ("of_b", "said"),
    [
        ("ploidy: 0.25", "All loci had 0.25 times the ploidy of an autosome."),
        ("ploidy: 1", "was 0.25 for the locus of a; 1 for the locus of b."),
        ("locus: rag1", "was 0.25 for the locus of a; 1 for rag1."),
    ],
)
def test_a_locus_without_a_name_is_known_by_its_pair(tmp_path, of_b, said):
    (sentence,) = _ploidies(two_genes(tmp_path, "ploidy: 0.25", of_b))
    assert sentence.endswith(said)


@pytest.mark.parametrize(
    ("of_a", "is_scaled"), [("ploidy: 1", False), ("ploidy: 0.25", True), ("rate: 8", True)]
)
def test_a_diversity_that_is_not_the_observed_one_is_called_scaled(tmp_path, of_a, is_scaled):
    said = " ".join(rate_sentences(two_genes(tmp_path, of_a, "ploidy: 1")))
    assert "The diversity within" in said
    assert ("divided by the loci's ploidies and relative rates" in said) == is_scaled
