"""All that the Snakefile can make under one config: what each folder holds and depends on.

A folder's name is the rules' wildcard `folder`, such as `quick/validation` or `studies/NAME`.
"""

import hashlib
import json
import re
import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

from dpplib.errors import InputError, UnusableFileError, exit_on_error
from dpplib.examples.layout import ALIGNMENT_FILES
from dpplib.experiments.config import WorkflowConfig
from dpplib.experiments.definitions import read_experiment, read_yaml
from dpplib.experiments.experiment import Experiment, Variant
from dpplib.pipeline.command import Command
from dpplib.pipeline.folder import folder_name, refuse_users_methods
from dpplib.pipeline.request import Request
from dpplib.pipeline.study_record import read_request
from dpplib.planning import events
from dpplib.planning.folders import Folder
from dpplib.planning.progress import Progress
from dpplib.planning.work import COMMAND_FOLDER, Work
from dpplib.report.ending import ending_of_target
from dpplib.runtime.fingerprint import all_versions, digest, files_fingerprint, package_fingerprint
from dpplib.runtime.origins import as_data
from dpplib.sites.regions import Region
from dpplib.text.download import read_checksums
from dpplib.text.reading import find_file

EXAMPLE = "example/analysis"
STATISTICS_REPORT = "empirical_statistics"
STUDY_FOLDERS = rf"{EXAMPLE}|studies/[\w-]+|{COMMAND_FOLDER}"
_STUDY_AS_READ = ("study.json", "observed.npz", "sites.npz", "data.tar")
_HASHED_UP_TO_BYTES = 1_000_000


