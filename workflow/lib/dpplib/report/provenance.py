"""The record of how a result was made."""

import json
from dataclasses import asdict
from pathlib import Path
from typing import Any

from dpplib.errors import InputError
from dpplib.runtime.fingerprint import all_versions
from dpplib.study.study import Study

RESULTS_FORMAT = 1
PROVENANCE = "provenance.json"


def provenance(command: str, **values: Any) -> dict[str, Any]:
    return {"format": RESULTS_FORMAT, "command": command, "versions": all_versions(), **values}


def describe_study(study: Study, settings: dict[str, Any]) -> dict[str, Any]:
    """Describe a study for the provenance, with its `settings` as used."""
    return {
        "name": study.name,
        "pairs": study.layout.pairs,
        "time_unit": study.time_unit,
        "settings": settings,
        "clock": asdict(study.clock),
        "reading": study.reading,
        "priors": {name: model.priors_to_dict() for name, model in study.models.items()},
        "inputs": study.checksums,
    }


def to_json(record: dict[str, Any]) -> bytes:
    return (json.dumps(record, indent=1, ensure_ascii=False) + "\n").encode()


def read_provenance(folder: Path) -> dict[str, Any] | None:
    path = folder / PROVENANCE
    try:
        record = json.loads(path.read_bytes())
        newer = record["format"] > RESULTS_FORMAT
    except (FileNotFoundError, NotADirectoryError, ValueError, KeyError, TypeError):
        return None
    if newer:
        raise InputError(
            f"{path}: these results have format {record['format']}, but this dpplib knows up to "
            f"{RESULTS_FORMAT}. Upgrade dpplib."
        )
    return record
