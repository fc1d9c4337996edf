"""The tables and findings of a user's study, from its posteriors and checks."""

from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd

from dpplib.checks.conflict import note_times
from dpplib.checks.prior_predictive import predictive_draws, predictive_warnings
from dpplib.checks.table import FitTables, fit_tables
from dpplib.curves.curve import Curve
from dpplib.pipeline.request import Request
from dpplib.posterior.evidence import time_prior_table
from dpplib.posterior.gene_trees import chains_table, gene_trees_table
from dpplib.posterior.histories import epochs_table, histories_table, pair_histories_table
from dpplib.posterior.parameters import at_own_pace, with_population_sizes
from dpplib.posterior.posterior import Posterior
from dpplib.posterior.tables import (
    priors_behind,
    priors_side_by_side,
    result_tables,
    unordered_models,
)
from dpplib.posterior.time_scales import (
    TimePrior,
    all_in_period_table,
    periods_table,
    pulse_spans_table,
    pulses_table,
)
from dpplib.report.answer import answer, time_prior_warnings
from dpplib.report.fit import fit_warnings
from dpplib.study.study import Study
from dpplib.text.words import UNITS


def study_tables(
    request: Request,
    posteriors: Sequence[Posterior],
    fits: Sequence[FitTables],
    curves: Mapping[str, Curve],
) -> dict[str, Any]:
    """Tabulate the main posterior, which is the first, and those of any priors run beside it."""
    study, posterior, wanted = request.study, posteriors[0], request.tables
    models = list(priors_behind(study, posterior).values())
    tables: dict[str, Any] = result_tables(study, posterior)
    if posterior.pair_parameters is not None:
        tables |= {"curves": posterior.curves, "sensitivity": posterior.sensitivity}
        tables["parameters"] = with_population_sizes(posterior.pair_parameters, study.clock)
        tables |= fit_tables(fits, study.layout.pairs)
        tables["fit"] = fit_at_own_pace(tables["fit"], study)
    elif posterior.glm_densities is not None:
        tables["glm_densities"] = posterior.glm_densities
    else:  # the adjustment gave up
        tables["glm_densities"] = pd.DataFrame(columns=["quantity", "value", "density"])
    if "unordered_models" in wanted:
        tables["unordered_models"], tables["unordered_model_times"] = unordered_models(
            study, posterior
        )
    prior = TimePrior(models, study.layout.pairs, study.clock, study.time_unit, study.settings.seed)
    if "periods" in wanted:
        tables["periods"] = periods_table(prior, posterior, study.periods)
    if study.periods:
        tables["all_in_period"] = all_in_period_table(prior, posterior, study.periods)
    if study.resolution:
        tables["pulses"] = pulses_table(prior, posterior, study.resolution)
        tables["pulse_spans"] = pulse_spans_table(posterior, study.resolution)
    if "time_prior" in wanted:
        tables["time_prior"] = time_prior_table(posterior)
    if posterior.priors is not None:  # from rejection, which averages over them
        tables["priors"] = posterior.priors
    elif "priors" in wanted:
        of_priors = zip(study.models, posteriors[: len(study.models)], strict=True)
        tables["priors"] = priors_side_by_side(dict(of_priors))
    if "lineage_rates" in wanted:
        tables["lineage_rates"] = posterior.lineage_rates
    if with_trees := {pair: curves[pair] for pair in study.gene_tree_pairs}:
        tables["gene_trees"] = gene_trees_table(study.layout, with_trees)
        tables["chains"] = chains_table(with_trees)
    if averages := {pair: one for pair in study.averaged_pairs if (one := curves[pair].histories)}:
        epochs = epochs_table(averages, study.model.substitutions_per_time)
        stated = result_tables(study, posteriors[-1])
        tables |= {
            "histories": histories_table(averages),
            "pair_histories": pair_histories_table(averages, tables["times"], stated["times"]),
            "epochs": at_own_pace(epochs, True, ["theta"], study.clock),
            "stated_n_events": stated["n_events"],
            "stated_times": stated["times"],
        }
    return tables


def fit_at_own_pace(fit: pd.DataFrame, study: Study) -> pd.DataFrame:
    """Turn the thetas in the checks of priors back into 4 N mu."""
    model, clock = study.model, study.clock
    with_theta = [  # the others' prior on the ancestor is of a ratio
        pair
        for place, pair in enumerate(study.layout.pairs)
        if model.demography_of(place).ancestral_theta
    ]
    of_ancestor = (fit["check"] == "prior_ancestor") & fit["pair"].isin(with_theta)
    is_theta = (fit["check"] == "prior_theta") | of_ancestor
    fit = at_own_pace(fit, is_theta, ("observed", "expected_lower", "expected_upper"), clock)
    notes = [
        note_times(row.note, clock.pace_of(row.pair)) if of_theta else row.note
        for row, of_theta in zip(fit.itertuples(), is_theta, strict=True)
    ]
    return fit.assign(note=notes)


def run_provenance(
    request: Request, posteriors: Sequence[Posterior], tables: Mapping[str, pd.DataFrame]
) -> dict[str, Any]:
    """Record how the results were made, with the answer in words and all warnings."""
    study = request.study
    posterior, *others = posteriors[: len(study.models)]
    _, draws = predictive_draws(study)
    warnings = [*study.warnings, *posterior.warnings]
    warnings += predictive_warnings(tables["predictive"], draws)
    warnings += fit_warnings(tables["fit"], study.averaged_pairs) if "fit" in tables else []
    warnings += time_prior_warnings(tables["time_prior"]) if "time_prior" in tables else []
    for name, other in zip(list(study.models)[1:], others, strict=True):
        warnings += [f"Under the prior {name}: {warning}" for warning in other.warnings]
    record = request.provenance(
        ordered=posterior.ordered,
        averaged_priors=list(priors_behind(study, posterior)),
        effective_draws=posterior.effective_draws,
        answer=answer(tables, UNITS[study.time_unit], study.resolution),
        warnings=warnings,
        notes=[*study.notes, *posterior.notes],
    )
    record["settings"] |= posterior.settings
    return record
