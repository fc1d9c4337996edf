"""The posterior of a pair's thetas and rate, given draws of its time."""

from collections.abc import Iterator, Mapping

import numpy as np
import pandas as pd

from dpplib.infer.likelihood.curve import LikelihoodCurve
from dpplib.infer.likelihood.interpolation import interpolate
from dpplib.infer.likelihood.unknowns import Unknowns
from dpplib.infer.summary import summarise
from dpplib.model.model import Model

_SUMMARIES = ("mean", "median", "hpd_lower", "hpd_upper")


def parameters_table(
    model: Model, curves: Mapping[int, LikelihoodCurve], times: np.ndarray, rng: np.random.Generator
) -> pd.DataFrame:
    """`times`: (draws, all pairs)."""
    return pd.DataFrame(
        row for pair, own in curves.items() for row in _rows(model, pair, own, times[:, pair], rng)
    )


def with_population_sizes(table: pd.DataFrame, mutation_rate: float | None) -> pd.DataFrame:
    """Each theta also as N, in diploid animals."""
    if not mutation_rate:
        return table
    sizes = table[table["parameter"].str.startswith("theta")].copy()
    sizes["parameter"] = sizes["parameter"].str.replace("theta", "size")
    sizes[list(_SUMMARIES)] /= 4 * mutation_rate
    return pd.concat([table, sizes], ignore_index=True)


def widening_notes(curves: Mapping[int, LikelihoodCurve]) -> Iterator[str]:
    low, high = (pick((own.widening for own in curves.values()), default=1) for pick in (min, max))
    if high > 1:
        spread = f"{low:.2f}" if high - low < 0.005 else f"{low:.2f} to {high:.2f}"
        yield f"As the sites of a locus are linked, the curves were made {spread} times as wide."


def _rows(
    model: Model, pair: int, curve: LikelihoodCurve, times: np.ndarray, rng: np.random.Generator
) -> Iterator[dict]:
    """Given a time they are drawn as normal on their own axes, with the exact moments."""
    demography, places = model.demography_of(pair), curve.place(times)
    points = np.zeros((len(times), curve.means.shape[1]))
    if points.size:
        variances, axes = np.linalg.eigh(curve.covariances)
        factors = axes * np.sqrt(np.maximum(variances, 0))[:, None]
        nearest = np.searchsorted((curve.places[1:] + curve.places[:-1]) / 2, places)
        noise = np.einsum("dij,dj->di", factors[nearest], rng.normal(size=points.shape))
        points = interpolate(curve.places, curve.means, places) + noise
    values = Unknowns(demography).values(points)
    if demography.rate is None:
        del values["rate"]
    for name, draws in values.items():
        is_absent = name == "theta_2" and model.layout.is_size_change[pair]
        summary = dict.fromkeys(_SUMMARIES, np.nan) if is_absent else summarise(draws)
        row = {"pair": model.layout.pairs[pair], "parameter": name}
        yield row | {column: summary[column] for column in _SUMMARIES}
