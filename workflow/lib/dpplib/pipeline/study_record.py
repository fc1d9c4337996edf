"""A study as read and checked, stored for the jobs: `study.json` and `observed.npz`."""

import json
from dataclasses import asdict
from pathlib import Path
from typing import Any

from dpplib.model.calibration import Calibration
from dpplib.model.clock import Clock
from dpplib.model.distributions import Distribution
from dpplib.model.history_family import HistoryFamily
from dpplib.model.layout import Alignment, Comparison, Constraint, Layout
from dpplib.model.model import Model
from dpplib.model.size_change_family import SizeChangeFamily
from dpplib.posterior.analysis import Analysis
from dpplib.runtime.files import unusable_if_damaged
from dpplib.runtime.records import RECORD_FORMAT, read_record
from dpplib.sites.pair_data import DataHashes, Diversity
from dpplib.study.study import Study
from dpplib.study_files.settings import Settings
from dpplib.summaries.definitions import Observed
from dpplib.summaries.sites import AlleleFilter

# JSON holds the first group of a Study's fields as they are. Each field of the second group has a
# named tuple for each pair.
_PLAIN_FIELDS = (
    *("name", "time_unit", "checksums", "reading", "curve_methods", "assumed_linkage"),
    *("pairs_with_pca", "priors_from_data", "excluded", "resolution", "periods"),
    *("curves_tested", "notes", "warnings"),
)
_RECORDS_BY_PAIR: dict[str, Any] = {
    "allele_filters": AlleleFilter,
    "diversities": Diversity,
    "data_hashes": DataHashes,
}
_FAMILIES: dict[str, Any] = {
    "family": HistoryFamily,
    "gene_tree_family": HistoryFamily,
    "size_change_family": SizeChangeFamily,
}
# An Alignment's fields before `kappa` are stored for every row.
_SIZE_FIELDS = Alignment._fields.index("kappa")


def analysis_to_json(analysis: Analysis) -> bytes:
    study = analysis.study
    record = {
        "format": RECORD_FORMAT,
        **{name: getattr(study, name) for name in _PLAIN_FIELDS},
        **{name: getattr(study, name) for name in ("settings", "clock", *_FAMILIES)},
        **{name: getattr(study, name) for name in _RECORDS_BY_PAIR},
        "calibration": study.calibration and study.calibration.to_dict(),
        "layout": _by_column(study.layout),
        "models": {name: model.priors_to_dict() for name, model in study.models.items()},
        "truth": analysis.truth and analysis.truth.priors_to_dict(),
        "replicates": analysis.truths and analysis.truths.replicates,
    }
    return json.dumps(record, default=asdict).encode()


def read_analysis(path: Path) -> Analysis:
    """Read `study.json`, with the statistics in the file beside it."""
    observed, _ = read_record(path.with_name("observed.npz"), Observed)
    content = path.read_bytes()
    with unusable_if_damaged(path):
        record = json.loads(content)
        layout = _from_columns(**record["layout"])
        settings = record["settings"] | {"statistics": tuple(record["settings"]["statistics"])}
        by_pair: dict[str, Any] = {
            name: {pair: kind(*values) for pair, values in record[name].items()}
            for name, kind in _RECORDS_BY_PAIR.items()
        }
        families = {name: kind.from_dict(record[name]) for name, kind in _FAMILIES.items()}
        study = Study(
            models={name: Model.from_dict(one, layout) for name, one in record["models"].items()},
            settings=Settings(**settings),
            observed=observed.statistics,
            **families,
            clock=Clock.from_dict(record["clock"]),
            calibration=Calibration.from_dict(record["calibration"]),
            **{name: record[name] for name in _PLAIN_FIELDS},
            **by_pair,
        )
        truth = record["truth"] and Model.from_dict(record["truth"], layout)
        return Analysis.of(study, truth, record["replicates"])


def _by_column(layout: Layout) -> dict[str, Any]:
    """Store a layout compactly, since thousands of loci share the fields from `kappa` on.

    Each distinct set of those fields is stored once, under "kinds". The key "indices" holds each
    row's index into that list.
    """
    sizes = [[row[column] for row in layout.alignments] for column in range(_SIZE_FIELDS)]
    kinds: dict[tuple, int] = {}
    indices = [kinds.setdefault(row[_SIZE_FIELDS:], len(kinds)) for row in layout.alignments]
    return {"sizes": sizes, "kinds": list(kinds), "indices": indices}


def _from_columns(sizes: list[list], kinds: list[list], indices: list[int]) -> Layout:
    rests = list(map(_with_types, kinds))
    rows = zip(zip(*sizes, strict=True), indices, strict=True)
    return Layout(tuple(Alignment._make(size + rests[index]) for size, index in rows))


def _with_types(kind: list) -> tuple:
    """Restore the types of the fields that follow an alignment's sizes."""
    fields = dict(zip(Alignment._fields[_SIZE_FIELDS:], kind, strict=True))
    fields["frequencies"] = tuple(fields["frequencies"])
    fields["constraint"] = fields["constraint"] and Constraint(*fields["constraint"])
    fields["comparison"] = Comparison(fields["comparison"])
    fields["rate_prior"] = fields["rate_prior"] and Distribution(**fields["rate_prior"])
    return tuple(fields.values())
