"""Where the target `study` puts a study's results."""

import os
import re
from pathlib import Path

from dpplib.data.load import study_file
from dpplib.pipeline.provenance import read_provenance
from dpplib.runtime.fingerprint import digest


def folder_name(study: Path, studies: Path) -> str:
    """The file's own folder and name, as many are `study.yaml`.

    If those already name another study's results in `studies`, a hash of its place follows.
    """
    name = re.sub(r"[^\w-]+", "_", f"{study.resolve().parent.name}_{study.resolve().stem}")
    place = place_from(studies / name, study)
    unique = f"{name}-{digest(place)[:6]}"
    if (studies / unique).exists() or _owner(studies / name) not in (None, place):
        return unique
    return name


def place_from(folder: Path, study: Path) -> str:
    """Relative, so that it holds when the whole project is copied or moved."""
    return os.path.relpath(study_file(study).resolve(), folder.resolve())


def _owner(folder: Path) -> str | None:
    record = read_provenance(folder)
    if record is None:
        return None
    # Results without `study_file` list it as their first input, from the working directory.
    return record.get("study_file") or place_from(folder, Path(next(iter(record["inputs"]))))
