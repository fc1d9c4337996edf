"""Which pairs get their curves from their gene trees, and why the others with few loci don't."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from dpplib.curves.gene_trees.design import MOST_COPIES
from dpplib.errors import InputError
from dpplib.model.demography import NONE
from dpplib.pipeline.curve_kinds import ENOUGH_LOCI, named_by_reason, named_pairs
from dpplib.runtime.fingerprint import digest
from dpplib.runtime.origins import as_data
from dpplib.sites.sequences import MOST_CALLS, MOST_LOCI
from dpplib.study.study import Study

REPLACES_LEARNED = (
    "The results in this folder are from learned curves. By default, pairs with a few loci now get "
    "exact curves from their gene trees; --curves simulated gives the earlier answer."
)

_IN_VALIDATION = "validation takes those unless `curves` is set to `gene_trees`"


def with_gene_tree_pairs(study: Study) -> Study:
    """Choose among the pairs that have no likelihood curve."""
    settings = study.settings
    if settings.method == "rejection" or settings.curves not in ("auto", "gene_trees"):
        return study
    chosen, refused = {}, {}
    for pair in study.simulated_pairs:
        name, obstacle = study.layout.pairs[pair], _obstacle(study, pair)
        if obstacle and settings.curves == "gene_trees":
            raise InputError(
                f"{name}: the study asks for gene trees, but {obstacle}. Change either."
            )
        if settings.curves == "auto" and len(study.layout.rows_of_pairs[pair]) >= ENOUGH_LOCI:
            continue
        if reason := obstacle or _reason_to_simulate(study):
            refused[name] = reason
        else:
            data = study.pair_data.get(name)
            chosen[name] = digest(as_data(data.sequences)) if data else ""
    study = replace(study, gene_tree_pairs=chosen)
    return replace(study, notes=(*study.notes, *_notes(study, refused)))


def replaces_learned(study: Study, previous: Mapping[str, Any]) -> bool:
    """Whether the default replaces the curves of the results with that provenance."""
    settings = previous.get("settings", {})
    were_learned = "pair_draws" in settings and "gene_tree_pairs" not in settings
    return were_learned and study.settings.curves == "auto" and bool(study.gene_tree_pairs)


def _obstacle(study: Study, pair: int) -> str:
    rows, models = study.layout.alignments_of(pair), study.models.values()
    demographies = [model.demography_of(pair) for model in models]
    data, is_observed = study.pair_data.get(rows[0].pair), study.observed is not None
    obstacles = {
        "the priors allow gene flow": any(one.migration != NONE for one in demographies),
        "the history is not the paper's": not all(one.has_papers_history for one in demographies),
        "the loci recombine": any(
            model.mean_recombination(row) for model in models for row in rows
        ),
        "constraints need simulation": any(row.constraint for row in rows),
        "a number of draws is given": study.settings.pair_draws,
        "the study gives `observed` statistics": is_observed and study.has_statistics_table,
        f"there are over {MOST_LOCI} loci": len(rows) > MOST_LOCI,
        f"a locus has over {MOST_COPIES:,} gene copies": any(
            row.n1 + row.n2 > MOST_COPIES for row in rows
        ),
        f"the files hold only SNPs or two states, or over {MOST_CALLS:,} calls": (
            is_observed and not (data and data.sequences)
        ),
    }
    return next((text for text, applies in obstacles.items() if applies), "")


def _reason_to_simulate(study: Study) -> str:
    if study.settings.curves == "gene_trees":
        return ""
    if study.observed is None:
        return _IN_VALIDATION
    return "the engine is msprime" if study.settings.engine == "msprime" else ""


def _notes(study: Study, refused: dict[str, str]) -> list[str]:
    notes = []
    if study.gene_tree_pairs and study.settings.curves == "auto":
        notes.append(
            f"The curves of {named_pairs(study, list(study.gene_tree_pairs))} come from their gene "
            f"trees, which is exact, and the default for sequences of under {ENOUGH_LOCI} loci. "
            "`curves: simulated` learns them from simulations, as before version 0.3."
        )
    for reason, pairs in named_by_reason(study, refused).items():
        notes.append(
            f"The curves of {pairs} are learned from simulations, and not exact, as {reason}."
        )
    return notes
