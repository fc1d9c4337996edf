"""What the Snakefile asks of the package."""

import re
from collections.abc import Callable
from functools import cache, cached_property
from pathlib import Path
from typing import Any

from dpplib.data.download import download
from dpplib.data.load import load_study
from dpplib.data.reading import Reading
from dpplib.data.sheets import read_sheet, to_tsv
from dpplib.data.study import statistics_table
from dpplib.errors import InputError
from dpplib.experiments.config import check_config
from dpplib.experiments.plans import Experiments, read_yaml
from dpplib.pipeline.analysis import plan_run, settle_method
from dpplib.pipeline.folder import publish
from dpplib.pipeline.forecast import forecast
from dpplib.pipeline.rejection import prior_draws
from dpplib.runtime.bundles import DamagedBundleError, StoredBundle, atomic_write
from dpplib.runtime.steps import Step
from dpplib.runtime.store import Store

_DOWNLOAD = "download"


class Targets:
    """Plans a target when it is first asked for, and says how long it should take."""

    def __init__(self, config: dict[str, Any], folder: Path, tell: Callable[[str], None]) -> None:
        self.config, self._folder, self._tell = check_config(config), folder, tell
        self.work = self.config.work or f"{self.config.results}/work"
        self._store = Store(Path(self.work))
        self._definitions = read_yaml(folder / "experiments.yaml")
        self.experiment = cache(self._experiment)
        self.study = cache(self._study)

    def parts(self, name: str) -> list[str]:
        """The experiments that a target draws on, which may be just itself."""
        return self._definitions[name].get("experiments", [name])

    def uses_alignments(self, name: str) -> bool:
        kinds = {self._definitions[part]["kind"] for part in self.parts(name)}
        return bool(self.config.alignments and kinds & {"empirical", "methods"})

    def _experiment(self, name: str, observed: str | None, cores: int | None) -> str:
        """The bundle with the experiment's files."""
        experiments = Experiments(self._folder, self.config, Path(observed) if observed else None)
        goals = [experiments.plan(part) for part in dict.fromkeys([name, *self.parts(name)])]
        return self._prepare(name, goals, cores)

    def _study(self, path: str, cores: int | None) -> str:
        study = settle_method(load_study(Path(path)))
        for message in (*study.notes, *study.warnings):
            self._tell(message)
        is_rejection = study.settings.method == "rejection"
        sizes = self._store.sizes_asked("draws", prior_draws(study)) if is_rejection else []
        return self._prepare(study.name, [plan_run(study, sizes).goal], cores)

    def _prepare(self, name: str, goals: list[Step], cores: int | None) -> str:
        left, damaged = self._store.prepare(goals)
        for path in damaged:
            self._tell(f"{DamagedBundleError(path)} It is made again where needed.")
        self._tell(f"{name}: {forecast(left, cores)}")
        return f"{self.work}/{goals[0].name}.zip"

    @property
    def study_name(self) -> str:
        """Of the results' folder: the file's own folder and name, as many are `study.yaml`."""
        if self.config.study is None:
            raise InputError("The target `study` needs a file: add --config study=FILE.")
        path = Path(self.config.study).resolve()
        return re.sub(r"[^\w-]+", "_", f"{path.parent.name}_{path.stem}")

    @cached_property
    def captions(self) -> dict[str, str]:
        figures = read_yaml(self._folder / "figures.yaml")
        return {
            name: spec["caption"]
            for experiment in self._definitions
            for name, spec in figures.get(experiment, {}).items()
        }

    def alignment_files(self) -> list[str]:
        """So that a changed alignment makes its statistics again."""
        if self.config.alignments in (None, _DOWNLOAD):
            return []
        paths = (Path(str(self.config.alignments), name) for name in self._checksums())
        return [str(path) for path in paths if path.exists()]

    def _checksums(self) -> dict[str, str]:
        path = self._folder / self._definitions["data"]["checksums"]
        sheet = read_sheet(Reading(), path, required=["file", "sha256"])
        return {cells["file"]: cells["sha256"] for _, cells in sheet.rows}

    def write_statistics(self, output: str) -> None:
        source, data = self.config.alignments, self._definitions["data"]
        if source is None:
            raise InputError("Name the alignments: add --config alignments=DIR, or =download.")
        folder = Path(self.config.results, "alignments") if source == _DOWNLOAD else Path(source)
        if source == _DOWNLOAD:
            download(data["url"], self._checksums(), folder)
        study = load_study(self._folder / data["study"], sequences=folder)
        assert study.observed is not None
        with atomic_write(Path(output)) as file:
            file.write(data["credit"].encode())
            file.write(to_tsv(statistics_table(study.layout, study.observed), digits=None))


def unpack_files(bundle: str, folder: str) -> None:
    publish(StoredBundle(Path(bundle)), Path(folder))
