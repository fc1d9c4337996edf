"""Errors in genotype calls, and how the likelihood of sites allows for them.

The errors are miscalled bases, a lack of heterozygotes, false heterozygotes, and calls that are
missing more often at variable sites. They belong to how a site is observed, so they are modelled in
the same way under every history.
"""

from typing import NamedTuple

import numpy as np

from dpplib.curves.averaged.findings import Faults
from dpplib.curves.likelihood.design import LikelihoodDesign
from dpplib.curves.likelihood.false_heterozygotes import FalseHeterozygotes
from dpplib.curves.likelihood.moments import EXACT, QUICK
from dpplib.curves.likelihood.patterns import (
    Patterns,
    Samples,
    patterns_of,
)
from dpplib.curves.likelihood.spectrum import (
    Spectra,
    by_moments,
    complete_patterns,
    if_seen,
)
from dpplib.curves.likelihood.subsampling import subsampled
from dpplib.model.history import Histories
from dpplib.model.layout import LEAST_DIPLOID_PLOIDY
from dpplib.runtime.arrays import take
from dpplib.summaries.sites import UNKNOWN, SiteCounts

# With more gene copies than this in both populations together, the numerical error of the QUICK
# contour would be noticeable.
_MOST_COPIES_IF_QUICK = 20
# This is the chance that an animal is called heterozygous at a noisy site. With a lower chance,
# noisy sites could not be told from miscalls.
_HETEROZYGOUS_IF_NOISY = 0.2

# A stray site lacks a call that other sites of its locus have. If more than this share of all sites
# are strays, missing calls are normal for the data set, and the strays are kept.
_MOST_STRAY_SITES = 0.1
# Strays are dropped only if they hold over _EXCESS times the SNPs expected from their share of the
# sites, and the excess is over _SCORE Poisson SDs. Lower values would drop more good sites.
_EXCESS, _SCORE = 1.5, 5.0
# Stray SNPs look like errors if their share of singletons is this many times that of other SNPs.
_MORE_SINGLETONS = 1.3


class CalledSites(NamedTuple):
    classes: list[Patterns]
    inbreeding: tuple[float, float]  # each population's F
    stray_snps: float  # the share of the variable sites that was left out for a stray missing call


def called_sites(design: LikelihoodDesign, sites: SiteCounts, constant_sites: bool) -> CalledSites:
    """Make the patterns that all of a pair's histories are fitted to."""
    is_stray = doubtful_strays(sites) if constant_sites else np.zeros(len(sites.sites), bool)
    snps = sites.sites * sites.is_variable
    sites = take(sites, np.flatnonzero(~is_stray))
    first, second = inbreeding = _inbreeding(sites)
    pooled = design.with_few_rates(sites.by_locus(1, len(design.rates)))
    fewer = _fewer_animals(sites, design.most_copies_averaged, np.random.default_rng(design.seed))
    classes = [
        patterns._replace(
            first=_inbred(patterns.first, first), second=_inbred(patterns.second, second)
        )
        if patterns.ploidy >= LEAST_DIPLOID_PLOIDY
        else patterns
        for patterns in patterns_of(pooled, sites, constant_sites=constant_sites, fewer=fewer)
    ]
    return CalledSites(classes, inbreeding, float(snps[is_stray].sum() / max(snps.sum(), 1)))


def _inbreeding(sites: SiteCounts) -> tuple[float, float]:
    """Estimate each population's F, as the deficit of heterozygotes over the number expected."""
    sites = take(sites, np.flatnonzero(sites.is_variable))
    called, copies = sites.called, sites.copies.astype(float)
    # The expectation compares only copies from different animals, so inbreeding does not lower it.
    unlike = (called**2 - (copies**2).sum(axis=2)) / 2 - sites.heterozygotes
    expected = unlike / np.maximum(called - 2, 1)
    # Paralogs make every animal heterozygous, so such sites are left out. They are recognised by
    # the other population's genotypes, which keeps this population's F unbiased.
    like_paralogs = ((2 * sites.heterozygotes == called) & (called > 0))[:, ::-1]
    used = (sites.heterozygotes != UNKNOWN) & (called > 2) & ~like_paralogs
    seen, due = sites.sites @ (used * sites.heterozygotes), sites.sites @ (used * expected)
    first, second = np.clip((due - seen) / np.maximum(due, 1), 0, 1)
    return float(first), float(second)


