"""The posterior of each pair's thetas, rate and migration, given draws of its time."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from dpplib.curves.curve import Curve
from dpplib.model.clock import Clock
from dpplib.model.demography import THETAS
from dpplib.model.layout import Constraint
from dpplib.model.model import Model
from dpplib.model.parameters import ParameterSpace
from dpplib.posterior.estimates import summarise

_SUMMARIES = ("mean", "median", "hpd_lower", "hpd_upper")


def parameters_table(
    model: Model,
    curves: Sequence[Curve],
    times: np.ndarray,
    rng: np.random.Generator,
    rate_factors: Mapping[str, np.ndarray],
) -> pd.DataFrame:
    """Summarise each pair's parameters at the posterior's `times` (draws, splits).

    Where a taxon's rate is uncertain, its pairs were fitted at the median rate. `rate_factors` has
    the draws of that rate divided by its median, keyed by the name of the split.
    """
    rows = []
    for pair, curve in enumerate(curves):
        split = model.forest.split_of_pair[model.layout.pairs[pair]]
        factors = rate_factors.get(model.forest.names[split], 1.0)
        demography, given = model.demography_of(pair), curve.given_time
        space = ParameterSpace(demography)
        points = (
            given.points_at(times[:, split] * factors, rng) if given else np.zeros((1, len(space)))
        )
        values = space.values(points)
        values |= {name: values[name] / factors for name in THETAS if name in values}
        values["rate"] = values["rate"] * factors
        if demography.rate is None:
            del values["rate"]
        constraints = {row.constraint or Constraint() for row in model.layout.alignments_of(pair)}
        at_loci = [_constrained(values, constraint) for constraint in constraints]
        for name, drawn in values.items():
            draws = _of_pair(drawn, [at_locus[name] for at_locus in at_loci])
            is_absent = not given or (name == "theta_2" and model.layout.is_size_change[pair])
            summary = {} if is_absent or draws is None else summarise(draws)
            rows.append({"pair": model.layout.pairs[pair], "parameter": name} | summary)
    return pd.DataFrame(rows, columns=["pair", "parameter", *_SUMMARIES])


def _constrained(drawn: Mapping[str, np.ndarray], fixed: Constraint) -> dict[str, np.ndarray]:
    """Apply a locus's fixed values to the drawn ones, as simulate/locus_histories.py does."""
    values = dict(drawn)
    if fixed.mean_theta or fixed.theta_split:
        drawn_mean = (drawn["theta_1"] + drawn["theta_2"]) / 2
        mean = fixed.mean_theta or drawn_mean
        split = fixed.theta_split or drawn["theta_1"] / drawn_mean
        ones = np.ones_like(drawn_mean)
        values |= {"theta_1": ones * mean * split, "theta_2": ones * mean * (2 - split)}
    for name, value in fixed._asdict().items():
        if name in drawn and value is not None:
            values[name] = np.full_like(drawn[name], value)
    return values


def _of_pair(drawn: np.ndarray, at_loci: Sequence[np.ndarray]) -> np.ndarray | None:
    """Choose the values of one parameter to report for a pair.

    These are the drawn values if any locus uses them. Otherwise they are the values that all loci
    fix, or None if the loci fix different ones.
    """
    if any(at_locus is drawn for at_locus in at_loci):
        return drawn
    return at_loci[0] if all(np.array_equal(at_locus, at_loci[0]) for at_locus in at_loci) else None


def with_population_sizes(table: pd.DataFrame, clock: Clock) -> pd.DataFrame:
    """Add a row for each theta as N, in diploid animals, at the median mutation rate."""
    is_theta = table["parameter"].str.startswith("theta")
    table = at_own_pace(table, is_theta, _SUMMARIES, clock)
    if not clock.knows("generations"):
        return table
    sizes = table[is_theta].copy()
    sizes["parameter"] = sizes["parameter"].str.replace("theta", "size")
    sizes[list(_SUMMARIES)] /= (
        4 * sizes["pair"].map(clock.rate_per_generation_of).to_numpy()[:, None]
    )
    return pd.concat([table, sizes], ignore_index=True)


def at_own_pace(
    table: pd.DataFrame, is_theta: pd.Series | bool, columns: Sequence[str], clock: Clock
) -> pd.DataFrame:
    """Turn thetas back into 4 N mu, by multiplying each by its pair's pace.

    A pair's pace is how much faster than the study's clock it mutates (`Clock.pace_of`).
    """
    factors = np.where(is_theta, table["pair"].map(clock.pace_of), 1)
    return table.assign(**{name: table[name] * factors for name in columns})
