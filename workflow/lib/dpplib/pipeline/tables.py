"""The tables and findings of a user's analysis, from its posteriors, curves and checks."""

from collections import ChainMap
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import pandas as pd

from dpplib.curves.checks import PairChecks, rescale_note
from dpplib.curves.choice import method_of, methods_of
from dpplib.curves.curve import Fitted
from dpplib.model.distributions import fixed
from dpplib.model.forest import as_newick
from dpplib.pipeline.results import (
    DRAWS,
    FINDINGS,
    newick_files,
    posterior_table_names,
    provenance_of,
)
from dpplib.posterior.analysis import Analysis
from dpplib.posterior.evidence import time_prior_table
from dpplib.posterior.in_years import TIME_COLUMNS, in_years, rate_table, rate_warnings
from dpplib.posterior.parameters import at_own_pace, with_population_sizes
from dpplib.posterior.posterior import Posterior
from dpplib.posterior.replicates import Replicates
from dpplib.posterior.tables import (
    draws_table,
    priors_behind,
    priors_side_by_side,
    result_tables,
    unordered_models,
)
from dpplib.posterior.time_scales import (
    TimePrior,
    all_in_period_table,
    on_the_clock,
    periods_table,
    pulse_spans_table,
    pulses_table,
)
from dpplib.report.answer import answer, time_prior_warnings, validation_answer, validation_warnings
from dpplib.report.fit import fit_table, fit_warnings, spectrum_table
from dpplib.report.provenance import to_json
from dpplib.study.pairs_across import named_for_splits, with_times_of_pairs
from dpplib.study.study import Study
from dpplib.text.tsv import as_result_files, table_as
from dpplib.text.words import UNITS
from dpplib.validation.prior_draws import PriorMeans, predictive_draws
from dpplib.validation.prior_predictive import predictive_warnings, prior_tables
from dpplib.validation.scores import score_replicates


def analysis_files(
    analysis: Analysis,
    posteriors: Sequence[Posterior],
    fits: Mapping[str, Fitted],
    checks: Sequence[PairChecks],
    prior: PriorMeans,
    samples: pd.DataFrame,
) -> dict[str, bytes]:
    """Give the files of tables.zip. `posteriors` follow the order of `with_alternatives`."""
    study = analysis.study
    posteriors = [on_the_clock(posterior, study) for posterior in posteriors]
    rate = _calibrated_rate(study, posteriors[0])
    # Population sizes and the files of histories also need the calibrated rate.
    if rate is not None:
        per_year = fixed(float(rate["median"][0]))
        study = replace(study, clock=replace(study.clock, mutation_rate_per_year=per_year))
    tables = _posterior_tables(study, posteriors, checks) | prior_tables(study, prior)
    tables["samples"] = samples
    is_stated_last = len(posteriors) > len(study.models)
    stated = result_tables(study, posteriors[-1]) if is_stated_last else tables
    files = {DRAWS: table_as(DRAWS, draws_table(study, posteriors[0]))}
    forest = study.model.forest
    for method in methods_of(study):
        own = {pair: fits[pair] for pair in method.pairs(study)}
        answers = (with_times_of_pairs(one, forest) for one in (tables, stated))
        for name, table in method.tables(study, own, *answers).items():
            tables[name] = _with_rows_of(tables[name], table) if name in tables else table
        if method.flags_samples:
            tables["samples"] = method.flagged_samples(tables)
        for pair, name in method.other_files(study).items():
            files[name] = method.other_file(study, pair, fits[pair])
    if rate is not None:
        of_methods = (method.time_columns for method in methods_of(study))
        years_per_unit = study.model.substitutions_per_time / rate["median"][0]
        tables = in_years(tables, ChainMap(TIME_COLUMNS, *map(dict, of_methods)), years_per_unit)
        tables["mutation_rate"] = rate
    medians = dict(zip(tables["times"]["pair"], tables["times"]["median"], strict=True))
    for taxon, name in newick_files(study).items():
        files[name] = as_newick(forest.trees[taxon], medians).encode()
    wanted = {name: tables[name] for name in posterior_table_names(study)}
    files |= as_result_files(named_for_splits(wanted, forest))
    record = _run_provenance(analysis, posteriors, tables)
    return files | {FINDINGS: to_json(record)}


def _calibrated_rate(study: Study, posterior: Posterior) -> pd.DataFrame | None:
    if study.calibration is None or posterior.stretches is None:
        return None
    return rate_table(study.calibration, study.model.substitutions_per_time / posterior.stretches)


def _with_rows_of(table: pd.DataFrame, other: pd.DataFrame) -> pd.DataFrame:
    """Join two methods' tables of one name, unless the two tables are equal."""
    return (
        table
        if other.empty or table.equals(other)
        else pd.concat([table, other], ignore_index=True)
    )


