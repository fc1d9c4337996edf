"""The posterior of one data set, from either method."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

# Each prior that tests the sensitivity gets this many times fewer draws than the main prior.
FEWER_DRAWS = 5


@dataclass(eq=False)
class Posterior:
    """Equally weighted draws, with any probabilities that the method gives more precisely."""

    method: str
    ordered: bool  # False if statistics were sorted, so no column of `times` is a given pair's
    events: np.ndarray  # (draws, pairs), numbered from 0 by first appearance
    times: np.ndarray  # (draws, pairs)
    n_events: np.ndarray  # (pairs,): P(k events) for k = 1..pairs
    effective_draws: float  # The effective sample size, from which Bayes factors get their bounds.
    # (draws,): the factor by which the clock or calibration has multiplied each draw's times.
    stretches: np.ndarray | None = None
    # (pairs, pairs): P(same event); None if the draws must give it.
    sharing: np.ndarray | None = None
    parameters: pd.DataFrame | None = None  # further columns, a row per draw and pair
    n_events_columns: pd.DataFrame | None = None  # the method's own columns of n_events.tsv
    times_columns: pd.DataFrame | None = None  # the method's own columns of times.tsv
    curves: pd.DataFrame | None = None  # factorized
    sensitivity: pd.DataFrame | None = None  # factorized
    pair_parameters: pd.DataFrame | None = None  # factorized
    lineage_rates: pd.DataFrame | None = None  # factorized, if asked for
    pairs_across: pd.DataFrame | None = None  # factorized, if any taxon has a tree
    glm_summary: pd.DataFrame | None = None  # rejection: rows for summary.tsv
    glm_densities: pd.DataFrame | None = None  # rejection
    priors: pd.DataFrame | None = None  # rejection, when it averages over several
    # The populations whose data showed no change of size.
    without_event: list[str] = field(default_factory=list)
    # The same populations, left out of the draws; empty if that would leave no pair.
    not_in_draws: list[str] = field(default_factory=list)
    settings: dict[str, Any] = field(default_factory=dict)  # as used, with defaults filled in
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
