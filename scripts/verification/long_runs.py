"""The sampler of averaged curves, held against runs of its own that are far longer."""

from collections.abc import Iterator
from concurrent.futures import Executor
from typing import Any
from unittest.mock import patch

import pandas as pd
from scripts.verification.cache import table
from scripts.verification.histories import gecko, gecko_names

from dpplib.curves.likelihood.sampling import mixture, tempering

# Four times the particles, of which each makes twice the moves.
_PARTICLES = {"_FEWEST_PARTICLES": 384, "_MOST_PARTICLES": 1536}
_MOVES = {"_MOVES": 8, "_MOVES_IN_REFINING": 12}


def long_run(name: str) -> dict[str, Any]:
    with patch.multiple(mixture, **_PARTICLES), patch.multiple(tempering, **_MOVES):
        return gecko(name, "seed_6")


def _summary(found: pd.DataFrame) -> pd.DataFrame:
    times = 1000 * found.filter(like="averaged ").rename(columns=lambda name: name.split()[1])
    p_gene_flow = [average.histories.p_gene_flow for average in found["histories"]]
    return times.assign(p_gene_flow=p_gene_flow, seconds=found["seconds"]).set_index(found["pair"])


def long_runs(pool: Executor) -> Iterator[str]:
    """Needs the reference data. The Cyrtodactylus pairs, with times per 1,000 sites."""
    names = [name for name in gecko_names() if name.startswith("C")]
    usual = _summary(table(pool, gecko, ((name, "seed_1") for name in names)))
    long = _summary(table(pool, long_run, ((name,) for name in names)))
    interval = long["upper"] - long["lower"]
    both = usual.join(long, rsuffix=" long").assign(
        moved=(usual["median"] - long["median"]).abs() / interval,
        width=(usual["upper"] - usual["lower"]) / interval,
    )
    yield both.round(2).to_string()
