"""The last step of `run` and of `validate`: every file that the user gets."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from dpplib.data.sheets import to_tsv
from dpplib.data.study import Study, statistics_table
from dpplib.evaluate import accuracy, calibration, power, predictive
from dpplib.infer.posterior import Posterior, Replicates
from dpplib.infer.tables import draws_table, priors_behind, result_tables
from dpplib.model.model import Model
from dpplib.pipeline.record import take_study, to_json
from dpplib.plots.figures import figure_files
from dpplib.report import words
from dpplib.report.answer import answer
from dpplib.report.figures import analysis_figures, validation_figures
from dpplib.report.pages import render
from dpplib.runtime.bundles import Bundle

_TELLING_MODEL = 0.02  # below this, the best ordered model says less than the unordered ones
_CALIBRATION_BINS = 10
_POOR_R_HAT = 1.1


def write_results(
    study: Bundle, posteriors: list[Bundle], prior_draws: Bundle, record: Bundle
) -> Bundle:
    """Step. `posteriors` holds the main one, then those of any priors run beside it."""
    taken = take_study(study)
    posterior, *others = map(Posterior.from_bundle, posteriors)
    tables = result_tables(taken, posterior) | _data_tables(taken, prior_draws)
    warnings = [*taken.warnings, *posterior.warnings]
    warnings += predictive.predictive_warnings(tables["predictive"], len(prior_draws["times"]))
    if others:
        tables["priors"] = _side_by_side(list(taken.models), [posterior, *others])
        for name, other in zip(list(taken.models)[1:], others, strict=True):
            warnings += [f"Under the prior {name}: {warning}" for warning in other.warnings]
    unit = words.UNITS[taken.time_unit]
    shown, specs = analysis_figures(tables, unit)
    files = tsv_files(tables) | figure_files(shown, specs)
    files["posterior.parquet"] = draws_table(posterior, taken.layout.pairs).to_parquet(index=False)
    provenance = record["provenance"] | {
        "ordered": posterior.ordered,
        "averaged_priors": list(priors_behind(taken, posterior)),
        "effective_draws": posterior.effective_draws,
        "answer": answer(tables, unit),
        "warnings": warnings,
        "notes": [*taken.notes, *posterior.notes],
    }
    provenance["settings"] |= posterior.settings
    diffuse = posterior.ordered and tables["models"]["posterior"].max() < _TELLING_MODEL
    prefix = "unordered_" if diffuse else ""
    files["report.html"] = _page(
        "analysis",
        taken,
        record["templates"],
        provenance,
        files,
        tables=tables,
        figures=specs,
        answer=provenance["answer"],
        models=f"{prefix}models",
        model_times=tables[f"{prefix}model_times"],
        saturated=predictive.levels_off(tables["saturation"]),
        priors={name: _in_words(model, taken) for name, model in taken.models.items()},
    )
    return with_provenance(files, provenance)


def write_validation(study: Bundle, truth: Bundle, batches: list[Bundle], record: Bundle) -> Bundle:
    """Step."""
    taken, replicates = take_study(study), Replicates.from_bundles(batches)
    table = replicates.table
    prior_of_one = taken.model.partition.n_events_probabilities(taken.model.n_pairs)[0]
    table["bayes_factor_one_event"] = power.bayes_factors(table["p_one_event"], prior_of_one)
    tables = {
        "replicates": table,
        "replicate_times": accuracy.replicate_times(replicates, taken.layout.pairs),
        "accuracy": accuracy.accuracy_table(replicates),
        "calibration": calibration.calibration_table(replicates, _CALIBRATION_BINS),
        "power": power.power_by_truth(table, prior_of_one),
    }
    specs = validation_figures(tables, words.UNITS[taken.time_unit])
    files = tsv_files(tables) | figure_files(tables, specs)
    provenance = record["provenance"] | {"warnings": [*taken.warnings, *_troubles(table)]}
    provenance["notes"] = list(taken.notes)
    files["report.html"] = _page(
        "validation",
        taken,
        record["templates"],
        provenance,
        files,
        tables=tables,
        figures=specs,
        priors={
            "Analysed under": _in_words(taken.model, taken),
            "Simulated under": _in_words(Model.from_dict(truth["model"]), taken),
        },
    )
    return with_provenance(files, provenance)


def tsv_files(tables: Mapping[str, pd.DataFrame], folder: str = "") -> dict[str, bytes]:
    return {f"{folder}{name}.tsv": to_tsv(table, digits=10) for name, table in tables.items()}


def with_provenance(files: dict[str, bytes], provenance: dict[str, Any]) -> Bundle:
    return files | {"provenance.json": to_json(provenance | {"files": sorted(files)})}


def _in_words(model: Model, study: Study) -> list[str]:
    return words.describe_priors(model, study.time_unit)


def _page(
    page: str,
    study: Study,
    templates: Mapping[str, str],
    provenance: dict[str, Any],
    files: Mapping[str, bytes],
    **values: Any,
) -> bytes:
    values |= {key: provenance[key] for key in ("settings", "warnings", "notes")}
    values |= {"title": study.name, "layout": words.describe_layout(study)}
    return render(
        templates, page, files, provenance=provenance, unit=words.UNITS[study.time_unit], **values
    )


def _data_tables(study: Study, prior_draws: Bundle) -> dict[str, pd.DataFrame]:
    assert study.observed is not None
    means, layout = prior_draws["means"], study.layout
    settings = pd.DataFrame(
        [(row.kappa, *row.frequencies, row.ploidy, row.rate) for row in layout.alignments],
        columns=["kappa", "freq_a", "freq_c", "freq_g", "freq_t", "ploidy", "rate"],
    )
    return {
        "data": pd.concat(
            [statistics_table(layout, study.observed), settings, study.as_read], axis=1
        ),
        "predictive": predictive.predictive_table(layout, study.observed, means),
        "saturation": predictive.saturation_table(prior_draws["times"], means),
    }


def _side_by_side(names: Sequence[str], posteriors: Sequence[Posterior]) -> pd.DataFrame:
    counts = np.arange(1, len(posteriors[0].n_events) + 1)
    return pd.concat(
        pd.DataFrame({"name": name, "n_events": counts, "posterior": posterior.n_events})
        for name, posterior in zip(names, posteriors, strict=True)
    )


def _troubles(table: pd.DataFrame) -> list[str]:
    troubles = []
    if "r_hat" in table and (poor := (table["r_hat"] > _POOR_R_HAT).sum()):
        troubles.append(f"The Markov chains mixed poorly for {words.count(poor, 'data set')}.")
    if "glm_mode_mean_time" in table and (lost := table["glm_mode_mean_time"].isna().sum()):
        troubles.append(
            f"The GLM adjustment gave up on {words.count(lost, 'data set')}, whose statistics were "
            "collinear, too many, or far from the accepted draws. The unadjusted results stand."
        )
    return troubles
