"""The filter on rare alleles of a pair: as its rows state it, or as its SNPs show it."""

from collections.abc import Sequence

from dpplib.sites.survey.rare_alleles import Rarity, filter_seen
from dpplib.sites.tally import Tally
from dpplib.summaries.allele_filter import NO_FILTER, AlleleFilter
from dpplib.text.reading import Reading


def allele_filter(reading: Reading, files: Sequence[tuple[Tally, Rarity]]) -> AlleleFilter:
    """Find the strictest filter of any of the pair's files. It holds for the others too, once
    their rarer alleles are left out as well."""
    first, *others = (rarity for _, rarity in files)
    pair, seen = files[0][0].entry.row.pair, filter_seen(first.merged(*others))
    rows = [tally.entry.row for tally, _ in files]
    counts = [row.min_allele_count for row in rows if row.min_allele_count is not None]
    frequencies = [row.min_allele_frequency for row in rows if row.min_allele_frequency is not None]
    most_called = max(int(rarity.called.max(initial=0)) for _, rarity in files)
    chosen = seen
    if counts or frequencies:
        chosen = AlleleFilter(max([1, *counts]), max([0.0, *frequencies]))
        if seen.least_copies(most_called) > chosen.least_copies(most_called):
            reading.warn(
                "stricter filters",
                f"{pair}: SNPs whose rarer allele has under {seen} seem to be filtered out, which "
                "is more than the study states. Check `min_allele_count` and "
                "`min_allele_frequency`, or remove them.",
            )
    elif seen != NO_FILTER:
        reading.warn(
            "filtered alleles",
            f"{pair}: SNPs whose rarer allele has under {seen} seem to be filtered out. The "
            "likelihood allows for that, but unfiltered SNPs give a surer time. "
            "`min_allele_count` or `min_allele_frequency` states the filter.",
        )
    if any(part.rows > part.rows_of_pair for tally, _ in files for part in tally.parts):
        # A frequency was among all the file's samples. A SNP with that many copies was surely kept.
        return AlleleFilter(int(chosen.least_copies(most_called)))
    return chosen
