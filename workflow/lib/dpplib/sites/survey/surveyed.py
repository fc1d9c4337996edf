"""The constant sites of a pair's files of SNPs, from how many sites were surveyed at each locus."""

from collections.abc import Mapping, Sequence
from itertools import accumulate

import numpy as np

from dpplib.errors import InputError
from dpplib.formats.matrix import contig_of
from dpplib.runtime.arrays import concatenate, take
from dpplib.sites.counting import Counted, LocusCounts
from dpplib.sites.tally import FileLoci, Tally
from dpplib.summaries.sites import SiteCounts, constant_sites

Shares = dict[str, float]  # sites, by locus

_TOO_MANY_TO_LACK = 100  # SNPs, that a contig's surveyed sites should have held


def with_surveyed_sites(files: Sequence[FileLoci]) -> list[FileLoci]:
    """Complete each of a pair's files that has `callable_sites` or a mask, in the same order."""
    shares: dict[Tally, Shares] = {}
    of_study = [
        one for one in files if one.tally.callable_sites and not one.tally.entry.row.callable_sites
    ]
    groups = [of_study, *([one] for one in files if one.tally.entry.row.callable_sites)]
    taken = {name for one in files for name in one.tally.loci}
    for group in filter(None, groups):
        shares |= _by_callable_sites(group, taken)
    if masked := [one for one in files if one.tally.takes_sites_from_mask]:
        shares |= _by_mask(masked, taken)
    for one in files:
        if one.tally.entry.row.snps_before_thinning and one.tally not in shares:
            raise InputError(
                f"{one.tally.entry.where}: snps_before_thinning is for a file of SNPs with "
                "`callable_sites` or a `mask`. Add one of those, or remove it."
            )
    return [_completed(one, shares[one.tally]) if one.tally in shares else one for one in files]


def _by_callable_sites(files: Sequence[FileLoci], taken: set[str]) -> dict[Tally, Shares]:
    """Share the sites among the loci that are used, by their lengths or else equally."""
    tally, used = files[0].tally, sum(one.counted.sites.sites.sum() for one in files)
    total = tally.callable_sites or 0
    if total < round(used):
        raise InputError(
            f"{tally.entry.where}: callable_sites is {total:,}, but {tally.path.name} alone "
            f"holds {used:,.0f} sites. Count all that were surveyed."
        )
    if all(name in one.tally.data.spans for one in files for name in one.names):
        shares = {one.tally: _spans_of(one) for one in files}
        seen = [span for spans in shares.values() for span in spans.values()]
        empty = _without_snps(files, taken)
        for name in _likely_surveyed(
            {name: span for name, (_, span) in empty.items()}, seen, total
        ):
            owner, shares[owner][name] = empty[name]
            taken.add(name)
    else:
        shares = {one.tally: dict.fromkeys(one.names, 1.0) for one in files}
    scale = total / sum(sum(spans.values()) for spans in shares.values())
    return {tally: _scaled(spans, scale) for tally, spans in shares.items()}


def _likely_surveyed(empty: Shares, seen: list[float], total: int) -> list[str]:
    """A header also lists contigs that were never surveyed. Take just enough of those without a
    SNP to hold the sites that the others can't, and those most like them in length."""
    usual = float(np.median(seen))
    ranked = sorted(empty, key=lambda name: abs(empty[name] - usual))
    so_far = accumulate((empty[name] for name in ranked), initial=sum(seen))
    chosen = {
        name for name, held in zip(ranked, so_far, strict=False) if held + empty[name] / 2 <= total
    }
    return [name for name in empty if name in chosen]


def _by_mask(files: Sequence[FileLoci], taken: set[str]) -> dict[Tally, Shares]:
    """Take the mask's sites. As great a share of them as of the SNPs lacks a population."""
    shares, used = {}, 0.0
    for one in files:
        loci, sites = one.counted
        kept = sites.by_locus(1, len(one.names)) / loci.columns
        shares[one.tally] = dict(zip(one.names, kept * list(_spans_of(one).values()), strict=True))
        used += sites.sites.sum()
    kept_in_all = used / sum(part.columns for one in files for part in one.tally.parts)
    density = used / sum(sum(spans.values()) for spans in shares.values())
    empty, seen = _without_snps(files, taken), set(map(contig_of, taken))
    by_contig: Shares = {}
    for name, (_, span) in empty.items():
        by_contig[contig_of(name)] = by_contig.get(contig_of(name), 0) + span
    absent = {
        name: None
        for name, span in by_contig.items()
        if name not in seen and span * density > _TOO_MANY_TO_LACK
    }
    files[0].tally.absent_contigs = list(absent)
    for name, (owner, span) in empty.items():
        if contig_of(name) not in absent and span > 0:
            shares[owner][name] = span * kept_in_all
    return shares


def _spans_of(one: FileLoci) -> Shares:
    return {name: float(one.tally.data.spans[name]) for name in one.names}


def _without_snps(files: Sequence[FileLoci], taken: set[str]) -> dict[str, tuple[Tally, float]]:
    """Find the listed loci that no file has, each with the file of its contig and its span."""
    owners = {contig_of(name): one.tally for one in files for name in one.names}
    return {
        name: (owners.get(contig_of(name), files[0].tally), span)
        for one in files
        for name, span in one.tally.data.spans.items()
        if name not in taken and one.tally.wants(name)
    }


def _scaled(shares: Mapping[str, float], factor: float) -> Shares:
    return {name: factor * sites for name, sites in shares.items()}


def _completed(one: FileLoci, shares: Shares) -> FileLoci:
    one.tally.surveyed_sites = sum(shares.values())
    shares = _scaled(shares, _share_of_snps_kept(one, one.tally.surveyed_sites))
    parts = np.append(one.parts, np.full(len(shares) - len(one.names), one.parts[-1]))
    counted = _with_constant_sites(one.counted, shares)
    return one._replace(counted=counted, names=list(shares), parts=parts)


def _share_of_snps_kept(one: FileLoci, surveyed: float) -> float:
    tally, snps = one.tally, one.counted.sites.sites.sum()
    before = tally.entry.row.snps_before_thinning
    if before and not round(snps) <= before <= surveyed:
        raise InputError(
            f"{tally.entry.where}: snps_before_thinning is {before:,}, but {tally.path.name} still "
            f"holds {snps:,.0f}, of {surveyed:,.0f} sites surveyed. Give a number between those."
        )
    return snps / before if before else 1.0


def _with_constant_sites(counted: Counted, surveyed: Mapping[str, float]) -> Counted:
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
    constant = _constant_like(sites, models)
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


def _constant_like(sites: SiteCounts, models: np.ndarray) -> SiteCounts:
    """For each of the `models`, make a locus of constant sites with that locus's calls."""
    called_1, called_2 = sites.called.T
    keys = sites.locus.astype(int) << 32 | called_1 << 16 | called_2
    _, examples, inverse = np.unique(keys, return_index=True, return_inverse=True)
    kinds = take(sites, examples)._replace(sites=np.bincount(inverse, sites.sites))
    counts = np.bincount(kinds.locus)
    owners = np.repeat(np.arange(len(models)), counts[models])
    within = np.arange(len(owners)) - (counts[models].cumsum() - counts[models])[owners]
    like = take(kinds, (counts.cumsum() - counts)[models[owners]] + within)
    return constant_sites(owners, like.called, like.sites)
