"""The last words of a run: what was found, and where to read on."""

import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any


def ending(folder: Path, provenance: Mapping[str, Any]) -> str:
    return "\n".join(["", *provenance["answer"], "", f"The report is {folder / 'report.html'}"])


def ending_with_warnings(folder: Path) -> str:
    """For a target of the workflow, which has shown none of them yet."""
    provenance = json.loads((folder / "provenance.json").read_bytes())
    notes = [f"Note: {note}" for note in provenance.get("notes", [])]
    warnings = [f"Warning: {warning}" for warning in provenance.get("warnings", [])]
    return "\n".join([*notes, *warnings, ending(folder, provenance)])
