"""What was read of each pair, in a few numbers."""

from collections.abc import Iterable, Sequence

import numpy as np

from dpplib.data.formats import pattern_counts
from dpplib.data.sites.loci import Measured
from dpplib.data.sites.tally import animals
from dpplib.data.study.schema import Row
from dpplib.data.study.study import PairData
from dpplib.summaries.sites import one_after_another


def pair_data(measured: Iterable[Measured]) -> dict[str, PairData]:
    """Summarise each pair whose files were all read, by its name."""
    by_pair: dict[str, list[Measured]] = {}
    for item in measured:
        by_pair.setdefault(item.alignments[0].pair, []).append(item)
    return {
        pair: _summarise(items)
        for pair, items in by_pair.items()
        if all(one.tally for one in items)
    }


def _summarise(measured: Sequence[Measured]) -> PairData:
    tallies = [item.tally for item in measured if item.tally]
    animals_1, animals_2 = (
        animals({name for tally in tallies for name in tally.samples[population]})
        for population in (0, 1)
    )
    missing = sum(item.missing_copies for item in measured)
    sites = [item.sites for item in measured if item.sites]
    sequences = [locus for item in measured for locus in item.sequences or []]
    return PairData(
        sites=one_after_another(sites, [len(item.alignments) for item in measured]),
        populations=tallies[0].parts[-1].populations,
        animals=(animals_1, animals_2),
        missing_calls=missing / (missing + sum(item.called_copies for item in measured)),
        constant_sites=not any(_lacks_constant_sites(tally.entry.row) for tally in tallies),
        only_counts=any(tally.data.format == pattern_counts.FORMAT for tally in tallies),
        sequences=sequences if all(item.sequences for item in measured) else None,
    )


def _lacks_constant_sites(row: Row) -> bool:
    return row.constant_sites == "removed" and not row.callable_sites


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
