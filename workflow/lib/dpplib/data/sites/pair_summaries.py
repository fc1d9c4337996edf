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
    """By the pair's name, for pairs whose files were all read."""
    by_pair: dict[str, list[Measured]] = {}
    for own in measured:
        by_pair.setdefault(own.alignments[0].pair, []).append(own)
    return {pair: _summarise(own) for pair, own in by_pair.items() if all(one.tally for one in own)}


def _summarise(measured: Sequence[Measured]) -> PairData:
    tallies = [own.tally for own in measured if own.tally]
    animals_1, animals_2 = (
        animals({name for tally in tallies for name in tally.samples[population]})
        for population in (0, 1)
    )
    missing = sum(own.missing_copies for own in measured)
    sites = [own.sites for own in measured if own.sites]
    return PairData(
        sites=one_after_another(sites, [len(own.alignments) for own in measured]),
        populations=tallies[0].parts[-1].populations,
        animals=(animals_1, animals_2),
        missing_calls=missing / (missing + sum(own.called_copies for own in measured)),
        constant_sites=not any(_lacks_constant_sites(tally.entry.row) for tally in tallies),
        only_counts=any(tally.data.format == pattern_counts.FORMAT for tally in tallies),
    )


def _lacks_constant_sites(row: Row) -> bool:
    return row.constant_sites == "removed" and not row.callable_sites


def as_read_columns(measured: Sequence[Measured]) -> dict[str, np.ndarray]:
    """With a value for each alignment: NaN for one whose file wasn't read."""
    names = dict.fromkeys(name for own in measured for name in own.as_read)
    all_read = all(own.as_read for own in measured)

    def values(own: Measured, name: str) -> np.ndarray:
        value = own.as_read.get(name, np.nan)
        # As objects, equal texts take the memory of one.
        kind = None if all_read and not isinstance(value, str) else object
        return np.broadcast_to(np.array(value, kind), len(own.alignments))

    return {name: np.concatenate([values(own, name) for own in measured]) for name in names}
