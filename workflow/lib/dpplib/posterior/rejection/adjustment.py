"""From accepted draws to the posterior, with its GLM adjustment."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from dpplib.posterior.estimates import LOW_DISPERSION
from dpplib.posterior.posterior import Posterior
from dpplib.posterior.rejection.glm import Densities, adjust, rank_parameter
from dpplib.posterior.rejection.nearest import AcceptedDraws
from dpplib.posterior.rejection.sampling import squared_distances
from dpplib.posterior.rejection.table import PriorDraws, describe_draws
from dpplib.runtime.arrays import concatenate, take


def adjust_posterior(
    by_prior: Mapping[str, AcceptedDraws],
    *,
    columns: Sequence[Mapping[str, int]],
    observed: np.ndarray,
    weights: np.ndarray,
    ordered: bool,
    glm_grid: int,
    dispersion_scale: float,
) -> Posterior:
    """Turn accepted draws into the posterior. Several priors are averaged by a second rejection.

    `observed` is the data's vector, and `columns` has each prior's `Model.parameter_columns`.
    """
    names = list(by_prior)
    pooled = concatenate([_without_parameters(draws) for draws in by_prior.values()])
    accept, n_pairs = by_prior[names[0]].events.shape
    distances = squared_distances(pooled.vectors, observed, weights)
    kept = np.lexsort((pooled.draws, distances))[:accept] if len(names) > 1 else np.arange(accept)
    accepted, prior_numbers = take(pooled, kept), kept // accept
    rows = (kept[:, None] * n_pairs + np.arange(n_pairs)).ravel()
    parameters = _parameters(by_prior.values(), columns).iloc[rows]
    posterior = Posterior(
        method="rejection",
        ordered=ordered,
        events=accepted.events,
        times=accepted.times,
        n_events=_n_events_shares(accepted),
        effective_draws=accept,
        parameters=parameters.reset_index(drop=True).assign(
            prior=np.repeat(np.array(names)[prior_numbers], n_pairs),
            distance=np.repeat(np.sqrt(distances[kept]), n_pairs),
        ),
    )
    if len(names) > 1:
        posterior.priors = _priors_table(by_prior, prior_numbers)
    draws = describe_draws(accepted.vectors, accepted.events, accepted.times, ordered=ordered)
    draws = draws._replace(dispersion=draws.dispersion * dispersion_scale)
    _add_adjustment(posterior, draws, prior_numbers, observed, glm_grid)
    return posterior


def _without_parameters(draws: AcceptedDraws) -> AcceptedDraws:
    """Drop the parameters, which can't share an array if the priors' histories differ."""
    return draws._replace(pair_parameters=draws.pair_parameters[..., :0])


def _parameters(
    accepted: Iterable[AcceptedDraws], columns: Sequence[Mapping[str, int]]
) -> pd.DataFrame:
    """Tabulate the parameters, with a row for each prior, draw and pair."""
    return pd.concat(
        pd.DataFrame({name: draws.pair_parameters[..., i].ravel() for name, i in column_of.items()})
        for draws, column_of in zip(accepted, columns, strict=True)
    ).fillna({"pair_rate": 1.0})


def _n_events_shares(accepted: AcceptedDraws) -> np.ndarray:
    accept, n_pairs = accepted.events.shape
    return np.bincount(accepted.events.max(axis=1), minlength=n_pairs) / accept


def _priors_table(by_prior: Mapping[str, AcceptedDraws], prior_numbers: np.ndarray) -> pd.DataFrame:
    return pd.concat(
        pd.DataFrame(
            {
                "name": name,
                "probability": (prior_numbers == number).mean(),
                "n_events": np.arange(accepted.events.shape[1]) + 1,
                "posterior": _n_events_shares(accepted),
            }
        )
        for number, (name, accepted) in enumerate(by_prior.items())
    )


def _add_adjustment(
    posterior: Posterior,
    draws: PriorDraws,
    prior_numbers: np.ndarray,
    observed: np.ndarray,
    grid: int,
) -> None:
    fits, reason = _fit(draws, prior_numbers, observed, grid)
    n_pairs, of_prior = len(posterior.n_events), fits.pop("prior")
    adjusted = [fits["n_events"].at_integer(k) for k in range(1, n_pairs + 1)]
    posterior.n_events_columns = pd.DataFrame({"posterior_glm": adjusted})
    if posterior.priors is not None:
        adjusted = [of_prior.at_integer(i) for i in range(len(posterior.priors) // n_pairs)]
        posterior.priors["probability_glm"] = np.repeat(adjusted, n_pairs)
    fitted = {name: fit for name, fit in fits.items() if fit.masses[0] >= 0}
    if reason:
        posterior.warnings.append(
            f"The GLM adjustment gave up, because {reason}. The unadjusted results stand."
        )
    else:
        posterior.notes += [
            f"The GLM adjustment leaves out {name}, which is constant among the accepted draws."
            for name in fits
            if name not in fitted
        ]
    if fitted:
        posterior.glm_summary = pd.DataFrame(_summary(*item) for item in fitted.items())
        posterior.glm_densities = pd.concat(
            pd.DataFrame({"quantity": name, "value": fit.values, "density": fit.density()})
            for name, fit in fitted.items()
        )


def _fit(
    draws: PriorDraws, prior_numbers: np.ndarray, observed: np.ndarray, grid: int
) -> tuple[dict[str, Densities], str]:
    """Each quantity's adjusted density, and the reason if the adjustment gave up."""
    wanted = {
        "n_events": draws.n_events,
        "mean_time": draws.mean_time,
        "dispersion": draws.dispersion,
        "prior": prior_numbers,
    }
    models = np.unique_inverse(draws.model).inverse_indices
    (ranks,) = rank_parameter(models[None], draws.n_events[None])
    parameters = np.stack([*wanted.values(), ranks])
    densities, (reason,) = adjust(
        parameters[None], draws.vectors[None], observed[None], grid=grid, wanted=slice(len(wanted))
    )
    return {name: densities[0, i] for i, name in enumerate(wanted)}, reason


def _summary(name: str, fit: Densities) -> dict[str, Any]:
    lower, upper = fit.hpd_interval()
    return {
        "quantity": name,
        "adjustment": "glm",
        "mean": float(fit.mean()),
        "median": fit.quantile(0.5),
        "hpd_lower": lower,
        "hpd_upper": upper,
        "q025": fit.quantile(0.025),
        "q975": fit.quantile(0.975),
        "mode": float(fit.mode()),
        "p_low": float(fit.below(LOW_DISPERSION)) if name == "dispersion" else np.nan,
    }
