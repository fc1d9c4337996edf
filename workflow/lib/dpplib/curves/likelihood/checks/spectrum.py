"""The observed joint spectrum against the fitted one, as a whole and by kinds of site."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import stdtr, stdtrit

from dpplib.curves.checks import LEVEL, Check, PicturedSpectrum
from dpplib.curves.likelihood.design import FEWEST_LOCI
from dpplib.curves.likelihood.patterns import Patterns, Samples
from dpplib.curves.likelihood.spectrum import Spectra
from dpplib.curves.likelihood.subsampling import hypergeometric
from dpplib.runtime.arrays import concatenate

KINDS = ("singletons", "fixed_differences", "shared_variants")

# A count is flagged only if it is off by over this share of its expectation. With whole genomes,
# even the slightest misfit is significant.
_WORTH_TELLING = 0.05
# The plotted spectrum has sample sizes that this share of the sites reaches, in each population. A
# greater share would leave out fewer sites, but give a smaller spectrum.
_SHARE_PICTURED = 0.75
# The plot has at most this many gene copies of a population: in a pair, and for a size change.
_MOST_PICTURED, _MOST_PICTURED_ALONE = 12, 40


class LocusCounts(NamedTuple):
    """Each locus's observed and expected numbers of sites."""

    variable: np.ndarray
    expected_variable: np.ndarray  # meaningful only if the data include constant sites
    of_kinds: np.ndarray  # (loci, KINDS)
    expected_of_kinds: np.ndarray  # (loci, KINDS), given the locus's variable sites


class _ByPattern(NamedTuple):
    is_variable: np.ndarray
    p_variable: np.ndarray  # the probability that a site with this pattern's calls is variable
    is_of_kinds: np.ndarray  # (patterns, KINDS)
    p_kinds: np.ndarray  # (patterns, KINDS, draws): each kind's probability at a variable site


def kind_checks(
    fitted: Sequence[Spectra], n_loci: int, assumed_linkage: float = 1.0
) -> tuple[list[Check], LocusCounts]:
    """Test the count of each of the KINDS against the fitted spectra of each class of loci."""
    classes, by_class = [spectra.like for spectra in fitted], list(map(_by_pattern, fitted))
    counts = _locus_counts(classes, by_class, n_loci)
    totals = concatenate(by_class)
    weights = np.concatenate([patterns.weights for patterns in classes]) * totals.is_variable
    posterior_variance = np.einsum("p,pkd->kd", weights, totals.p_kinds).var(axis=1)
    if n_loci < FEWEST_LOCI:
        return list(_checks_without_loci(counts, posterior_variance, assumed_linkage)), counts
    return list(_checks(counts, posterior_variance)), counts


def _kinds(
    calls_1: np.ndarray, copies_1: np.ndarray, calls_2: np.ndarray, copies_2: np.ndarray
) -> np.ndarray:
    """Say along a last axis whether a pattern is of each of the KINDS, and whether it varies."""
    copies, calls = copies_1 + copies_2, calls_1 + calls_2
    varies, in_1, in_2 = (
        (some > 0) & (some < of)
        for some, of in ((copies, calls), (copies_1, calls_1), (copies_2, calls_2))
    )
    is_singleton = varies & ((copies == 1) | (copies == calls - 1))
    return np.stack([is_singleton, varies & ~in_1 & ~in_2, in_1 & in_2, varies], axis=-1)


def _by_pattern(spectra: Spectra) -> _ByPattern:
    calls_1, copies_1 = spectra.like.first.calls_and_copies
    calls_2, copies_2 = spectra.like.second.calls_and_copies
    sizes, of_patterns = spectra.like.sample_sizes()
    chances = []
    for n1, n2 in sizes:
        every_1, every_2 = np.indices((n1 + 1, n2 + 1))
        kinds = _kinds(n1, every_1, n2, every_2).astype(float)
        chances.append(np.tensordot(kinds, spectra.with_calls(n1, n2), ((0, 1), (1, 2))))
    of_kinds, variable = np.split(np.array(chances)[of_patterns], [len(KINDS)], axis=1)
    observed = _kinds(calls_1, copies_1, calls_2, copies_2)
    return _ByPattern(
        observed[:, -1],
        variable.mean(axis=(1, 2)),
        observed[:, :-1],
        of_kinds / (variable + 1e-300),
    )


def _locus_counts(
    classes: Sequence[Patterns], by_class: Sequence[_ByPattern], n_loci: int
) -> LocusCounts:
    sums = np.zeros((2 + 2 * len(KINDS), n_loci))
    for patterns, by_pattern in zip(classes, by_class, strict=True):
        expected = by_pattern.p_kinds.mean(axis=2) * by_pattern.is_variable[:, None]
        values = np.column_stack(
            [by_pattern.is_variable, by_pattern.p_variable, by_pattern.is_of_kinds, expected]
        )
        locus, pattern, weight = patterns.occurrences
        sums += [np.bincount(locus, weight * column[pattern], n_loci) for column in values.T]
    variable, expected_variable, *kinds = sums
    return LocusCounts(variable, expected_variable, *np.split(np.array(kinds).T, 2, axis=1))


