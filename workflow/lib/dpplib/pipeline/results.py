"""The files of a user's results, and the zip files (bundles) in which jobs pass them on."""

import re
from collections.abc import Iterable
from dataclasses import asdict
from typing import Any

from dpplib.curves.choice import METHODS, has_lineage_rates, methods_of, pairs_with_open_history
from dpplib.pipeline.identity import identity, recorded_settings
from dpplib.plots.spec import FigureSpec, figure_files
from dpplib.posterior.analysis import Analysis
from dpplib.report.figures import analysis_figures, validation_figures
from dpplib.report.provenance import PROVENANCE, describe_study, provenance
from dpplib.runtime.files import file_names
from dpplib.study.study import Study

_DATA_TABLES = ("data", "pairs", "samples", "reading")
_DATA_TABLES_OF_TREES = ("abba_baba",)
_POSTERIOR_TABLES = (
    *("n_events", "times", "sharing", "summary", "models", "model_times", "groups"),
    *("time_densities", "predictive", "saturation"),
)
_VALIDATION_TABLES = ("replicates", "replicate_times", "accuracy", "calibration", "power")
_METHODS_FILES = ("methods.md", "references.bib")
TABLE_BUNDLES = ("data", "tables")
DRAWS = "posterior.parquet"
REPORT = "report.html"
# This is the provenance, before it has the checksums of the finished files.
FINDINGS = "findings.json"

# The further tables of a posterior, each group with the condition under which a study has it.
_FURTHER_TABLES = {
    ("curves", "sensitivity", "parameters", "fit", "spectrum"): (
        lambda study: study.settings.method == "factorized"
    ),
    ("glm_densities",): lambda study: study.settings.method == "rejection",
    ("unordered_models", "unordered_model_times"): lambda study: study.settings.ordered,
    ("periods",): lambda study: study.settings.ordered and study.periods,
    ("all_in_period",): lambda study: study.periods,
    ("pulses", "pulse_spans"): lambda study: study.resolution,
    ("time_prior",): lambda study: (
        study.settings.method == "factorized" and len(study.model.forest) > 1
    ),
    ("priors",): lambda study: len(study.models) > 1,
    ("lineage_rates",): has_lineage_rates,
    ("mutation_rate",): lambda study: study.calibration,
    ("splits", "split_pairs", "dated_trees"): lambda study: study.model.forest.trees,
}


def posterior_table_names(study: Study) -> list[str]:
    """Name the tables that follow from the study's posterior and curves."""
    further = [
        name for names, applies in _FURTHER_TABLES.items() if applies(study) for name in names
    ]
    of_curves = [name for method in methods_of(study) for name in method.table_names]
    of_curves += ["samples" for method in methods_of(study) if method.flags_samples]
    return [*_POSTERIOR_TABLES, *further, *dict.fromkeys(of_curves)]


def newick_files(study: Study) -> dict[str, str]:
    return file_names(study.model.forest.trees, "trees/{}.nwk")


def figures_of(analysis: Analysis) -> dict[str, FigureSpec]:
    return (validation_figures if analysis.truths else analysis_figures)(analysis.study)


def bundles_of(analysis: Analysis) -> dict[str, list[str]]:
    """List the files of the results by their bundle, each of which is the output of one job."""
    study = analysis.study
    if analysis.truths:
        tables = {"tables": _as_files(_VALIDATION_TABLES)}
    else:
        of_pairs = [file for one in methods_of(study) for file in one.other_files(study).values()]
        # A curve method may add to a table of the data, which then goes in the later bundle.
        later = posterior_table_names(study)
        of_data = _DATA_TABLES + (_DATA_TABLES_OF_TREES if study.model.forest.trees else ())
        tables = {
            "data": _as_files(name for name in of_data if name not in later),
            "tables": [*_as_files(later), DRAWS, *of_pairs, *newick_files(study).values()],
        }
    figures = figure_files(figures_of(analysis))
    return tables | {"figures": figures, "report": [REPORT, *_METHODS_FILES, PROVENANCE]}


def files_of(analysis: Analysis) -> list[str]:
    """List the files of the results, except the provenance, which holds this list."""
    return sorted(
        {file for files in bundles_of(analysis).values() for file in files} - {PROVENANCE}
    )


def files_always_written(*, is_validation: bool) -> list[str]:
    """The files that every validation has, or every analysis of data, whatever its study."""
    of_data = _as_files((*_DATA_TABLES, *_POSTERIOR_TABLES))
    tables = _as_files(_VALIDATION_TABLES) if is_validation else [*of_data, DRAWS]
    return [REPORT, *_METHODS_FILES, *tables]


def pattern_of_files() -> str:
    """Make a regular expression for any result of any study, except its figures and report."""
    tables = [*_DATA_TABLES, *_DATA_TABLES_OF_TREES, *_POSTERIOR_TABLES, *_VALIDATION_TABLES]
    tables += [name for names in _FURTHER_TABLES for name in names]
    tables += [name for method in METHODS.values() for name in method.table_names]
    others = [one.other_files_pattern for one in METHODS.values() if one.other_files_pattern]
    others.append(r"trees/[^/]+\.nwk")
    return "|".join([*map(re.escape, [*_as_files(tables), DRAWS, *_METHODS_FILES]), *others])


def _as_files(tables: Iterable[str]) -> list[str]:
    return [f"{name}.tsv" for name in tables]


def provenance_of(analysis: Analysis, **findings: Any) -> dict[str, Any]:
    study = analysis.study
    return provenance(
        analysis.command_name,
        identity=identity(analysis),
        **describe_study(study, recorded_settings(analysis)),
        history="averaged" if pairs_with_open_history(study) else "stated",
        **findings,
        figures={name: asdict(spec) for name, spec in figures_of(analysis).items()},
        files=files_of(analysis),
    )
