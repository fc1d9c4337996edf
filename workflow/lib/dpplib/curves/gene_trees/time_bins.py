"""The bins of time in which a chain counts its visits."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from dpplib.curves.axis import TimeAxis
from dpplib.curves.gene_trees.design import GeneTreeDesign
from dpplib.curves.gene_trees.first_trees import differences
from dpplib.model.distributions import Distribution
from dpplib.summaries.sequences import Sequences

# The width is in log time. Narrower and more numerous bins resolve a sharper curve, but each gets
# fewer visits, and the Gibbs step on the time costs more.
_WIDEST_BIN = 0.035
_FEWEST_BINS, _MOST_BINS = 96, 1024
# The bins reach at least this multiple of the time that the mean difference between the populations
# suggests.
_ROOM = 4.0
# They reach further by this factor if the time is scaled by a shared rate.
_ROOM_FOR_SHARED_RATES = 2.0


class TimeBins(NamedTuple):
    """Bins that start at time 0 and are even in log(time + offset).

    The offset is at most the time in which a lineage gains one mutation over all loci, so the
    sequences can hardly tell younger times apart.
    """

    offset: float
    width: float
    size: int

    @property
    def edges(self) -> np.ndarray:
        return self.offset * np.expm1(np.arange(self.size + 1) * self.width)

    @property
    def middles(self) -> np.ndarray:
        return self.offset * np.expm1((np.arange(self.size) + 0.5) * self.width)

    def log_time(self, times: np.ndarray) -> np.ndarray:
        """The log time of each time, in bin widths from time 0."""
        return np.log1p(times / self.offset) / self.width

    def find(self, times: np.ndarray) -> np.ndarray:
        return np.minimum(self.log_time(times), self.size - 1).astype(int)

    def log_masses(self, prior: Distribution, blur: float) -> np.ndarray:
        """The prior's log mass in each bin, smoothed by a normal with SD `blur` in log time."""
        masses = np.diff(prior.cdf(self.edges[1:]), prepend=0)
        inside = np.flatnonzero(masses > 0)
        scores = (np.arange(self.size)[:, None] - inside) * self.width / blur
        logs = np.logaddexp.reduce(np.log(masses[inside]) - scores**2 / 2, axis=1)
        return logs - np.logaddexp.reduce(logs)


def time_bins(design: GeneTreeDesign, sequences: Sequence[Sequences]) -> list[TimeBins]:
    """Give all pairs the same number of bins, which cover the prior and any data outside it."""
    model, offsets, spans, needed = design.model, [], [], _FEWEST_BINS
    for pair, positions in enumerate(model.layout.rows_of_pairs):
        rows, mutations = model.layout.alignments_of(pair), 1.0
        for row, position in zip(rows, positions, strict=True):
            mutations += differences(sequences[position].calls)[: row.n1, row.n1 :].mean() / 2
        per_site = model.substitutions_per_time * model.demography_of(pair).mean_rate
        per_time = per_site * sum(row.length * row.rate for row in rows)
        oldest = max(TimeAxis.covering(model.time).oldest, _ROOM * mutations / per_time)
        oldest *= _ROOM_FOR_SHARED_RATES if design.shares_rates else 1
        offsets.append(min(1 / per_time, model.time.mean / 10))
        spans.append(math.log1p(oldest / offsets[-1]))
        least_sd = 1 / math.sqrt(2 * mutations)
        needed = max(needed, math.ceil(spans[-1] / min(_WIDEST_BIN, least_sd / 2)))
    size = min(needed, _MOST_BINS)
    return [
        TimeBins(offset, span / size, size) for offset, span in zip(offsets, spans, strict=True)
    ]
