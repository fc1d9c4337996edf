"""The last words of a run: what was found, and where to read on."""

import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

_NOTES_OF_PUBLISHING = "published.txt"  # the output of the rule publish_results
_TIMES = "figures/time_densities.png"


def ending(folder: Path, provenance: Mapping[str, Any]) -> str:
    figure = [f"The times are drawn in {folder / _TIMES}"] * (_TIMES in provenance.get("files", ()))
    report = f"The report is {folder / 'report.html'}"
    return "\n".join(["", *provenance["answer"], "", *figure, report])


def ending_of_target(folder: Path, settings: Path) -> str:
    """Word a target's warnings and findings; nothing if it stopped short, as with --until."""
    report = folder / "report.html"
    if not (report.exists() and settings.exists()) or _changed(report) < _changed(settings):
        return ""
    provenance = json.loads((folder / "provenance.json").read_bytes())
    on_edits = settings.with_name(_NOTES_OF_PUBLISHING)
    notes = provenance.get("notes", []) + (
        on_edits.read_text("utf-8").splitlines() if on_edits.exists() else []
    )
    warnings = [f"Warning: {warning}" for warning in provenance.get("warnings", [])]
    return "\n".join([*(f"Note: {note}" for note in notes), *warnings, ending(folder, provenance)])


def _changed(path: Path) -> float:
    return path.stat().st_mtime
