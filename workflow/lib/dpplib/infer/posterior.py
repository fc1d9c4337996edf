"""What either method hands on: the posterior of one data set, or summaries of many."""

from dataclasses import dataclass, field, fields
from typing import Any, Self

import numpy as np
import pandas as pd

from dpplib.runtime.bundles import Bundle

_TABLE = "tables/"


@dataclass(eq=False)
class Posterior:
    """Equally weighted draws, with the probabilities that a method knows better than they do."""

    method: str
    ordered: bool  # False after sorting, when a column of `times` belongs to no given pair
    events: np.ndarray  # (draws, pairs), numbered from 0 by first appearance
    times: np.ndarray  # (draws, pairs)
    n_events: np.ndarray  # (pairs,): P(k) for k = 1..pairs
    effective_draws: float  # independent draws' worth; bounds the Bayes factors
    sharing: np.ndarray | None = None  # (pairs, pairs); None: count it in the draws
    parameters: pd.DataFrame | None = None  # further columns, a row per draw and pair
    # Each becomes NAME.tsv; but "n_events" and "times" add columns to those, and "summary" rows.
    tables: dict[str, pd.DataFrame] = field(default_factory=dict)
    settings: dict[str, Any] = field(default_factory=dict)  # as used, defaults filled in
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    def to_bundle(self) -> Bundle:
        values = {item.name: getattr(self, item.name) for item in fields(self)}
        return {_TABLE + name: table for name, table in values.pop("tables").items()} | values

    @classmethod
    def from_bundle(cls, bundle: Bundle) -> Self:
        values = dict(bundle)
        names = [name for name in values if name.startswith(_TABLE)]
        tables = {name.removeprefix(_TABLE): values.pop(name) for name in names}
        return cls(**values, tables=tables)


@dataclass(eq=False)
class Replicates:
    """Truth and estimates for simulated data sets.

    `table` has a row for each, with the columns
        replicate (from 1), true_n_events, mode_n_events, mean_n_events, p_one_event,
        p_true_n_events, true_dispersion, median_dispersion, p_low_dispersion, true_mean_time,
        median_mean_time,
    and, after rejection,
        glm_mode_n_events, glm_p_one_event, glm_mode_dispersion, glm_p_low_dispersion,
        glm_mode_mean_time (NaN where the adjustment gave up).
    The last three fields are None after sorting.
    """

    table: pd.DataFrame
    n_events: np.ndarray  # (replicates, pairs): P(k)
    times: np.ndarray | None = None  # (replicates, pairs, 4): true, mean, hpd_lower, hpd_upper
    sharing: np.ndarray | None = None  # (replicates, couples), as np.triu_indices(pairs, 1)
    true_sharing: np.ndarray | None = None  # bool, likewise

    def to_bundle(self) -> Bundle:
        return {item.name: getattr(self, item.name) for item in fields(self)}

    @classmethod
    def from_bundles(cls, batches: list[Bundle]) -> Self:
        """Join consecutive batches."""
        table = pd.concat([batch["table"] for batch in batches], ignore_index=True)
        parts = {item.name: [batch[item.name] for batch in batches] for item in fields(cls)[1:]}
        return cls(table, **{k: np.concatenate(v) for k, v in parts.items() if v[0] is not None})
