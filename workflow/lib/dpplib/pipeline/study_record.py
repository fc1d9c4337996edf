"""A study as read and checked, stored for the jobs: `study.json` and `observed.npz`."""

import json
from dataclasses import asdict
from pathlib import Path
from typing import Any

from dpplib.errors import UnusableFileError
from dpplib.model.clock import Clock
from dpplib.model.history_family import HistoryFamily
from dpplib.model.layout import Alignment, Comparison, Constraint, Layout
from dpplib.model.model import Model
from dpplib.pipeline.request import Request
from dpplib.runtime.fingerprint import all_versions, package_fingerprint
from dpplib.runtime.origins import as_data
from dpplib.runtime.records import RECORD_FORMAT, read_record
from dpplib.sites.pair_data import Diversity
from dpplib.study.study import Study
from dpplib.study_files.settings import Settings
from dpplib.summaries.allele_filter import AlleleFilter
from dpplib.summaries.definitions import Observed

_SIZE_FIELDS = Alignment._fields.index("kappa")


def request_to_json(request: Request) -> bytes:
    study = request.study
    record = {
        "format": RECORD_FORMAT,
        "code": package_fingerprint(),
        "versions": all_versions(),
        "name": study.name,
        "study_file": request.study_file,
        "time_unit": study.time_unit,
        "settings": asdict(study.settings),
        "checksums": study.checksums,
        "reading": study.reading,
        "likelihood_pairs": study.likelihood_pairs,
        "averaged_pairs": study.averaged_pairs,
        "gene_tree_pairs": study.gene_tree_pairs,
        "allele_filters": study.allele_filters,
        "assumed_linkage": study.assumed_linkage,
        "pairs_with_pca": study.pairs_with_pca,
        "family": asdict(study.family),
        "clock": asdict(study.clock),
        "priors_from_data": study.priors_from_data,
        "diversities": study.diversities,
        "excluded": study.excluded,
        "resolution": study.resolution,
        "periods": study.periods,
        "notes": study.notes,
        "warnings": study.warnings,
        "observed": as_data(study.observed),
        "replicates": request.replicates,
        "layout": _by_column(study.layout),
        "truth": request.truth and request.truth.priors_to_dict(),
        "models": {name: model.priors_to_dict() for name, model in study.models.items()},
    }
    return json.dumps(record).encode()


def read_request(path: Path, observed: Path | None = None) -> Request:
    try:
        record = json.loads(path.read_bytes())
        settings = record["settings"] | {"statistics": tuple(record["settings"]["statistics"])}
        layout = _from_columns(**record["layout"])
        study = Study(
            name=record["name"],
            models={
                name: Model.from_dict(model, layout) for name, model in record["models"].items()
            },
            time_unit=record["time_unit"],
            settings=Settings(**settings),
            observed=read_record(observed, Observed)[0].statistics if observed else None,
            checksums=record["checksums"],
            reading=record["reading"],
            likelihood_pairs=record["likelihood_pairs"],
            averaged_pairs=record["averaged_pairs"],
            gene_tree_pairs=record["gene_tree_pairs"],
            allele_filters={
                pair: AlleleFilter(*one) for pair, one in record["allele_filters"].items()
            },
            assumed_linkage=record["assumed_linkage"],
            pairs_with_pca=tuple(record["pairs_with_pca"]),
            family=HistoryFamily.from_dict(record["family"]),
            clock=Clock.from_dict(record["clock"]),
            priors_from_data=record["priors_from_data"],
            diversities={pair: Diversity(*one) for pair, one in record["diversities"].items()},
            excluded=record["excluded"],
            resolution=record["resolution"],
            periods=record["periods"],
            notes=tuple(record["notes"]),
            warnings=tuple(record["warnings"]),
        )
        truth = record["truth"] and Model.from_dict(record["truth"], layout)
        return Request(study, truth, record["replicates"], record["study_file"])
    except (ValueError, KeyError, TypeError) as error:
        raise UnusableFileError(path, "is cut short or damaged") from error


def _by_column(layout: Layout) -> dict[str, Any]:
    """Store a layout compactly: thousands of loci share the fields that follow their sizes."""
    sizes = [[row[column] for row in layout.alignments] for column in range(_SIZE_FIELDS)]
    kinds: dict[tuple, int] = {}
    places = [kinds.setdefault(row[_SIZE_FIELDS:], len(kinds)) for row in layout.alignments]
    return {"sizes": sizes, "kinds": list(kinds), "places": places}


def _from_columns(sizes: list[list], kinds: list[list], places: list[int]) -> Layout:
    rests = [
        (
            kappa,
            tuple(frequencies),
            ploidy,
            rate,
            constraint and Constraint(*constraint),
            recombines,
            Comparison(comparison),
        )
        for kappa, frequencies, ploidy, rate, constraint, recombines, comparison in kinds
    ]
    rows = zip(zip(*sizes, strict=True), places, strict=True)
    return Layout(tuple(Alignment._make(size + rests[place]) for size, place in rows))
