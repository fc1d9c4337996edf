"""How the evidence for one event moves with the prior on time."""

import pandas as pd

from dpplib.posterior.evidence import evidence
from dpplib.posterior.posterior import FEWER_DRAWS, Posterior


def time_prior_table(posterior: Posterior) -> pd.DataFrame:
    """A row for each factor by which that prior was stretched, from the shortest."""
    assert posterior.sensitivity is not None
    rows = posterior.sensitivity.query("n_events == 1").dropna(subset="time_factor")
    parts = [
        evidence(
            [row.prior],
            [row.posterior],
            posterior.effective_draws / (1 if row.time_factor == 1 else FEWER_DRAWS),
        )
        for row in rows.sort_values("time_factor").itertuples()
    ]
    table = pd.concat(parts, ignore_index=True)
    table.insert(0, "time_factor", sorted(rows["time_factor"]))
    return table