def _fewer_animals(sites: SiteCounts, most: int, rng: np.random.Generator) -> SiteCounts:
    """Subsample each site to `most` copies a population, as whole animals if they are known."""
    fewer = subsampled(sites, most, rng)
    has_two_bases = (sites.copies > 0).sum(axis=2) == 2
    is_known = (sites.heterozygotes != UNKNOWN) & has_two_bases & (sites.called > most)
    rows, sides = np.nonzero(is_known)
    copies, mixed = sites.copies[rows, sides].astype(int), sites.heterozygotes[rows, sides]
    rarer, commoner = np.argsort(copies, axis=1, kind="stable")[:, -2:].T
    of_rarer, of_commoner = ((sites.copies[rows, sides, b] - mixed) // 2 for b in (rarer, commoner))
    wanted = most // 2
    kept_mixed = rng.hypergeometric(mixed, of_rarer + of_commoner, wanted)
    kept = kept_mixed + 2 * rng.hypergeometric(of_rarer, of_commoner, wanted - kept_mixed)
    fewer.copies[rows, sides, rarer], fewer.copies[rows, sides, commoner] = (
        kept,
        most - kept,
    )
    return fewer


def _inbred(samples: Samples, inbreeding: float) -> Samples:
    samples = samples._replace(inbreeding=inbreeding)
    kinds = zip(samples.calls, samples.copies, strict=True)
    return samples._replace(
        subsampling=np.array([samples.calling(calls)[copies] for calls, copies in kinds])
    )


def probabilities_as_called(patterns: Patterns, histories: Histories, faults: Faults) -> np.ndarray:
    """Give the probability (cases, patterns) of each pattern, with each case's calling errors."""
    false = _false_heterozygotes(faults)
    probabilities = by_moments(patterns, histories, faults.miscalls, QUICK, share=1 - false.share)
    calls, copies = np.stack([patterns.first.calls_and_copies, patterns.second.calls_and_copies], 1)
    probabilities += false.probabilities(calls, copies, patterns.states).T
    return if_seen(patterns, probabilities)


def spectra_as_called(patterns: Patterns, histories: Histories, faults: Faults) -> Spectra:
    copies = patterns.first.calls.max() + patterns.second.calls.max()
    contour = QUICK if copies <= _MOST_COPIES_IF_QUICK else EXACT
    tables = by_moments(complete_patterns(patterns), histories, faults.miscalls, contour)
    return Spectra.of(patterns, tables)._replace(
        false_heterozygotes=_false_heterozygotes(faults), lost_singletons=faults.lost_singletons
    )


def _false_heterozygotes(faults: Faults) -> FalseHeterozygotes:
    if_noisy = np.full_like(faults.noisy_sites, _HETEROZYGOUS_IF_NOISY)
    return FalseHeterozygotes(
        shares=np.stack([faults.paralogs, faults.noisy_sites]),
        chances=np.stack([faults.paralog_reads, if_noisy]),
    )


def doubtful_strays(sites: SiteCounts) -> np.ndarray:
    """Mark the stray sites, if they are few and are more variable than the other sites.

    A stray site lacks a call that other sites of its locus have. A caller that is unsure of a
    genotype writes N, and it is unsure where the reads disagree. The other calls at such a site are
    then doubtful too.
    """
    called = sites.called
    of_loci = np.zeros((sites.locus.max(initial=0) + 1, 2), called.dtype)
    np.maximum.at(of_loci, sites.locus, called)
    is_stray = (called < of_loci[sites.locus]).any(axis=1)
    share = sites.sites[is_stray].sum() / max(sites.sites.sum(), 1)
    snps = sites.sites * sites.is_variable
    expected = share * snps.sum()
    too_many = max(_EXCESS * expected, expected + _SCORE * (expected + 1) ** 0.5)
    are_doubtful = share <= _MOST_STRAY_SITES and snps[is_stray].sum() > too_many
    return is_stray & (are_doubtful and not _are_filtered_snps(sites, is_stray))


def _are_filtered_snps(sites: SiteCounts, is_stray: np.ndarray) -> bool:
    """Whether the strays are ordinary SNPs, as when only variable sites had calls filtered."""
    snps = sites.sites * sites.is_variable
    if snps[is_stray].sum() < sites.sites[is_stray].sum() / 2:
        return False
    both = sites.copies.sum(axis=1)
    is_singleton = both.sum(axis=1) - both.max(axis=1) == 1
    among_strays, among_rest = (
        snps[rows & is_singleton].sum() / max(snps[rows].sum(), 1) for rows in (is_stray, ~is_stray)
    )
    return bool(
        among_strays < _MORE_SINGLETONS * among_rest or snps[is_stray].sum() > snps.sum() / 2
    )
