"""A study as written, before any alignment is opened: what YAML and legacy configs share."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from dpplib.study_files.schema import Row, StudyFile
from dpplib.text.reading import find_file


@dataclass(frozen=True, eq=False)
class Entry:
    """A row, with its place for messages and the folders in which to look for its file."""

    row: Row
    where: str
    folders: tuple[Path, ...]
    locus_is_guess: bool = False  # from the name of a file, which may prove to hold many
    is_from_glob: bool = False
    has_own_mask: bool = False  # the study's is for its VCFs alone
    callable_sites_of_pair: int | None = None  # the study's

    def find(self) -> Path | None:
        return find_file(self.row.file, *self.folders) if self.row.file else None

    def find_mask(self) -> Path | None:
        if not self.row.mask:
            return None
        return find_file(self.row.mask, *self.folders) or self.folders[0] / self.row.mask


@dataclass(frozen=True)
class Source:
    path: Path
    file: StudyFile
    entries: list[Entry]
    where: Callable[[tuple], str]  # the place of a key of `file`
