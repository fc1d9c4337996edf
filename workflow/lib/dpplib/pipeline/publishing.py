"""Put finished results into a user's folder, without losing anything of the user's.

A file is replaced only if its checksum shows that dpplib wrote it as it stands. The provenance has
the checksums of a whole set of results. A journal in the work folder also has those of the files
written since: by a run that was killed, or one at a time by Snakemake.
"""

import hashlib
import json
import os
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from enum import Enum, auto
from itertools import count
from pathlib import Path

from dpplib.errors import InputError
from dpplib.report.provenance import PROVENANCE, read_provenance
from dpplib.runtime.files import write_file, write_together

JOURNAL = "written.jsonl"

_CHECKSUMS_OF_0_3 = "work/results/study/sha256.json"  # Releases before 0.3 kept none.
_WHAT_TO_DO = (
    "Rename or remove it, and run the same command again; finished work is kept. With `dpplib run` "
    "or `validate`, --force replaces it."
)


class _State(Enum):
    """What stands under the name of a result."""

    OURS = auto()  # nothing, or a result as dpplib wrote it
    EDITED = auto()  # a result that has been changed since
    UNCHECKED = auto()  # a result from a release that kept no checksum of it
    FOREIGN = auto()  # a file of the user's own


def checksums(files: Mapping[str, bytes]) -> dict[str, str]:
    return {name: _checksum(content) for name, content in sorted(files.items())}


def _checksum(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()


class ResultsFolder:
    """A folder of results, with what is known of the files that dpplib has written there."""

    def __init__(self, path: Path, journal: Path) -> None:
        self._path, self._journal = path, journal
        self._record = read_provenance(path) or {}
        self._written: dict[str, set[str]] = {}
        for by_name in self._recorded_checksums():
            for name, checksum in by_name.items():
                self._written.setdefault(name, set()).add(checksum)

    def _recorded_checksums(self) -> Iterator[Mapping[str, str]]:
        yield self._record.get("sha256", {})
        is_older = self._record and "sha256" not in self._record
        for journal in [self._journal, *([self._path / _CHECKSUMS_OF_0_3] if is_older else [])]:
            for line in journal.read_bytes().splitlines() if journal.is_file() else ():
                with suppress(ValueError):  # A kill has cut the line short.
                    yield json.loads(line)

    def _state(self, name: str) -> _State:
        path = self._path / name
        if not path.exists() or (name == PROVENANCE and self._record):
            return _State.OURS
        if name in self._written:
            is_as_written = _checksum(path.read_bytes()) in self._written[name]
            return _State.OURS if is_as_written else _State.EDITED
        return _State.UNCHECKED if name in self._record.get("files", ()) else _State.FOREIGN

    def refuse_unless_free(self, names: Iterable[str], *, force: bool) -> None:
        """Refuse if anything is in the way of these results. With `force`, a file may be."""
        for name in names:
            path = self._path / name
            if path.is_dir():
                raise InputError(f"{path} is a folder, but a result has that name. Rename it.")
            if path.parent != self._path and path.parent.is_file():
                raise InputError(
                    f"{path.parent} is a file, where results need a folder. Rename it."
                )
            if not force and self._state(name) == _State.FOREIGN:
                raise InputError(
                    f"{path} is not among the results that dpplib wrote there, and would be "
                    f"replaced. {_WHAT_TO_DO}"
                )

    def publish(self, files: Mapping[str, bytes], *, force: bool = False) -> list[str]:
        """Replace the folder's results by these, and return notes for the user.

        Either all files are written or none is. Earlier results that are not among them go.
        """
        inside = self._path.resolve()
        earlier = {*self._record.get("files", ()), *self._written}
        obsolete = [
            name
            for name in sorted(earlier - files.keys())
            if (self._path / name).resolve().is_relative_to(inside)
            and (self._path / name).is_file()
        ]
        removed = [name for name in obsolete if self._state(name) != _State.EDITED]
        notes = self.put(files, force=force, removed=removed)
        write_file(self._journal, json.dumps(checksums(files)).encode())  # The others are gone.
        return notes + [
            f"{self._path / name} has been edited, so it is kept. It is no part of these results."
            for name in obsolete
            if name not in removed
        ]

    def put(
        self, files: Mapping[str, bytes], *, force: bool = False, removed: Sequence[str] = ()
    ) -> list[str]:
        """Write some results and remove others, and return notes for the user."""
        changed = [name for name, content in files.items() if not self._holds(name, content)]
        self.refuse_unless_free(changed, force=force)
        kept = [] if force else self._edits_to_keep({name: files[name] for name in changed})
        unchecked = [name for name in (*changed, *removed) if self._state(name) == _State.UNCHECKED]
        aside = self._folder_to_set_aside()
        copies = (
            {} if force else {aside / name: (self._path / name).read_bytes() for name in unchecked}
        )
        self._add_to_journal(checksums(files))
        write_together(
            copies | {self._path / name: files[name] for name in changed if name not in kept}
        )
        for name in removed:
            (self._path / name).unlink()
        notes = [
            f"{self._path / name} has been edited, and is kept, as the results behind it are the "
            "same. Remove it to get it as dpplib writes it."
            for name in kept
        ]
        if copies:
            notes.append(
                "The release that wrote the earlier results kept no checksums, so they may hold "
                f"edits. Those that have changed are now in {aside}, which can be removed."
            )
        return notes

    def _holds(self, name: str, content: bytes) -> bool:
        path = self._path / name
        return path.is_file() and path.read_bytes() == content

    def _edits_to_keep(self, files: Mapping[str, bytes]) -> list[str]:
        """An edited file can stay only if it was edited from this very result."""
        edited = [name for name in files if self._state(name) == _State.EDITED]
        outdated = [name for name in edited if _checksum(files[name]) not in self._written[name]]
        if outdated:
            raise InputError(
                *(
                    f"{self._path / name} has been edited, and would be replaced by a new result. "
                    f"{_WHAT_TO_DO}"
                    for name in outdated
                )
            )
        return edited

    def _folder_to_set_aside(self) -> Path:
        folders = (self._path / f"earlier_results_{number}" for number in count(1))
        return next(folder for folder in folders if not os.path.lexists(folder))

    def _add_to_journal(self, new: Mapping[str, str]) -> None:
        """Record the old checksums and the new, as a kill may leave files of both."""
        self._journal.parent.mkdir(parents=True, exist_ok=True)
        with self._journal.open("a") as journal:
            journal.write(f"\n{json.dumps(self._record.get('sha256', {}))}\n{json.dumps(new)}\n")


def refuse_inputs(folder: Path, names: Iterable[str], inputs: Iterable[str | Path]) -> None:
    protected = {Path(name).resolve() for name in inputs}
    for name in names:
        if (folder / name).resolve() in protected:
            raise InputError(f"{folder / name} is an input of the study. Choose another --out.")


def results_among(bundled: Mapping[str, bytes]) -> dict[str, bytes]:
    """Pick the results out of the bundles. The provenance, which lists them, comes first."""
    names = [PROVENANCE, *json.loads(bundled[PROVENANCE])["files"]]
    return {name: bundled[name] for name in names}
