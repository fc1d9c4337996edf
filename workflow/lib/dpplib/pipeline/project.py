"""What the Snakefile can make under one config: what each folder holds, and what it depends on.

A folder's name is the rules' wildcard `folder`, such as `quick/validation` or `studies/NAME`. It
holds the results of a user's study, or of one of the paper's experiments.
"""

import hashlib
import json
import re
import time
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

from dpplib.errors import InputError, UnusableFileError, exit_on_error
from dpplib.examples.layout import ALIGNMENT_FILES
from dpplib.experiments.config import WorkflowConfig
from dpplib.experiments.experiment import Experiment
from dpplib.experiments.paper import Paper
from dpplib.pipeline.command import COMMAND_FOLDER, Command
from dpplib.pipeline.folder import folder_name, path_from
from dpplib.pipeline.forecast import is_first_run
from dpplib.pipeline.launching import is_listened_to, send_event
from dpplib.pipeline.plan import SCRIPTS, Plan, work_file
from dpplib.pipeline.progress import Progress
from dpplib.pipeline.publishing import JOURNAL, ResultsFolder
from dpplib.pipeline.results import TABLE_BUNDLES, bundles_of, figures_of, files_always_written
from dpplib.pipeline.stages import plan_experiment, plan_study
from dpplib.pipeline.study_record import read_analysis
from dpplib.plots.spec import FigureSpec, figure_files
from dpplib.posterior.analysis import Analysis
from dpplib.report.provenance import ending_of_target
from dpplib.runtime.fingerprint import (
    all_versions,
    as_data,
    digest,
    files_fingerprint,
    package_fingerprint,
)
from dpplib.sites.regions import Region

EXAMPLE = "example/analysis"
STUDY_FOLDERS = rf"{EXAMPLE}|studies/[\w-]+|{COMMAND_FOLDER}"

_OUTPUTS_OF_READING = ("study.json", "observed.npz", "sites.npz", "data.zip")
# A larger file is known by its size and times, since hashing it would slow every start.
_HASHED_UP_TO_BYTES = 1_000_000


