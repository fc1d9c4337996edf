"""What the chains learn of a pair besides its curve: its typical trees, and how they mixed."""

from typing import NamedTuple

import numpy as np

from dpplib.curves.averaged.findings import HistoryAverage, PairHistories

_MOST_ERROR, _MOST_DISAGREEMENT = 0.06, 0.2  # of chains that count as mixed
# Sites can hardly stand in for a few genes, so there even a rough curve from the chains is better.
_MOST_ERROR_IF_FEW, _MOST_DISAGREEMENT_IF_FEW = 0.15, 0.3


class MeanTree(NamedTuple):
    """A locus's typical gene tree. Its tips are numbered first, and then its coalescences."""

    names: list[str]  # of the tips, of which the first `n1` are from population 1
    n1: int
    children: np.ndarray  # (coalescences, 2), from the youngest to the root
    times: np.ndarray  # of the coalescences, in the study's unit
    split: float  # its mean over the same draws
    variable_sites: int
    strays: np.ndarray  # each tip's probability of being mislabelled or a migrant


class Mixing(NamedTuple):
    """How well two chains over a pair's gene trees found its time."""

    sweeps: int  # of both
    effective_size: float  # so many independent draws would give the mean time as precisely
    error: float  # the greatest standard error in the probability of a time below some value
    disagreement: float  # the greatest difference in that between the two chains
    has_poor_fallback: bool = False  # whether too few loci would be left to the likelihood of sites

    @property
    def has_mixed(self) -> bool:
        if self.has_poor_fallback:
            is_precise = self.error <= _MOST_ERROR_IF_FEW
            return is_precise and self.disagreement <= _MOST_DISAGREEMENT_IF_FEW
        return self.error <= _MOST_ERROR and self.disagreement <= _MOST_DISAGREEMENT


class ChainFindings(NamedTuple):
    mixing: Mixing
    # The history's parameters that the curve's draws lack, with a row for each of its `alone`.
    further_names: list[str]
    further_values: np.ndarray
    locus_rates: np.ndarray  # (draws, loci), likewise, over the rates that the layout gives
    mean_trees: list[MeanTree]  # by locus; empty unless they were asked for
    histories: PairHistories | None = None  # if averaged over a family
    of_sites: HistoryAverage | None = None  # if the chains did not mix, and sites stood in

    @property
    def further(self) -> dict[str, np.ndarray]:
        return dict(zip(self.further_names, self.further_values.T, strict=True))
