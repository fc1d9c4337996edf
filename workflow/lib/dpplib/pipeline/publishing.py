"""Put finished results into a user's folder, without losing anything of the user's.

A file is replaced only if its checksum shows that dpplib wrote it as it stands. The provenance has
the checksums of a whole set of results, and is written last. A journal in the work folder adds the
checksums of files that Snakemake asked for one at a time, and of files that a killed run may have
left.
"""

import hashlib
import json
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from enum import Enum, auto
from itertools import count
from pathlib import Path
from typing import Any

from dpplib.errors import InputError
from dpplib.report.provenance import PROVENANCE, read_provenance
from dpplib.runtime.files import write_file, write_together
from dpplib.text.words import listed

JOURNAL = "written.jsonl"

_CHECKSUMS_OF_0_3 = "work/results/study/sha256.json"
_MOST_NAMED = 5
_WHAT_TO_DO = (
    "Rename or remove it, and run the same command again; finished work is kept. With `dpplib run` "
    "or `validate`, --force sets it aside."
)


class _State(Enum):
    """The state of the file that has a result's name."""

    OURS = auto()  # no file, or a result as dpplib wrote it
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
        self._written: dict[str, str] = self._record.get("sha256") or self._checksums_of_0_3()
        # These names and checksums also include files that a killed run may have written.
        self._ours = set(self._written.items())
        for entry in _json_lines(journal):
            self._ours |= set(entry["sha256"].items())
            if entry["is_written"]:
                self._written = self._written | entry["sha256"]

    def _checksums_of_0_3(self) -> dict[str, str]:
        """Read the checksums that release 0.3 kept in its work folder. Earlier ones kept none."""
        return next(_json_lines(self._path / _CHECKSUMS_OF_0_3), {}) if self._record else {}

    def _state(self, name: str) -> _State:
        path = self._path / name
        if not path.exists() or (name == PROVENANCE and self._record):
            return _State.OURS
        if (name, _checksum(path.read_bytes())) in self._ours:
            return _State.OURS
        if name in self._written:
            return _State.EDITED
        return _State.UNCHECKED if name in self._record.get("files", ()) else _State.FOREIGN

    def refuse_unless_free(self, names: Iterable[str], *, force: bool) -> None:
        """Refuse if a folder or a user's file is in a result's way. `force` allows the file."""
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
        """Replace the folder's results by `files`, and return notes for the user.

        Either all files are written or none is. Earlier results that are not among them are
        removed, unless the user has edited them.
        """
        inside = self._path.resolve()
        earlier = {*self._record.get("files", ()), *(name for name, _ in self._ours)}
        obsolete = [
            name
            for name in sorted(earlier - files.keys())
            if (self._path / name).resolve().is_relative_to(inside)
            and (self._path / name).is_file()
        ]
        removed = [
            name for name in obsolete if self._state(name) in (_State.OURS, _State.UNCHECKED)
        ]
        notes = self.put(files, force=force, removed=removed)
        # The journal starts anew, as no earlier result is left in the folder.
        write_file(self._journal, _entry(files, is_written=True))
        return notes + [
            f"{self._path / name} has been edited, so it is kept. It is no part of these results."
            for name in obsolete
            if name not in removed and self._state(name) == _State.EDITED
        ]

    def put(
        self, files: Mapping[str, bytes], *, force: bool = False, removed: Sequence[str] = ()
    ) -> list[str]:
        """Write some results and remove others, and return notes for the user."""
        changed = [name for name, content in files.items() if not self._holds(name, content)]
        self.refuse_unless_free(changed, force=force)
        kept = [] if force else self._edits_to_keep({name: files[name] for name in changed})
        replaced = [name for name in changed if name not in kept]
        doubtful = [name for name in (*replaced, *removed) if self._state(name) != _State.OURS]
        aside = self._folder_to_set_aside()
        copies = {aside / name: (self._path / name).read_bytes() for name in doubtful}
        self._add_to_journal(_entry(files, is_written=False))
        write_together(copies | {self._path / name: files[name] for name in replaced})
        self._add_to_journal(_entry(files, is_written=True))
        for name in removed:
            (self._path / name).unlink()
        notes = [
            f"{self._path / name} has been edited, and is kept, as the results behind it are the "
            "same. Remove it to get it as dpplib writes it."
            for name in kept
        ]
        if doubtful:
            notes.append(
                f"These files may have held work of yours, so they are now in {aside}: "
                f"{listed(doubtful, _MOST_NAMED)}."
            )
        return notes

    def _holds(self, name: str, content: bytes) -> bool:
        path = self._path / name
        return path.is_file() and path.read_bytes() == content

    def _edits_to_keep(self, files: Mapping[str, bytes]) -> list[str]:
        """List the files that the user has edited, and that can stay as they are.

        An edited file can stay only if the new result equals the one that was edited. Otherwise
        this raises an InputError.
        """
        edited = [name for name in files if self._state(name) == _State.EDITED]
        outdated = [name for name in edited if _checksum(files[name]) != self._written[name]]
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
        folders = (self._path / f"replaced_{number}" for number in count(1))
        return next(folder for folder in folders if not _holds_a_file(folder))

    def _add_to_journal(self, entry: bytes) -> None:
        self._journal.parent.mkdir(parents=True, exist_ok=True)
        with self._journal.open("ab") as journal:
            journal.write(b"\n" + entry)


def _holds_a_file(path: Path) -> bool:
    return path.is_file() or any(inside.is_file() for inside in path.rglob("*"))


def _entry(files: Mapping[str, bytes], *, is_written: bool) -> bytes:
    """A line of the journal, for files that are about to be written, or that have been."""
    return json.dumps({"is_written": is_written, "sha256": checksums(files)}).encode()


def _json_lines(path: Path) -> Iterator[Any]:
    for line in path.read_bytes().splitlines() if path.is_file() else ():
        with suppress(ValueError):  # The line is empty, or a kill has cut it short.
            yield json.loads(line)


def refuse_inputs(folder: Path, names: Iterable[str], inputs: Iterable[str | Path]) -> None:
    protected = {Path(name).resolve() for name in inputs}
    for name in names:
        if (folder / name).resolve() in protected:
            raise InputError(f"{folder / name} is an input of the study. Choose another --out.")


def results_among(bundled: Mapping[str, bytes]) -> dict[str, bytes]:
    """Pick the results out of the bundles. The provenance, which lists them, comes last."""
    names = [*json.loads(bundled[PROVENANCE])["files"], PROVENANCE]
    return {name: bundled[name] for name in names}
