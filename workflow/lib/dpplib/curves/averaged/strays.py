"""Sites that lack a call which the rest of their locus has.

A caller that is unsure of a genotype writes N, and it is unsure where the reads disagree. The other
calls at such a site are then doubtful too.
"""

import numpy as np

from dpplib.summaries.sites import SiteCounts

_MOST_STRAY_SITES = 0.1  # as a share of all; if more lack a call, that is how the data are
_EXCESS, _SCORE = 1.5, 5.0  # how much, and how surely, they must be more variable than the rest
_MORE_SINGLETONS = 1.3  # than among the other SNPs, for them to look like errors


def doubtful_strays(sites: SiteCounts) -> np.ndarray:
    """Mark such sites, if they are few and too variable."""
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
    """Whether they are ordinary SNPs, as when genotypes were filtered at variable sites alone."""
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