@dataclass
class Project:
    """One config's folders. Each `wait_for` is a checkpoint, and returns once its files exist."""

    config: WorkflowConfig
    root: Path  # the Snakefile's folder
    progress: Progress
    deployment: tuple[str, ...]
    on_disk: Callable[[], tuple[Path, Path]]  # what `<results>` and `<work>` stand for
    wait_for_study: Callable[[str], Any]
    wait_for_statistics: Callable[[], str]
    _folders: dict[tuple[str, int], Folder] = field(default_factory=dict)
    _settings: dict[str, dict[str, Any]] = field(default_factory=dict)
    _sources: dict[str, list[Path]] = field(default_factory=dict)
    _regions: dict[str, list[Region]] = field(default_factory=dict)
    _targets: list[str] = field(default_factory=list)

    @property
    def definitions(self) -> dict[str, Any]:
        return read_yaml(self.root / "config/experiments.yaml")

    def paper_file(self, key: str) -> str:
        """A file that experiments.yaml names under `data`."""
        return str(self.root / "config" / self.definitions["data"][key])

    def experiment_folders(self, *kinds: str) -> str:
        """A wildcard constraint. The folder's name gives the scale and grouping."""
        names = [name for name, entry in self.definitions.items() if entry.get("kind") in kinds]
        return f"(paper|quick|tiny)(_stated)?/({'|'.join(names)})"

    @property
    def analysed_folders(self) -> str:
        """A wildcard constraint: studies whose own data are analysed."""
        return EXAMPLE if self.config.dpplib_command and self.command.replicates else STUDY_FOLDERS

    @property
    def validated_folders(self) -> str:
        return COMMAND_FOLDER if self.analysed_folders == EXAMPLE else "no_validation"

    @cached_property
    def command(self) -> Command:
        """What the target `study` does: as `dpplib` wrote it down, or else from the config."""
        if self.config.dpplib_command:
            return Command(**json.loads(Path(self.config.dpplib_command).read_bytes()))
        with exit_on_error():
            if self.config.study is None:
                raise InputError("The target `study` needs a file: add --config study=FILE.")
        return Command(self.config.study)

    @cached_property
    def study_folder(self) -> str:
        if self.config.dpplib_command:
            return COMMAND_FOLDER
        with exit_on_error():
            name = f"studies/{folder_name(Path(self.command.study), self.results_of('studies'))}"
            refuse_users_methods(self.results_of(name))
        return name

    def command_in(self, name: str) -> Command:
        if name == EXAMPLE:
            return Command(str(self.results_of("example/study") / "study.yaml"))
        if name != self.study_folder:
            raise InputError(f"The results of {self.config.study} go to {self.study_folder}.")
        return self.command

    def results_of(self, name: str) -> Path:
        results, _ = self.on_disk()
        return results / name

    def folder(self, name: str) -> Folder:
        """What the folder holds. For a study, or for the paper's alignments, that takes a job."""
        is_study, read = re.fullmatch(STUDY_FOLDERS, name), None
        if is_study:
            read = Path(self.wait_for_study(name).study)
        elif self._uses_alignments(name):
            read = Path(self.wait_for_statistics())
        key = name, read.stat().st_mtime_ns if read else 0
        if key not in self._folders:
            with exit_on_error():
                contents = (
                    _stored_request(read) if read and is_study else self._experiment(name, read)
                )
            self._folders[key] = Folder(self._work(name), contents)
        return self._folders[key]

    def parts_of(self, name: str) -> list[Folder]:
        return list(map(self.folder, self._parts(name)))

    def _parts(self, name: str) -> list[str]:
        """The folders of the experiments that a comparison draws on."""
        if not re.fullmatch(self.experiment_folders("comparison"), name):
            return []
        variant, experiment = name.split("/")
        return [f"{variant}/{part}" for part in self.definitions[experiment]["experiments"]]

    def statistics_table(self, name: str) -> str:
        is_computed = self._uses_alignments(name)
        return "<results>/statistics.tsv" if is_computed else self.paper_file("statistics")

    @cached_property
    def alignment_names(self) -> list[str]:
        return list(read_checksums(Path(self.paper_file("checksums"))))

    def alignment_folder(self) -> Path | None:
        """Where the paper's alignments are; None if they are to be downloaded."""
        given = self.config.alignments
        with exit_on_error():
            if given is None:
                raise InputError("Name the alignments: add --config alignments=DIR, or =download.")
            if given != "download" and not Path(given).is_dir():
                raise InputError(f"alignments is {given}, which is neither a folder nor download.")
        return None if given == "download" else Path(given).absolute()

    def alignments(self) -> list[str]:
        if self.alignment_folder() is None:
            return [f"<results>/alignments/{name}" for name in self.alignment_names]
        return _as_inputs(self._alignment_files())

    def sources(self, name: str) -> list[Path]:
        """The files that a person wrote for the folder. The example is written by a rule."""
        if name not in self._sources:
            self._sources[name] = [] if name == EXAMPLE else self._find_sources(name)
        return self._sources[name]

    def source_inputs(self, name: str) -> list[str]:
        if name == EXAMPLE:
            return [
                f"<results>/example/study/{file}"
                for file in ("study.yaml", "alignments.tsv", *ALIGNMENT_FILES)
            ]
        return _as_inputs(self.sources(name))

    def region_counts(self, name: str) -> list[str]:
        """The files of the jobs that read a study's large VCFs."""
        if name not in self._regions:
            self._regions[name] = [] if name == EXAMPLE else self.command.regions()
        files = (f"regions/{file}-{number}.npz" for file, number in self._regions[name])
        return list(map(self._work(name).file, files))

    def settings(self, name: str) -> dict[str, Any]:
        """All that the folder's results depend on."""
        if name not in self._settings:
            scripts = files_fingerprint((self.root / "workflow/scripts").glob("*.py"))
            files = self.sources(name)
            asked: Any = self.command if name == COMMAND_FOLDER else None
            if not re.fullmatch(STUDY_FOLDERS, name):
                uses_alignments = self._uses_alignments(name)
                files = files + (self._alignment_files() if uses_alignments else [])
                asked = [self.config.seed, self.config.alignments if uses_alignments else None]
            self._settings[name] = {
                "code": digest(package_fingerprint(), scripts),
                "versions": all_versions(),
                "asked": as_data(asked),
                "data": digest([[path.name, _state_of(path)] for path in files]),
            }
        return self._settings[name]

    def settings_file(self, name: str) -> str:
        """It is named by its content and is the only one, so any change leaves it missing."""
        is_new, work = name not in self._settings, self._work(name)
        path = work.path(file := work.file(f"settings-{digest(self.settings(name))}.json"))
        is_stale = not path.exists() and any(path.parent.glob("settings-*.json"))
        if is_new and is_stale and name != COMMAND_FOLDER:
            self.progress.tell(
                f"{self.results_of(name)} is out of date: its data, settings, code or libraries "
                "have changed. Asking for its target by name always brings it up to date."
            )
        return file

    def target(self, find_name: Callable[[], str]) -> list[Callable[[Any], list[str]]]:
        """The input functions of a target.

        Snakemake minds a missing file only in a target. So the first asks for the settings and the
        study as read, apart from the results, which may have to wait for a checkpoint.
        """

        def settings(wildcards: Any) -> list[str]:
            name = find_name()
            for part in (name, *self._parts(name)):
                self.progress.expect(part, None)
            read = _STUDY_AS_READ if re.fullmatch(STUDY_FOLDERS, name) else ()
            return [
                self.expect_report(name),
                *map(self.settings_file, self._parts(name)),
                *map(self._work(name).file, read),
            ]

        def results(wildcards: Any) -> list[str]:
            folders = [self.folder(find_name()), *self.parts_of(find_name())]
            events.send("read")
            for folder in folders:
                self.progress.expect(folder.work.folder, folder)
            return [file for folder in folders for file in folder.results() + folder.compiling()]

        return [settings, results]

    def expect_report(self, name: str) -> str:
        """Note that the run should end with this folder's findings. Returns its settings file."""
        file = self.settings_file(name)
        if name not in self._targets:
            self._targets.append(name)
            settings = self._work(name).path(file)
            events.send("expected", folder=str(self.results_of(name)), settings=str(settings))
        return file

    def print_endings(self) -> None:
        for name in () if events.is_listened_to() else self._targets:
            settings = self._work(name).path(self.settings_file(name))
            print(ending_of_target(self.results_of(name), settings), flush=True)

    def _work(self, name: str) -> Work:
        _, work = self.on_disk()
        return Work(name, work, self.root / "workflow/scripts", self.deployment)

    def _experiment(self, name: str, statistics: Path | None) -> Experiment:
        variant, experiment = name.split("/")
        scale, _, grouping = variant.partition("_")
        chosen = Variant(scale, "stated" if grouping else "legacy", self.config.seed)
        return read_experiment(self.root / "config", experiment, chosen, statistics)

    def _uses_alignments(self, name: str) -> bool:
        has_data = re.fullmatch(self.experiment_folders("empirical", "methods"), name)
        return name == STATISTICS_REPORT or bool(self.config.alignments and has_data)

    def _alignment_files(self) -> list[Path]:
        """List the alignments in the user's folder. The job that reads them names any missing."""
        folder = self.alignment_folder()
        found = (find_file(name, folder) for name in self.alignment_names) if folder else []
        return [path for path in found if path]

    def _find_sources(self, name: str) -> list[Path]:
        if name == COMMAND_FOLDER:
            with suppress(InputError):  # the job that reads the study will list all its problems
                return self.command.files()
            return []
        if re.fullmatch(STUDY_FOLDERS, name):
            with exit_on_error():
                return self.command.files()
        files = (self.root / "config").rglob("*")
        tables = {path for path in files if path.suffix in (".yaml", ".tsv")}
        return sorted(tables - {self.root / "config/config.yaml"})  # its values count in its place


def _stored_request(study: Path) -> Request:
    try:
        return read_request(study, study.with_name("observed.npz"))
    except UnusableFileError as error:
        raise error.after_removing() from None


def _state_of(path: Path) -> Any:
    """A small file's content. Of a large one, the marks that any write or replacement leaves."""
    status = path.stat()
    if status.st_size <= _HASHED_UP_TO_BYTES:
        with suppress(OSError):  # the job that reads it says so
            return hashlib.sha256(path.read_bytes()).hexdigest()
    return [status.st_size, status.st_mtime_ns, status.st_ctime_ns]


def _as_inputs(paths: Sequence[Path]) -> list[str]:
    """Leave out names that Snakemake would misread, and dates that it would refuse.

    The settings cover those files too.
    """
    plain = (path for path in paths if not re.search("[{}<>]", str(path)))
    return [str(path) for path in plain if path.stat().st_mtime <= time.time()]