def _posterior_tables(
    study: Study, posteriors: Sequence[Posterior], checks: Sequence[PairChecks]
) -> dict[str, Any]:
    """Tabulate the main posterior, which is the first, and those of any priors run beside it."""
    posterior, wanted = posteriors[0], posterior_table_names(study)
    dated = study.without(posterior.not_in_draws)
    models = list(priors_behind(dated, posterior).values())
    tables: dict[str, Any] = result_tables(study, posterior)
    if posterior.pair_parameters is not None:
        tables |= {"curves": posterior.curves, "sensitivity": posterior.sensitivity}
        tables["parameters"] = with_population_sizes(posterior.pair_parameters, study.clock)
        in_order = sorted(checks, key=lambda one: study.layout.pairs.index(one.pair))
        tables["fit"] = fit_in_4_n_mu(fit_table(in_order), study)
        tables["spectrum"] = spectrum_table(in_order)
    elif posterior.glm_densities is not None:
        tables["glm_densities"] = posterior.glm_densities
    else:  # the adjustment gave up
        tables["glm_densities"] = pd.DataFrame(columns=["quantity", "value", "density"])
    if "unordered_models" in wanted:
        tables["unordered_models"], tables["unordered_model_times"] = unordered_models(
            study, posterior
        )
    prior = TimePrior.of(study, models)
    if "periods" in wanted:
        tables["periods"] = periods_table(prior, posterior, study.periods)
    if "all_in_period" in wanted:
        tables["all_in_period"] = all_in_period_table(prior, posterior, study.periods)
    if "pulses" in wanted and study.resolution:
        tables["pulses"] = pulses_table(prior, posterior, study.resolution)
        tables["pulse_spans"] = pulse_spans_table(posterior, study.resolution)
    if "time_prior" in wanted:
        tables["time_prior"] = time_prior_table(posterior)
    if posterior.priors is not None:  # from rejection, which averages over them
        tables["priors"] = posterior.priors
    elif "priors" in wanted:
        of_priors = zip(study.models, posteriors[: len(study.models)], strict=True)
        tables["priors"] = priors_side_by_side(dict(of_priors))
    if "split_pairs" in wanted:
        tables["split_pairs"] = posterior.pairs_across
    if "lineage_rates" in wanted:
        tables["lineage_rates"] = posterior.lineage_rates
    return tables


def fit_in_4_n_mu(fit: pd.DataFrame, study: Study) -> pd.DataFrame:
    """Turn the thetas in the checks of priors back into 4 N mu."""
    model, clock = study.model, study.clock
    # For the other pairs, the prior on the ancestor's size is on a ratio, and not on a theta.
    with_theta = [
        pair
        for index, pair in enumerate(study.layout.pairs)
        if model.demography_of(index).ancestral_theta
    ]
    of_ancestor = (fit["check"] == "prior_ancestor") & fit["pair"].isin(with_theta)
    is_theta = (fit["check"] == "prior_theta") | of_ancestor
    fit = at_own_pace(fit, is_theta, ("observed", "expected_lower", "expected_upper"), clock)
    notes = [
        rescale_note(row.note, clock.pace_of(row.pair)) if of_theta else row.note
        for row, of_theta in zip(fit.itertuples(), is_theta, strict=True)
    ]
    return fit.assign(note=notes)


def _run_provenance(
    analysis: Analysis, posteriors: Sequence[Posterior], tables: Mapping[str, pd.DataFrame]
) -> dict[str, Any]:
    """Record how the results were made, with the answer in words and all warnings."""
    study = analysis.study
    posterior, *others = posteriors[: len(study.models)]
    _, draws = predictive_draws(study)
    warnings = [*study.warnings, *posterior.warnings]
    warnings += predictive_warnings(tables["predictive"], draws)
    advice = {pair: method_of(study, pair).advice_on_misfit for pair in study.curve_methods}
    warnings += fit_warnings(tables["fit"], advice) if "fit" in tables else []
    warnings += time_prior_warnings(tables["time_prior"]) if "time_prior" in tables else []
    warnings += rate_warnings(tables["mutation_rate"]) if "mutation_rate" in tables else []
    for name, other in zip(list(study.models)[1:], others, strict=True):
        warnings += [f"Under the prior {name}: {warning}" for warning in other.warnings]
    findings = (sentence for method in methods_of(study) for sentence in method.findings(tables))
    of_curves = list(dict.fromkeys(findings))
    record = provenance_of(
        analysis,
        ordered=posterior.ordered,
        **({"without_event": posterior.without_event} if posterior.without_event else {}),
        averaged_priors=list(priors_behind(study, posterior)),
        effective_draws=posterior.effective_draws,
        answer=answer(tables, UNITS[study.time_unit], study.resolution, of_curves),
        warnings=warnings,
        notes=[*study.notes, *posterior.notes],
    )
    record["settings"] |= posterior.settings
    return record


def validation_files(analysis: Analysis, replicates: Replicates) -> dict[str, bytes]:
    """Give the files of a validation's tables.zip."""
    study = analysis.study
    tables = score_replicates(study.model, replicates)
    record = provenance_of(
        analysis,
        answer=[
            *filter(None, [study.curves_tested]),
            *validation_answer(tables, UNITS[study.time_unit]),
        ],
        warnings=[*study.warnings, *validation_warnings(tables["replicates"])],
        notes=study.notes,
    )
    return as_result_files(tables) | {FINDINGS: to_json(record)}
