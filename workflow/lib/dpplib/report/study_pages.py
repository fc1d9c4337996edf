"""The report of a user's analysis, and that of its validation."""

from collections.abc import Mapping
from functools import partial
from typing import Any

import pandas as pd

from dpplib.curves.choice import methods_of
from dpplib.model.model import Model
from dpplib.report import descriptions
from dpplib.report.methods import Paragraphs, as_markdown, methods, reference_list, works_cited
from dpplib.report.pages import images_among, render
from dpplib.report.rates import rate_sentences
from dpplib.study.pairs_across import named_for_pairs
from dpplib.study.study import Study
from dpplib.text import words
from dpplib.text.references import bibtex
from dpplib.text.tsv import tables_among
from dpplib.validation.prior_predictive import levels_off

# If no grouping is this probable, the report lists the sizes of events in place of groupings.
_TELLING_MODEL = 0.02


def report_files(
    study: Study, truth: Model | None, provenance: Mapping[str, Any], results: Mapping[str, bytes]
) -> dict[str, bytes]:
    """Write the report, the methods and their references, from the files of the other `results`."""
    tables = tables_among({name: results[name] for name in results if name.endswith(".tsv")})
    tables = named_for_pairs(tables)
    paragraphs = methods(study, truth, provenance, tables)
    return {
        "report.html": study_page(
            study, truth, provenance, tables, images_among(results), paragraphs
        ),
        "methods.md": as_markdown(paragraphs).encode(),
        "references.bib": bibtex(works_cited(paragraphs)).encode(),
    }


def study_page(
    study: Study,
    truth: Model | None,
    provenance: Mapping[str, Any],
    tables: Mapping[str, pd.DataFrame],
    figures: Mapping[str, bytes],
    paragraphs: Paragraphs,
) -> bytes:
    """Render a study's report or, with a `truth`, that of its validation."""
    values = {key: provenance[key] for key in ("settings", "answer", "warnings", "notes")}
    if truth is None:
        page, models = "analysis", study.models
        diffuse = provenance["ordered"] and tables["models"]["posterior"].max() < _TELLING_MODEL
        prefix = "unordered_" if diffuse else ""
        values["models"], values["model_times"] = f"{prefix}models", tables[f"{prefix}model_times"]
        values["size_changes"] = any(study.layout.is_size_change)
        values["comparisons"] = dict(zip(study.layout.pairs, study.layout.comparisons, strict=True))
        values["split_of"] = {
            pair: split.name for split in study.model.forest.splits for pair in split.pairs
        }
        values["curve_methods"] = methods_of(study)
        values["resolution"] = study.resolution
        values["has_events"] = bool(tables["times"].get("has_event", pd.Series(True)).any())
        values["ranked"] = ranked = _without_uninformed(tables)
        values["of_pair"], values["partners_of"] = (
            partial(_of_pair, {**tables, **ranked, "times": tables["times"]}),
            partial(_partners, ranked["sharing"]),
        )
        values["has_uncertain_clock"] = (
            study.clock.is_uncertain(study.time_unit) or study.calibration
        )
        values["rates"] = rate_sentences(study)
        values["saturated"] = levels_off(tables["saturation"])
    else:
        page, models = "validation", {"Analysed under": study.model, "Simulated under": truth}
    return render(
        page,
        title=study.name,
        layout=descriptions.describe_layout(study),
        unit=words.UNITS[study.time_unit],
        priors={name: descriptions.describe_priors(model, study) for name, model in models.items()},
        provenance=provenance,
        tables=tables,
        figures=figures,
        methods=paragraphs,
        references=reference_list(paragraphs),
        **values,
    )


def _of_pair(tables: Mapping[str, pd.DataFrame], name: str, pair: str) -> list[Any]:
    return list(tables[name][tables[name]["pair"] == pair].itertuples()) if name in tables else []


def _partners(sharing: pd.DataFrame, pair: str) -> str:
    """Name the pairs that more likely than not share its event, the likeliest first."""
    rows = sharing[
        (sharing[["pair_a", "pair_b"]] == pair).any(axis=1) & (sharing["posterior"] > 0.5)
    ]
    named = [
        f"{row.pair_b if row.pair_a == pair else row.pair_a} ({words.probability(row.posterior)})"
        for row in rows.sort_values("posterior", ascending=False).itertuples()
    ]
    return words.listed(named, 3) if named else ""


def _without_uninformed(tables: Mapping[str, pd.DataFrame]) -> dict[str, pd.DataFrame]:
    """Drop the pairs whose data give no time: they are neither ranked nor grouped."""
    times = tables["times"]
    uninformed = list(times["pair"][~times["informed"]]) if "informed" in times else []
    return {
        name: table[~table.filter(regex="^pair(_[ab])?$").isin(uninformed).any(axis=1)]
        for name, table in tables.items()
        if name in ("times", "sharing", "periods")
    }
