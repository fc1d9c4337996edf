"""Several records of one site: its ALT alleles split over lines, or blocks that overlap."""

import numpy as np

from dpplib.formats.vcf.alleles import AS_REFERENCE, UNNAMED, Kind
from dpplib.formats.vcf.sites import Sites
from dpplib.runtime.arrays import take


def merged(sites: Sites) -> Sites:
    """Give each site once. The records of one site must be neighbours."""
    is_new = np.append(True, (np.diff(sites.position) != 0) | (np.diff(sites.contig) != 0))
    if is_new.all():
        return sites
    firsts, places = np.flatnonzero(is_new), is_new.cumsum() - 1
    kinds = np.maximum.reduceat(sites.kind, firsts)
    # An indel's carriers lack a call at a SNP, as they do when both stand in one record.
    is_ignored = (sites.kind == Kind.INDEL) & (kinds[places] != Kind.SNP)
    calls = sites.calls * ~is_ignored[:, None, None]
    ranks = np.arange(len(places)) - firsts[places]
    once = take(sites._replace(calls=calls), firsts)._replace(kind=kinds)
    for rank in range(1, ranks.max() + 1):
        rows = np.flatnonzero(ranks == rank)
        at, earlier = places[rows], once.reference[places[rows]]
        once.calls[at] = _joined(once.calls[at], calls[rows])
        once.reference[at] = np.where(earlier == UNNAMED, sites.reference[rows], earlier)
    return once


def _joined(one: np.ndarray, other: np.ndarray) -> np.ndarray:
    """Join two genotypes of each sample. A line writes REF for the alleles that it doesn't list."""
    is_repeat = (other == one[..., :1]) | (other == one[..., 1:])
    both = np.concatenate([one, other * ~is_repeat], axis=-1)
    is_alternative = (both != 0) & (both != AS_REFERENCE)
    order = np.argsort(~is_alternative, axis=-1, kind="stable")[..., :2]
    alternatives = np.take_along_axis(both * is_alternative, order, axis=-1)
    n_called = np.maximum(np.count_nonzero(one, axis=-1), np.count_nonzero(other, axis=-1))
    rest = np.where(np.arange(2) < n_called[..., None], AS_REFERENCE, 0)
    return np.where(
        (one == other).all(-1)[..., None], one, np.where(alternatives, alternatives, rest)
    )
