"""What the chains learn of a pair besides its curve: its typical trees, and how they mixed."""

from typing import NamedTuple

import numpy as np

from dpplib.curves.averaged.findings import HistoryAverage, PairHistories

# Chains count as mixed if their error and their disagreement are within these limits. Stricter
# limits would discard the curves of more pairs, and looser ones would keep noisier curves.
_MOST_ERROR, _MOST_DISAGREEMENT = 0.06, 0.2
# With only a few loci, the likelihood of sites must guess their linkage and is a poor fallback.
# Even a rough curve from the chains is then better, so the limits are looser.
_MOST_ERROR_IF_FEW, _MOST_DISAGREEMENT_IF_FEW = 0.15, 0.3


class MeanTree(NamedTuple):
    """A locus's typical gene tree. Its tips are numbered first, and then its coalescences."""

    names: list[str]  # The tips' samples. The first `n1` tips are from population 1.
    n1: int
    children: np.ndarray  # (coalescences, 2), from the youngest to the root
    times: np.ndarray  # (coalescences,): their times, in the study's unit.
    split: float  # The mean time of the split, over the draws that the tree summarises.
    variable_sites: int
    p_migrant: np.ndarray  # each tip's probability of being mislabelled or a migrant


class Mixing(NamedTuple):
    """How well two chains over a pair's gene trees found its time."""

    sweeps: int  # The total of both chains.
    effective_size: float  # so many independent draws would give the mean time as precisely
    error: float  # the greatest standard error in the probability of a time below some value
    disagreement: float  # The greatest difference in that probability between the two chains.
    # Whether the pair has too few loci for the likelihood of sites to be a good fallback.
    has_poor_fallback: bool = False

    @property
    def has_mixed(self) -> bool:
        if self.has_poor_fallback:
            is_precise = self.error <= _MOST_ERROR_IF_FEW
            return is_precise and self.disagreement <= _MOST_DISAGREEMENT_IF_FEW
        return self.error <= _MOST_ERROR and self.disagreement <= _MOST_DISAGREEMENT


class ChainFindings(NamedTuple):
    mixing: Mixing
    # These are the history's parameters that are not in the curve's draws. `further_values` is
    # (draws, parameters), with a row for each draw in `Curve.alone`.
    further_names: list[str]
    further_values: np.ndarray
    # (draws, loci): for the same draws, each locus's rate over the rate that the layout gives it.
    locus_rates: np.ndarray
    mean_trees: list[MeanTree]  # by locus; empty unless they were asked for
    # This is set if the chains averaged over a family of histories.
    histories: PairHistories | None = None
    # This is set if the chains did not mix, and the likelihood of sites gave the curve instead.
    of_sites: HistoryAverage | None = None

    @property
    def further(self) -> dict[str, np.ndarray]:
        return dict(zip(self.further_names, self.further_values.T, strict=True))