@dataclass
class Project:
    """The folders of results under one config.

    Each `wait_for_` function asks for a Snakemake checkpoint, and returns once its file exists.
    """

    config: WorkflowConfig
    paper: Paper
    progress: Progress
    deployment: tuple[str, ...]
    on_disk: Callable[[], tuple[Path, Path]]  # what `<results>` and `<work>` stand for
    wait_for_study: Callable[[str], str]
    wait_for_statistics: Callable[[], str]
    wait_for_publishing: Callable[[str], str]
    _read: dict[tuple[str, int], tuple[Analysis | Experiment, Plan]] = field(default_factory=dict)
    _settings: dict[str, dict[str, Any]] = field(default_factory=dict)
    _sources: dict[str, list[Path]] = field(default_factory=dict)
    _regions: dict[str, list[Region]] = field(default_factory=dict)
    _targets: list[str] = field(default_factory=list)

    # The study of the config

    @cached_property
    def command(self) -> Command:
        """The command of the target `study`, from the file that `dpplib` wrote or the config."""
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
            return f"studies/{folder_name(Path(self.command.study), self.results_of('studies'))}"

    @property
    def analysed_folders(self) -> str:
        """The folders whose tables.zip is made by summarise_posterior, as a wildcard constraint.

        Those are the folders of all studies, except the folder of `dpplib validate`.
        """
        return EXAMPLE if self.config.dpplib_command and self.command.replicates else STUDY_FOLDERS

    @property
    def validated_folders(self) -> str:
        """The folders whose tables.zip is made by score_replicates, as a wildcard constraint.

        That is the folder of `dpplib validate`. Under other commands the constraint matches no
        folder.
        """
        return COMMAND_FOLDER if self.analysed_folders == EXAMPLE else "no_validation"

    def command_in(self, name: str) -> Command:
        if name == EXAMPLE:
            return Command(str(self.results_of("example/study") / "study.yaml"))
        if name != self.study_folder:
            raise InputError(f"The results of {self.config.study} go to {self.study_folder}.")
        return self.command

    def study_file(self, name: str) -> str | None:
        """Give the study's path relative to its results, which records whose results they are."""
        if name == COMMAND_FOLDER:
            return None
        return path_from(self.results_of(name), Path(self.command_in(name).study))

    # What a folder holds

    def contents(self, name: str) -> Analysis | Experiment:
        return self._contents_and_plan(name)[0]

    def plan(self, name: str) -> Plan:
        return self._contents_and_plan(name)[1]

    def _contents_and_plan(self, name: str) -> tuple[Analysis | Experiment, Plan]:
        """Give what a folder holds, and the plan of its jobs.

        For a study, or an experiment on the paper's alignments, this waits for the job that reads
        the data.
        """
        read = None
        if is_study(name):
            read = Path(self.wait_for_study(name))
        elif self.paper.uses_alignments(name):
            read = Path(self.wait_for_statistics())
        key = name, read.stat().st_mtime_ns if read else 0
        if key not in self._read:
            plan = Plan(name, self.on_disk()[1], self.deployment)
            with exit_on_error():
                if read and is_study(name):
                    analysis = _stored_analysis(read)
                    self._read[key] = analysis, plan_study(plan, analysis)
                else:
                    experiment = self.paper.experiment(name, read)
                    self._read[key] = experiment, plan_experiment(plan, experiment.analyses)
        return self._read[key]

    def analyses(self, name: str) -> list[Analysis]:
        contents = self.contents(name)
        return contents.with_alternatives if isinstance(contents, Analysis) else contents.analyses

    def figures(self, name: str) -> Mapping[str, FigureSpec]:
        contents = self.contents(name)
        return figures_of(contents) if isinstance(contents, Analysis) else contents.figures

    def bundles(self, name: str) -> dict[str, list[str]]:
        """List the results in each of the folder's bundles. An experiment bundles only figures."""
        contents = self.contents(name)
        if isinstance(contents, Analysis):
            by_name = bundles_of(contents)
        else:
            by_name = {"figures": figure_files(contents.figures)} if contents.figures else {}
        return {work_file(name, f"{bundle}.zip"): files for bundle, files in by_name.items()}

    def bundle_with(self, name: str, file: str) -> str:
        """The bundle that holds one of the results, such as `figures/times.png`."""
        for bundle, files in self.bundles(name).items():
            if file in files:
                return bundle
        raise InputError(f"{name} has no {file} under its settings.")

    def tables(self, name: str, wanted: Iterable[str] | None = None) -> list[str]:
        """The bundles or files that hold the `wanted` tables of the folder, by default all."""
        contents = self.contents(name)
        if isinstance(contents, Experiment):
            return [_table_of_experiment(name, table) for table in wanted or contents.tables]
        if wanted:
            return list(dict.fromkeys(self.bundle_with(name, f"{table}.tsv") for table in wanted))
        return [
            work_file(name, f"{one}.zip") for one in bundles_of(contents) if one in TABLE_BUNDLES
        ]

    def tables_of_figures(self, name: str) -> list[str]:
        wanted = (table for figure in self.figures(name).values() for table in figure.tables)
        return self.tables(name, dict.fromkeys(wanted))

    def results_of(self, name: str) -> Path:
        return self.on_disk()[0] / name

    def journal_of(self, name: str) -> Path:
        return self.on_disk()[1] / name / JOURNAL

    # What a folder depends on

    def sources(self, name: str) -> list[Path]:
        """The files that a person wrote for the folder. The example is written by a rule."""
        if name not in self._sources:
            self._sources[name] = self._find_sources(name)
        return self._sources[name]

    def _find_sources(self, name: str) -> list[Path]:
        if name == EXAMPLE:
            return []
        if name == COMMAND_FOLDER:
            return self.command.files_if_readable()
        with exit_on_error():
            return self.command.files() if is_study(name) else self.paper.sources()

    def source_inputs(self, name: str) -> list[str]:
        if name == EXAMPLE:
            files = "study.yaml", "alignments.tsv", *ALIGNMENT_FILES
            return [f"<results>/example/study/{file}" for file in files]
        return _as_inputs(self.sources(name))

    def alignments(self) -> list[str]:
        """The paper's alignments, as inputs."""
        if self.paper.alignment_folder() is None:
            return [f"<results>/alignments/{name}" for name in self.paper.alignment_names]
        return _as_inputs(self.paper.alignment_files())

    def region_counts(self, name: str) -> list[str]:
        """The files of the jobs that read a study's large VCFs."""
        if name not in self._regions:
            self._regions[name] = [] if name == EXAMPLE else self.command.regions()
        return [
            work_file(name, f"regions/{file}-{number}.npz") for file, number in self._regions[name]
        ]

    def settings(self, name: str) -> dict[str, Any]:
        """All that the folder's results depend on."""
        if name not in self._settings:
            files = self.sources(name)
            asked: Any = self.command if name == COMMAND_FOLDER else None
            if not is_study(name):
                uses_alignments = self.paper.uses_alignments(name)
                files = files + (self.paper.alignment_files() if uses_alignments else [])
                asked = [self.config.seed, self.config.alignments if uses_alignments else None]
            self._settings[name] = {
                "code": digest(package_fingerprint(), files_fingerprint(SCRIPTS.glob("*.py"))),
                "versions": all_versions(),
                "asked": as_data(asked),
                "data": digest([[path.name, _state_of(path)] for path in files]),
            }
        return self._settings[name]

    def settings_file(self, name: str) -> str:
        """Name the folder's settings file, whose name holds a hash of the settings.

        A folder has only one such file, so any change of settings leaves the wanted file missing.
        """
        is_new = name not in self._settings
        path = self._settings_path(name)
        is_stale = not path.exists() and any(path.parent.glob("settings-*.json"))
        if is_new and is_stale and name != COMMAND_FOLDER:
            self.progress.tell(
                f"{self.results_of(name)} is out of date: its data, settings, code or libraries "
                "have changed. Asking for its target by name always brings it up to date."
            )
        return work_file(name, path.name)

    def _settings_path(self, name: str) -> Path:
        return self.on_disk()[1] / name / f"settings-{digest(self.settings(name))}.json"

    # The targets

    def target(self, find_name: Callable[[], str]) -> list[Callable[[Any], list[str]]]:
        """Make the input functions of a target.

        Snakemake remakes a missing file only if a target or a job that must run asks for it. So a
        target names the files of each step: the study as read, the bundles, and every published
        file. The last two steps may have to wait for a checkpoint.
        """

        def as_input(step: Callable[[str], list[str]]) -> Callable[[Any], list[str]]:
            return lambda wildcards: step(find_name())

        steps = self._settings_and_study, self._computed_files, self._published_files
        return list(map(as_input, steps))

    def _settings_and_study(self, name: str) -> list[str]:
        """Register the target, and name its settings files and the outputs of reading its study.

        The target is refused if a user's own file has the name of a result.
        """
        parts = self.paper.parts(name)
        if is_study(name) and name != COMMAND_FOLDER and name not in self._targets:
            with exit_on_error():  # Publishing would refuse the same, but only after all the work.
                folder = ResultsFolder(self.results_of(name), self.journal_of(name))
                folder.refuse_unless_free(files_always_written(is_validation=False), force=False)
        for part in (name, *parts):
            self.progress.expect(part, None)
        read = [work_file(name, file) for file in _OUTPUTS_OF_READING] if is_study(name) else []
        return [self.expect_report(name), *map(self.settings_file, parts), *read]

    def _computed_files(self, name: str) -> list[str]:
        """Once the study is read, report that, and name the bundles and other computed files."""
        plans = [self.plan(folder) for folder in (name, *self.paper.parts(name))]
        send_event("read")
        files: list[str] = []
        for plan in plans:
            self.progress.expect(plan.folder, plan)
            contents = self.contents(plan.folder)
            files += self.bundles(plan.folder)
            if isinstance(contents, Experiment):
                files += [f"<results>/{plan.folder}/{file}" for file in contents.unbundled_files]
            elif is_first_run() and plan.jobs_left():
                files.append(plan.file("compiled"))
        return files

    def _published_files(self, name: str) -> list[str]:
        """Name the files that are published from the bundles.

        One job publishes all of a folder's files. A file that is lost later gets a job of its own.
        """
        if name == COMMAND_FOLDER:  # `dpplib run` publishes the bundles itself.
            return []
        files = []
        for folder in filter(self.bundles, (name, *self.paper.parts(name))):
            files.append(self.wait_for_publishing(folder))
            for in_bundle in self.bundles(folder).values():
                files += [f"<results>/{folder}/{file}" for file in in_bundle]
        return files

    def expect_report(self, name: str) -> str:
        """Note that the run should end with this folder's findings. Returns its settings file."""
        file = self.settings_file(name)
        if name not in self._targets:
            self._targets.append(name)
            folder, settings = self.results_of(name), self._settings_path(name)
            send_event("expected", folder=str(folder), settings=str(settings))
        return file

    def print_endings(self) -> None:
        for name in () if is_listened_to() else self._targets:
            print(ending_of_target(self.results_of(name), self._settings_path(name)), flush=True)


