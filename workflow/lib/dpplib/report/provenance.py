"""The record of how a result was made, and the last words of a run, which are read from it."""

import json
from collections.abc import Mapping
from dataclasses import asdict
from pathlib import Path
from typing import Any

from dpplib.errors import InputError
from dpplib.runtime.fingerprint import all_versions
from dpplib.study.study import Study

RESULTS_FORMAT = 1
PROVENANCE = "provenance.json"

_NOTES_OF_PUBLISHING = "published.txt"  # the output of the rule publish_results
# A run ends by pointing to the first of these figures that it has.
_TIMES = ("figures/trees.png", "figures/time_densities.png")


def provenance(command: str, **values: Any) -> dict[str, Any]:
    return {"format": RESULTS_FORMAT, "command": command, "versions": all_versions(), **values}


def describe_study(study: Study, settings: dict[str, Any]) -> dict[str, Any]:
    """Describe a study for the provenance, with its `settings` as used."""
    return {
        "name": study.name,
        "pairs": study.model.forest.names,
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


def ending(folder: Path, provenance: Mapping[str, Any]) -> str:
    drawn = [name for name in _TIMES if name in provenance.get("files", ())]
    unchanged = provenance.get("without_event")
    if unchanged and len(unchanged) == len(provenance["pairs"]):
        drawn = []
    figure = [f"The times are drawn in {folder / name}" for name in drawn[:1]]
    report = f"The report is {folder / 'report.html'}"
    return "\n".join(["", *provenance["answer"], "", *figure, report])


def ending_of_target(folder: Path, settings: Path) -> str:
    """Word a target's warnings and findings; nothing if it stopped short, as with --until."""
    report = folder / "report.html"
    if not (report.exists() and settings.exists()) or _changed(report) < _changed(settings):
        return ""
    provenance = json.loads((folder / PROVENANCE).read_bytes())
    on_edits = settings.with_name(_NOTES_OF_PUBLISHING)
    notes = provenance.get("notes", []) + (
        on_edits.read_text("utf-8").splitlines() if on_edits.exists() else []
    )
    warnings = [f"Warning: {warning}" for warning in provenance.get("warnings", [])]
    return "\n".join([*(f"Note: {note}" for note in notes), *warnings, ending(folder, provenance)])


def _changed(path: Path) -> float:
    return path.stat().st_mtime
