"""What was read of each pair, in a few numbers."""

from collections.abc import Iterable, Mapping, Sequence
from functools import reduce
from pathlib import Path

import numpy as np

from dpplib.formats import spectra
from dpplib.model.layout import Layout
from dpplib.sites.loci import Measured
from dpplib.sites.pair_data import Diversity, PairData
from dpplib.sites.samples.animals import Animals
from dpplib.sites.samples.flags import Samples, describe_samples, well_called
from dpplib.sites.survey.rare_alleles import Rarity, allele_filter
from dpplib.sites.tally import Tally
from dpplib.summaries.definitions import STATISTICS
from dpplib.summaries.sites import SiteCounts, linkage_of, one_after_another
from dpplib.text.reading import Reading

_WITHIN_AND_BETWEEN = [STATISTICS.index("pi_within"), STATISTICS.index("pi_between")]
_USUAL_LOCUS = 200  # The sites assumed for a locus of a spectrum; most RADseq loci are shorter.


def pair_data(reading: Reading, measured: Iterable[Measured]) -> dict[str, PairData]:
    """Summarise each pair whose files were all read, by its name."""
    by_pair: dict[str, list[Measured]] = {}
    for item in measured:
        by_pair.setdefault(item.alignments[0].pair, []).append(item)
    return {
        pair: _summarise(reading, items)
        for pair, items in by_pair.items()
        if all(one.tally for one in items)
    }


def _summarise(reading: Reading, measured: Sequence[Measured]) -> PairData:
    files = [(item, item.tally) for item in measured if item.tally]
    tallies = [tally for _, tally in files]
    animals_1, animals_2 = (
        len({name for tally in tallies for name in tally.overview.with_calls[population]})
        for population in (0, 1)
    )
    missing = sum(item.missing_copies for item in measured)
    sites = one_after_another(
        [item.sites for item in measured if item.sites], [len(item.alignments) for item in measured]
    )
    sequences = [locus for item in measured for locus in item.sequences or []]
    one, other = tallies[0].parts[-1].populations
    has_own_rate = np.array([bool(row.rate_prior) for item in measured for row in item.alignments])
    return PairData(
        sites=sites,
        populations=(one, other),
        animals=(animals_1, animals_2),
        missing_calls=missing / (missing + sum(item.called_copies for item in measured)),
        constant_sites=not any(map(_lacks_constant_sites, tallies)),
        only_counts=any(tally.overview.animals is None for tally in tallies),
        sequences=sequences if all(item.sequences for item in measured) else None,
        sites_from=" and ".join(dict.fromkeys(map(_source_of_sites, tallies))),
        allele_filter=allele_filter(
            [tally.entry.row for tally in tallies],
            Rarity.merged(*(item.rarity for item in measured)),
            has_other_samples=any(tally.has_other_samples for tally in tallies),
        ),
        assumed_linkage=_assumed_linkage(reading, files),
        samples=_samples(files, sites),
        has_snps_and_sequences=len({tally.holds_sequences for tally in tallies}) > 1,
        has_own_rate=has_own_rate if has_own_rate.any() else None,
    )


def _lacks_constant_sites(tally: Tally) -> bool:
    return tally.entry.row.constant_sites == "removed" and not tally.has_surveyed_sites


def _source_of_sites(tally: Tally) -> str:
    row = tally.entry.row
    if not tally.has_surveyed_sites:
        return "SNPs alone" if _lacks_constant_sites(tally) else "counted in the data"
    source = f"from the mask {Path(row.mask or '').name}"
    if tally.callable_sites:
        source = f"from callable_sites: {tally.callable_sites:,}"
    return (
        f"{source}, times the share of the SNPs left by thinning"
        if row.snps_before_thinning
        else source
    )