def _checks(counts: LocusCounts, posterior_variance: np.ndarray) -> Iterator[Check]:
    """Test each kind's count. Its error is the spread among loci, which allows for linkage."""
    n_loci = np.count_nonzero(counts.variable)
    clump = counts.variable @ counts.variable / max(counts.variable.sum(), 1)
    for i, name in enumerate(KINDS):
        observed, expected = counts.of_kinds[:, i].sum(), counts.expected_of_kinds[:, i].sum()
        if expected == 0 or n_loci < 2:
            continue
        residuals = counts.of_kinds[:, i] - counts.expected_of_kinds[:, i]
        # A deficit of sites adds nothing to the spread among loci. So add the variance of the worst
        # case, in which the missing sites would have come a whole locus at a time.
        lacking = max(expected - observed, 0) * clump
        sd = np.sqrt(residuals @ residuals + lacking + posterior_variance[i] + 1e-9)
        yield _check(name, observed, expected, sd, freedom=int(n_loci) - 1)


def _checks_without_loci(
    counts: LocusCounts, posterior_variance: np.ndarray, linkage: float
) -> Iterator[Check]:
    """Test each kind's count without loci. Its variance is `linkage` times the Poisson's."""
    for i, name in enumerate(KINDS):
        observed, expected = counts.of_kinds[:, i].sum(), counts.expected_of_kinds[:, i].sum()
        if expected > 0:
            sd = np.sqrt(linkage * max(observed, expected) + posterior_variance[i])
            yield _check(name, observed, expected, sd, freedom=counts.variable.sum())


def _check(name: str, observed: float, expected: float, sd: float, freedom: float) -> Check:
    p_value = 2 * stdtr(freedom, -abs(observed - expected) / sd)
    reach = sd * stdtrit(freedom, 0.975)
    flagged = p_value < LEVEL and abs(observed - expected) > _WORTH_TELLING * expected
    return Check(name, observed, max(expected - reach, 0), expected + reach, p_value, flagged)


def pictured_spectrum(fitted: Sequence[Spectra]) -> PicturedSpectrum:
    """Variable sites by their rarer allele, subsampled to sizes that most sites have."""
    classes = [spectra.like for spectra in fitted]
    n1, n2 = (
        _usual_calls([getattr(patterns, side) for patterns in classes], classes)
        for side in ("first", "second")
    )
    n1, n2 = min(n1, _MOST_PICTURED if n2 else _MOST_PICTURED_ALONE), min(n2, _MOST_PICTURED)
    copies_1, copies_2 = np.indices((n1 + 1, n2 + 1))
    varies = _kinds(n1, copies_1, n2, copies_2)[..., -1]  # type: ignore[arg-type]
    observed, expected = np.zeros((2, n1 + 1, n2 + 1))
    for patterns, spectra in zip(classes, fitted, strict=True):
        first, second = _down_to(patterns.first, n1), _down_to(patterns.second, n2)
        seen = first.T * patterns.weights @ second
        if seen[varies].sum() > 0:
            chances = _expected_down_to(spectra, n1, n2)
            observed += seen
            expected += chances * seen[varies].sum() / chances[varies].sum()
    is_rarer = varies & (2 * (copies_1 + copies_2) <= n1 + n2)
    # Folding counts a site twice if both alleles are equally common, so such cells are halved.
    twice = np.where(2 * (copies_1 + copies_2) == n1 + n2, 2, 1)
    columns: dict[str, np.ndarray] = {"copies_1": copies_1, "copies_2": copies_2}
    columns |= {
        name: (sites + sites[::-1, ::-1]) / twice
        for name, sites in (("observed", observed), ("fitted", expected))
    }
    return PicturedSpectrum(**{name: column[is_rarer] for name, column in columns.items()})


def _expected_down_to(spectra: Spectra, n1: int, n2: int) -> np.ndarray:
    """The mean spectrum of the sites with enough calls, each subsampled as in `_down_to`."""
    patterns, total = spectra.like, np.zeros((n1 + 1, n2 + 1))
    sizes, of_patterns = patterns.sample_sizes()
    for (calls_1, calls_2), sites in zip(
        sizes, np.bincount(of_patterns, patterns.weights), strict=True
    ):
        if calls_1 >= n1 and calls_2 >= n2:
            first, second = (
                hypergeometric(np.arange(n + 1)[:, None], n, np.arange(of + 1), of)
                for n, of in ((n1, calls_1), (n2, calls_2))
            )
            total += sites * first @ spectra.with_calls(calls_1, calls_2).mean(axis=0) @ second.T
    return total


def _usual_calls(samples: Sequence[Samples], classes: Sequence[Patterns]) -> int:
    calls = np.concatenate([sample.calls[sample.of_patterns] for sample in samples])
    weights = np.concatenate([patterns.weights for patterns in classes])
    usual = np.quantile(calls, 1 - _SHARE_PICTURED, weights=weights, method="inverted_cdf")
    return int(usual)


def _down_to(samples: Samples, n: int) -> np.ndarray:
    """Give each pattern's chances of 0 to n copies in a subsample of n; all 0 with fewer calls."""
    by_kind = [
        hypergeometric(np.arange(n + 1), n, copies, calls) if calls >= n else np.zeros(n + 1)
        for calls, copies in zip(samples.calls, samples.copies, strict=True)
    ]
    return np.array(by_kind)[samples.of_patterns]
