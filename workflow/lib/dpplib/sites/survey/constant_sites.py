"""The constant sites of a file that holds only SNPs, from the sites surveyed at each locus."""

from collections.abc import Mapping

import numpy as np

from dpplib.runtime.arrays import concatenate, take
from dpplib.sites.counting import Counted, LocusCounts
from dpplib.summaries.sites import SiteCounts, constant_sites


def with_constant_sites(counted: Counted, surveyed: Mapping[str, float]) -> Counted:
    """Add the sites that the file leaves out, as if called as often as those that it has.

    `surveyed` has the file's own loci in their order, and then any that had no SNP.
    """
    loci, sites = counted
    totals, n_seen = np.array(list(surveyed.values()), float), len(loci.n1)
    is_seen = np.arange(len(totals)) < n_seen
    models = np.arange(len(totals)) % n_seen  # a locus without a SNP takes another's calls
    used = sites.by_locus(1, n_seen)[models]
    room = np.maximum(totals - used * is_seen, 0)
    added = room * max(totals.sum() - used @ is_seen, 0) / max(room.sum(), 1e-9)
    constant = _like(sites, models)
    constant = constant._replace(sites=constant.sites * (added / used)[constant.locus])
    added_copies = constant.by_locus(constant.called.sum(axis=1), len(totals))
    all_loci = LocusCounts(
        n1=loci.n1[models],
        n2=loci.n2[models],
        columns=np.maximum(np.rint(loci.columns[models] * is_seen + added), 1).astype(int),
        called_copies=loci.called_copies[models] * is_seen + added_copies,
        varying_columns=loci.varying_columns[models] * is_seen,
        bases=loci.bases[models],
    )
    return Counted(all_loci, concatenate([sites, constant]))


def _like(sites: SiteCounts, models: np.ndarray) -> SiteCounts:
    """For each of the `models`, make a locus of constant sites with that locus's calls."""
    called_1, called_2 = sites.called.T
    keys = sites.locus.astype(int) << 32 | called_1 << 16 | called_2
    _, examples, places = np.unique(keys, return_index=True, return_inverse=True)
    kinds = take(sites, examples)._replace(sites=np.bincount(places, sites.sites))
    counts = np.bincount(kinds.locus)
    owners = np.repeat(np.arange(len(models)), counts[models])
    within = np.arange(len(owners)) - (counts[models].cumsum() - counts[models])[owners]
    like = take(kinds, (counts.cumsum() - counts)[models[owners]] + within)
    return constant_sites(owners, like.called, like.sites)