def _assumed_linkage(reading: Reading, files: Sequence[tuple[Measured, Tally]]) -> float | None:
    """Find what to divide a spectrum's log likelihood by, for the linkage among its SNPs.

    A spectrum has no loci to measure linkage from, so their number is stated or guessed. Returns
    None if the pair has loci, or has counts of patterns whose sites are taken as unlinked.
    """
    snps = loci = 0.0
    for item, tally in files:
        row, is_spectrum = tally.entry.row, tally.data.format == spectra.FORMAT
        if tally.overview.animals or not (item.sites and (is_spectrum or row.n_loci)):
            return None
        of_file, size = item.sites.sites @ item.sites.is_variable, row.window or _USUAL_LOCUS
        if row.n_loci:
            count, basis = float(row.n_loci), "as `n_loci` says"
        elif row.constant_sites == "removed" and not tally.has_surveyed_sites:
            count, basis = of_file, "one for each SNP. `n_loci` sets that"
        else:
            count = item.sites.sites.sum() / size
            basis = f"of {size:,} sites each. `n_loci` sets that"
        reading.note(
            "linkage of a spectrum",
            f"{tally.path.name} has no loci. Its {of_file:,.0f} SNPs are taken to lie on "
            f"{count:,.0f} unlinked ones, {basis}.",
        )
        snps, loci = snps + of_file, loci + count
    return 1.0 if snps == loci else linkage_of(snps / loci)


def _samples(files: Sequence[tuple[Measured, Tally]], sites: SiteCounts) -> Samples | None:
    """Describe and flag the pair's animals, from all its files.

    An animal may have only one kind of locus, such as the mitochondrial gene. So it is flagged as
    nearly empty only if it has few calls in every kind.
    """
    by_kind: dict[tuple, list[Animals]] = {}
    lengths: dict[tuple, list[int]] = {}
    for item, tally in files:
        if animals := tally.overview.animals:
            columns = item.as_read["columns"].sum() if tally.has_surveyed_sites else animals.sites
            as_read = animals.as_read(columns / max(animals.sites, 1), item.is_diploid)
            kind = tally.data.format, item.alignments[0].ploidy, item.alignments[0].rate
            by_kind.setdefault(kind, []).append(as_read)
            lengths.setdefault(kind, []).extend(locus.length for locus in item.alignments)
    if not by_kind:
        return None
    of_kinds = {kind: reduce(Animals.plus, parts) for kind, parts in by_kind.items()}
    not_empty = set().union(*(well_called(of_kinds[kind], lengths[kind]) for kind in of_kinds))
    n_loci = _effective_loci(sites, sum(len(item.alignments) for item, _ in files))
    return describe_samples(reduce(Animals.plus, of_kinds.values()), n_loci, not_empty)


def _effective_loci(sites: SiteCounts, n_loci: int) -> float:
    """The effective number of loci: (all SNPs / the SNPs of the most variable locus) squared.

    A locus that has much of the variation makes the distances between animals vary as if the loci
    were few. The result is at most `n_loci`.
    """
    snps = sites.by_locus(sites.is_variable, n_loci)
    return min(n_loci, (snps.sum() / max(snps.max(), 1)) ** 2)


def diversities(
    layout: Layout, statistics: np.ndarray, data: Mapping[str, PairData]
) -> dict[str, Diversity]:
    found = {}
    for pair, rows in zip(layout.pairs, map(list, layout.rows_of_pairs), strict=True):
        if pair not in data or data[pair].constant_sites:
            loci = [layout.alignments[row] for row in rows]
            sites = np.array([one.length for one in loci], float)
            rates = np.array([one.rate for one in loci], float)
            ploidies = np.array([one.ploidy for one in loci], float)
            within, between = sites @ np.nan_to_num(statistics[rows][:, _WITHIN_AND_BETWEEN])
            found[pair] = Diversity(
                float(within / (sites * rates @ ploidies)), float(between / (sites @ rates))
            )
    return found


def as_read_columns(measured: Sequence[Measured]) -> dict[str, np.ndarray]:
    """Gather columns with a value for each alignment: NaN for one whose file wasn't read."""
    names = dict.fromkeys(name for item in measured for name in item.as_read)
    all_read = all(item.as_read for item in measured)

    def values(item: Measured, name: str) -> np.ndarray:
        value = item.as_read.get(name, np.nan)
        # In an array of objects, all the copies of a string share its memory.
        kind = None if all_read and not isinstance(value, str) else object
        return np.broadcast_to(np.array(value, kind), len(item.alignments))

    return {name: np.concatenate([values(item, name) for item in measured]) for name in names}
