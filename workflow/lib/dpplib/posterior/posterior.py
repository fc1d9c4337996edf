"""The posterior of one data set, from either method."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

FEWER_DRAWS = 5  # under each of the priors that test the sensitivity, than under the main one


@dataclass(eq=False)
class Posterior:
    """Equally weighted draws, with the probabilities that a method knows better than they do."""

    method: str
    ordered: bool  # False after sorting, when a column of `times` belongs to no given pair
    events: np.ndarray  # (draws, pairs), numbered from 0 by first appearance
    times: np.ndarray  # (draws, pairs)
    n_events: np.ndarray  # (pairs,): P(k) for k = 1..pairs
    effective_draws: float  # independent draws' worth; bounds the Bayes factors
    stretches: np.ndarray | None = None  # (draws,): by which the clock has multiplied the times
    sharing: np.ndarray | None = None  # (pairs, pairs); None: count it in the draws
    parameters: pd.DataFrame | None = None  # further columns, a row per draw and pair
    n_events_columns: pd.DataFrame | None = None  # the method's own, for n_events.tsv
    times_columns: pd.DataFrame | None = None  # likewise, for times.tsv
    curves: pd.DataFrame | None = None  # factorized
    sensitivity: pd.DataFrame | None = None  # factorized
    pair_parameters: pd.DataFrame | None = None  # factorized
    lineage_rates: pd.DataFrame | None = None  # factorized, if asked for
    pairs_across: pd.DataFrame | None = None  # factorized, if any taxon has a tree
    glm_summary: pd.DataFrame | None = None  # rejection: rows for summary.tsv
    glm_densities: pd.DataFrame | None = None  # rejection
    priors: pd.DataFrame | None = None  # rejection, when it averages over several
    without_event: list[str] = field(default_factory=list)  # populations that did not change
    not_in_draws: list[str] = field(default_factory=list)  # those, unless no pair would remain
    settings: dict[str, Any] = field(default_factory=dict)  # as used, defaults filled in
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
