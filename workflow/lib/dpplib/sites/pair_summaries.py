"""What was read of each pair, in a few numbers."""

from collections.abc import Iterable, Mapping, Sequence
from functools import reduce
from pathlib import Path

import numpy as np

from dpplib.formats import spectra
from dpplib.formats.vcf.reader import FORMAT as VCF
from dpplib.model.layout import Layout
from dpplib.sites.loci import Measured
from dpplib.sites.pair_data import Diversity, PairData
from dpplib.sites.samples.animals import Animals
from dpplib.sites.samples.flags import Samples, describe_samples
from dpplib.sites.survey.rare_alleles import Rarity, allele_filter
from dpplib.sites.tally import Tally
from dpplib.summaries.definitions import STATISTICS
from dpplib.summaries.sites import linkage_of, one_after_another
from dpplib.text.reading import Reading, abridge, quote

_WITHIN_AND_BETWEEN = [STATISTICS.index("pi_within"), STATISTICS.index("pi_between")]
_USUAL_LOCUS = 200  # sites; longer than most RADseq loci


def pair_data(reading: Reading, measured: Iterable[Measured]) -> dict[str, PairData]:
    """Summarise each pair whose files were all read, by its name."""
    by_pair: dict[str, list[Measured]] = {}
    for item in measured:
        by_pair.setdefault(item.alignments[0].pair, []).append(item)
    data = {
        pair: _summarise(reading, items)
        for pair, items in by_pair.items()
        if all(one.tally for one in items)
    }
    _warn_of_flagged(reading, data)
    _warn_of_one_pair_as_many(reading, by_pair, data)
    return data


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
            reading,
            [tally.entry.row for tally in tallies],
            [_rarity(item, tally) for item, tally in files],
            has_other_samples=any(tally.has_other_samples for tally in tallies),
        ),
        assumed_linkage=_assumed_linkage(reading, files),
        samples=_samples(files),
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


def _rarity(item: Measured, tally: Tally) -> Rarity:
    was_doubled = not (tally.parts[0].decision or item.is_diploid or tally.data.two_rows_a_sample)
    return tally.overview.rarity.halved() if was_doubled else tally.overview.rarity


def _assumed_linkage(reading: Reading, files: Sequence[tuple[Measured, Tally]]) -> float | None:
    """Find what to divide a spectrum's log likelihood by, for the linkage among its SNPs.

    A spectrum has no loci to measure linkage from, so their number is stated or guessed. Returns
    None if the pair has loci, or is unlinked.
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


def _samples(files: Sequence[tuple[Measured, Tally]]) -> Samples | None:
    of_files = []
    for item, tally in files:
        if animals := tally.overview.animals:
            sites = item.as_read["columns"].sum() if tally.has_surveyed_sites else animals.sites
            of_files.append(animals.as_read(sites / animals.sites, item.is_diploid))
    loci = sum(len(item.alignments) for item, _ in files)
    return describe_samples(reduce(Animals.plus, of_files), loci) if of_files else None


def _warn_of_flagged(reading: Reading, data: Mapping[str, PairData]) -> None:
    flagged: dict[str, list[str]] = {}
    for pair, samples in ((pair, one.samples) for pair, one in data.items() if one.samples):
        for name, note in zip(samples.names, samples.notes, strict=True):
            flagged.setdefault(note, []).append(f"{name} ({pair})")
    reading.warnings += [
        f"Samples flagged as {quote(note)}: {', '.join(abridge(names, 5))}. samples.tsv lists "
        "them, and `exclude_samples` leaves them out."
        for note, names in flagged.items()
        if note
    ]


def _warn_of_one_pair_as_many(
    reading: Reading, measured: Mapping[str, list[Measured]], data: Mapping[str, PairData]
) -> None:
    """A glob makes a pair of each file, also where the files are one pair's chromosomes."""
    seen: dict[tuple[str, ...], tuple[str, set[str]]] = {}
    for pair, one in data.items():
        tally = measured[pair][0].tally
        if one.samples and tally and tally.data.format == VCF and tally.entry.is_from_glob:
            loci = {row.locus for item in measured[pair] for row in item.alignments}
            earlier, its_loci = seen.setdefault(tuple(one.samples.names), (pair, loci))
            if loci.isdisjoint(its_loci):
                reading.warn(
                    "one pair as many",
                    f"The pairs {earlier} and {pair} have the same samples, on other contigs. If "
                    "they are one pair, name the files as in '{pair}_{locus}.vcf.gz'.",
                )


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
        # As objects, equal texts take the memory of one.
        kind = None if all_read and not isinstance(value, str) else object
        return np.broadcast_to(np.array(value, kind), len(item.alignments))

    return {name: np.concatenate([values(item, name) for item in measured]) for name in names}
