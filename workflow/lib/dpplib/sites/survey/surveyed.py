"""Add the constant sites to a pair's files of SNPs, from the number of sites surveyed."""

from collections.abc import Mapping, Sequence
from itertools import accumulate

import numpy as np

from dpplib.errors import InputError
from dpplib.formats.matrix import contig_of
from dpplib.runtime.arrays import concatenate, take
from dpplib.sites.counting import Counted, LocusCounts
from dpplib.sites.tally import FileLoci, Tally
from dpplib.summaries.sites import SiteCounts, constant_sites

Shares = dict[str, float]  # The number of sites surveyed, by the name of the locus.

# A contig of the mask that should hold more SNPs than this, but has none, is taken as not surveyed.
_TOO_MANY_TO_LACK = 100


def with_surveyed_sites(files: Sequence[FileLoci]) -> list[FileLoci]:
    """Add constant sites to each file with `callable_sites` or a mask. The order is kept."""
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
    """Choose which of the `empty` contigs, which have no SNP, were probably surveyed.

    A VCF's header also lists contigs that were never surveyed. So take just enough to hold those of
    the `total` sites that the contigs with SNPs can't. `seen` has the lengths of the contigs with
    SNPs, and empty contigs nearest their median length are taken first.
    """
    usual = float(np.median(seen))
    ranked = sorted(empty, key=lambda name: abs(empty[name] - usual))
    so_far = accumulate((empty[name] for name in ranked), initial=sum(seen))
    chosen = {
        name for name, held in zip(ranked, so_far, strict=False) if held + empty[name] / 2 <= total
    }
    return [name for name in empty if name in chosen]


def _by_mask(files: Sequence[FileLoci], taken: set[str]) -> dict[Tally, Shares]:
    """Take each locus's sites surveyed from the mask.

    Some SNPs are unusable, as when a population has no call there. The mask's sites are assumed to
    be unusable in the same proportion.
    """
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
    """Find the loci of a header or mask that have no SNP in any file.

    Each comes with the tally of the file that holds its contig, and with its length in sites.
    """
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
    """Add the constant sites that the file omits, with missing calls like those of its own sites.

    `surveyed` has the sites of the file's own loci in their order, and then of any without a SNP.
    """
    loci, sites = counted
    totals, n_seen = np.array(list(surveyed.values()), float), len(loci.n1)
    is_seen = np.arange(len(totals)) < n_seen
    # A locus without a SNP copies the missing calls of another locus.
    templates = np.arange(len(totals)) % n_seen
    used = sites.by_locus(1, n_seen)[templates]
    room = np.maximum(totals - used * is_seen, 0)
    added = room * max(totals.sum() - used @ is_seen, 0) / max(room.sum(), 1e-9)
    constant = _constant_like(sites, templates)
    constant = constant._replace(sites=constant.sites * (added / used)[constant.locus])
    added_copies = constant.by_locus(constant.called.sum(axis=1), len(totals))
    all_loci = LocusCounts(
        n1=loci.n1[templates],
        n2=loci.n2[templates],
        columns=np.maximum(np.rint(loci.columns[templates] * is_seen + added), 1).astype(int),
        called_copies=loci.called_copies[templates] * is_seen + added_copies,
        varying_columns=loci.varying_columns[templates] * is_seen,
        bases=loci.bases[templates],
    )
    return Counted(all_loci, concatenate([sites, constant]))


def _constant_like(sites: SiteCounts, templates: np.ndarray) -> SiteCounts:
    """For each locus in `templates`, make a locus of constant sites with the same copies called."""
    called_1, called_2 = sites.called.T
    keys = sites.locus.astype(int) << 32 | called_1 << 16 | called_2
    _, examples, inverse = np.unique(keys, return_index=True, return_inverse=True)
    kinds = take(sites, examples)._replace(sites=np.bincount(inverse, sites.sites))
    counts = np.bincount(kinds.locus)
    owners = np.repeat(np.arange(len(templates)), counts[templates])
    within = np.arange(len(owners)) - (counts[templates].cumsum() - counts[templates])[owners]
    like = take(kinds, (counts.cumsum() - counts)[templates[owners]] + within)
    return constant_sites(owners, like.called, like.sites)
