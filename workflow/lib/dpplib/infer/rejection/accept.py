"""From the shards' nearest draws to the posterior, with its GLM adjustment."""

from typing import Any

import numpy as np
import pandas as pd

from dpplib.errors import RunError
from dpplib.infer.estimates import LOW_DISPERSION
from dpplib.infer.models import rank_parameter
from dpplib.infer.posterior import Posterior
from dpplib.infer.rejection.glm import Densities, adjust
from dpplib.infer.rejection.sampling import Sampler, distance_weights
from dpplib.infer.rejection.shards import merge, squared_distances
from dpplib.infer.rejection.table import concatenate, describe_draws
from dpplib.runtime.bundles import Bundle
from dpplib.simulate.prior import PairParameters

_ADJUSTED = ("n_events", "mean_time", "dispersion")


def accept_draws(
    source: Bundle,
    observed: Bundle,
    scales: list[Bundle],
    shards: list[Bundle],
    summary: dict[str, Any],
    accept: int,
) -> Bundle:
    """Step: simulate one prior's nearest draws again, this time keeping everything."""
    sampler = Sampler(source, summary)
    nearest = merge(shards, accept).settle()
    draws = concatenate(
        [
            describe_draws(parameters, ordered=not summary["sorted"])
            | {"events": parameters.events, "times": parameters.times}
            | {"pairs": parameters.pairs, "vectors": vectors}
            for parameters, vectors in sampler.simulate(nearest["draws"])
        ]
    )
    vector = sampler.vector(observed["statistics"])
    again = squared_distances(draws["vectors"], vector, distance_weights(scales))
    if not np.allclose(again, nearest["squared_distances"], rtol=1e-6):
        raise RunError(
            "Draws came out differently when simulated again, so the shards were made by other "
            "library versions. Delete the folder `work` and run again in one environment."
        )
    return draws | {"draw": nearest["draws"], "observed": vector}


def adjust_posterior(
    accepted: list[Bundle],
    scales: list[Bundle],
    prior_names: list[str],
    ordered: bool,
    glm_grid: int,
    dispersion_scale: float,
) -> Bundle:
    """Step: the Posterior. Several priors are averaged by a second rejection on pooled scales."""
    observed = accepted[0]["observed"]
    parts = [{name: part[name] for name in part if name != "observed"} for part in accepted]
    n_pairs, accept = parts[0]["events"].shape[1], len(parts[0]["draw"])
    draws = concatenate([part | {"prior": np.full(accept, i)} for i, part in enumerate(parts)])
    distances = squared_distances(draws["vectors"], observed, distance_weights(scales))
    kept = np.lexsort((draws["draw"], distances))[:accept] if len(parts) > 1 else np.arange(accept)
    draws = {name: values[kept] for name, values in draws.items()}
    draws["dispersion"] *= dispersion_scale
    posterior = Posterior(
        method="rejection",
        ordered=ordered,
        events=draws["events"],
        times=draws["times"],
        n_events=_shares(draws["n_events"] - 1, n_pairs),
        effective_draws=accept,
        parameters=_parameters(draws, np.sqrt(distances[kept]), prior_names),
    )
    if len(parts) > 1:
        each = [_shares(part["n_events"] - 1, n_pairs) for part in parts]
        posterior.tables["priors"] = pd.DataFrame(
            {
                "name": np.repeat(prior_names, n_pairs),
                "probability": np.repeat(_shares(draws["prior"], len(parts)), n_pairs),
                "n_events": np.tile(np.arange(1, n_pairs + 1), len(parts)),
                "posterior": np.concatenate(each),
            }
        )
    _add_adjustment(posterior, draws, observed, glm_grid)
    return posterior.to_bundle()


def _shares(values: np.ndarray, count: int) -> np.ndarray:
    return np.bincount(values, minlength=count) / len(values)


def _parameters(
    draws: dict[str, np.ndarray], distances: np.ndarray, prior_names: list[str]
) -> pd.DataFrame:
    n_pairs = draws["events"].shape[1]
    fields = list(PairParameters._fields)
    return pd.DataFrame(draws["pairs"].reshape(-1, len(fields)), columns=fields).assign(
        prior=pd.Categorical.from_codes(np.repeat(draws["prior"], n_pairs), prior_names),
        distance=np.repeat(distances, n_pairs),
    )


def _add_adjustment(
    posterior: Posterior, draws: dict[str, np.ndarray], observed: np.ndarray, grid: int
) -> None:
    models = np.unique(draws["model"], return_inverse=True)[1]
    ranks = rank_parameter(models[None], draws["n_events"][None])[0]
    n_pairs = len(posterior.n_events)
    parameters = np.stack([*(draws[name] for name in _ADJUSTED), draws["prior"], ranks])
    densities, (reason,) = adjust(
        parameters[None], draws["vectors"][None], observed[None], grid=grid, wanted=slice(0, 4)
    )
    if reason:
        posterior.warnings.append(
            f"The GLM adjustment gave up, because {reason}. The unadjusted results stand."
        )
    adjusted = [densities[0, 0].at_integer(k) for k in range(1, n_pairs + 1)]
    posterior.tables["n_events"] = pd.DataFrame({"posterior_glm": adjusted})
    if "priors" in posterior.tables:
        priors = posterior.tables["priors"]
        adjusted = [densities[0, 3].at_integer(i) for i in range(len(priors) // n_pairs)]
        priors["probability_glm"] = np.repeat(adjusted, n_pairs)
    fitted = {
        name: densities[0, i] for i, name in enumerate(_ADJUSTED) if densities[0, i].masses[0] >= 0
    }
    if not reason:
        posterior.notes += [
            f"The GLM adjustment leaves out {name}, which is constant among the accepted draws."
            for name in _ADJUSTED
            if name not in fitted
        ]
    if fitted:
        posterior.tables["summary"] = pd.DataFrame(_summary(*item) for item in fitted.items())
        posterior.tables["glm_densities"] = pd.concat(
            pd.DataFrame({"quantity": name, "value": fit.values, "density": fit.density()})
            for name, fit in fitted.items()
        )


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
