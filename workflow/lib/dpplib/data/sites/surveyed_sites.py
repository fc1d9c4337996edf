"""The constant sites of a file that holds only SNPs, from the number of sites surveyed."""

from collections.abc import Mapping

import numpy as np

from dpplib.data.sites.counting import Counted, LocusCounts
from dpplib.runtime.arrays import concatenate, take
from dpplib.summaries.sites import constant_sites

_SHORTEST_MEAN_LOCUS = 50


def with_constant_sites(
    counted: Counted, names: list[str], surveyed: int, spans: Mapping[str, int]
) -> tuple[Counted, list[str]]:
    """Add the sites that the file leaves out, as if called as often as those that it has.

    They are shared among the loci by their `spans`, which may list loci without a SNP; or equally
    among the loci of the file, if spans are unknown or the survey covered little of them.
    """
    if not (set(names) <= set(spans) and surveyed >= _SHORTEST_MEAN_LOCUS * len(spans)):
        spans = dict.fromkeys(names, 1)
    seen = set(names)
    all_names = [*names, *(name for name in spans if name not in seen)]
    loci, sites = counted
    n_seen = len(names)
    shares = np.array([spans[name] for name in all_names], float)
    columns = np.append(loci.columns, np.zeros(len(all_names) - n_seen))
    room = np.maximum(shares * surveyed / shares.sum() - columns, 0)
    added = room * (surveyed - columns.sum()) / max(room.sum(), 1e-9)
    # A locus without a SNP takes the calls of one with, in turn.
    models = np.arange(len(all_names)) % n_seen
    order = np.argsort(sites.locus, kind="stable")
    n_rows = np.bincount(sites.locus, minlength=n_seen)
    owners = np.repeat(np.arange(len(all_names)), n_rows[models])
    within = np.arange(len(owners)) - np.repeat(
        np.cumsum(n_rows[models]) - n_rows[models], n_rows[models]
    )
    like = take(sites, order[(np.cumsum(n_rows) - n_rows)[models[owners]] + within])
    per_column = added / loci.columns[models]
    constant = constant_sites(owners, like.called, like.sites * per_column[owners])
    grown = per_column + (np.arange(len(all_names)) < n_seen)
    all_loci = LocusCounts(
        n1=loci.n1[models],
        n2=loci.n2[models],
        columns=np.rint(loci.columns[models] * grown).astype(int),
        called_copies=loci.called_copies[models] * grown,
        varying_columns=loci.varying_columns[models] * (np.arange(len(all_names)) < n_seen),
        bases=loci.bases[models],
    )
    return Counted(all_loci, concatenate([sites, constant])), all_names