def is_study(name: str) -> bool:
    return bool(re.fullmatch(STUDY_FOLDERS, name))


def _table_of_experiment(name: str, table: str) -> str:
    # The points of the figures are too many for a TSV file. Each figure has the points that it
    # shows beside it.
    if table == "points":
        return work_file(name, "points.parquet")
    return f"<results>/{name}/tables/{table}.tsv"


def _stored_analysis(study: Path) -> Analysis:
    try:
        return read_analysis(study)
    except UnusableFileError as error:
        raise error.after_removing() from None


def _state_of(path: Path) -> Any:
    """Give a value that changes with the file: a small one's hash, or else its size and times."""
    status = path.stat()
    if status.st_size <= _HASHED_UP_TO_BYTES:
        with suppress(OSError):  # The job that reads an unreadable file will report it.
            return hashlib.sha256(path.read_bytes()).hexdigest()
    return [status.st_size, status.st_mtime_ns, status.st_ctime_ns]


def _as_inputs(paths: Sequence[Path]) -> list[str]:
    """Turn paths into a rule's inputs, leaving out those that Snakemake can't take.

    It would misread a name with braces or angle brackets, and refuse a file dated in the future. A
    change to such a file is still noticed, through the folder's settings.
    """
    plain = (path for path in paths if not re.search("[{}<>]", str(path)))
    return [str(path) for path in plain if path.stat().st_mtime <= time.time()]
