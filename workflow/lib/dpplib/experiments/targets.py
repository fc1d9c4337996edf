"""What the Snakefile asks of the package."""

import re
from collections.abc import Callable
from functools import cache, cached_property
from pathlib import Path
from typing import Any

from dpplib.data.load import load_study
from dpplib.errors import InputError
from dpplib.experiments.config import check_config
from dpplib.experiments.plans import Experiments, read_yaml
from dpplib.experiments.statistics import read_checksums
from dpplib.pipeline.analysis import plan_run, settle_method
from dpplib.pipeline.forecast import forecast
from dpplib.pipeline.rejection import prior_draws
from dpplib.runtime.bundles import DamagedBundleError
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
        self._bundles: dict[str, str] = {}
        self.study = cache(self._study)

    def parts(self, name: str) -> list[str]:
        """The experiments that a target draws on, which may be just itself."""
        return self._definitions[name].get("experiments", [name])

    def uses_alignments(self, name: str) -> bool:
        kinds = {self._definitions[part]["kind"] for part in self.parts(name)}
        return bool(self.config.alignments and kinds & {"empirical", "methods"})

    def experiment(self, name: str, observed: str | None, cores: int | None) -> str:
        """The bundle with the experiment's files. Its parts are planned, and timed, with it."""
        if name not in self._bundles:
            plans = Experiments(self._folder, self.config, Path(observed) if observed else None)
            goals = {part: plans.plan(part) for part in dict.fromkeys([name, *self.parts(name)])}
            bundles = self._prepare(", ".join(self.parts(name)), list(goals.values()), cores)
            self._bundles.update(zip(goals, bundles, strict=True))
        return self._bundles[name]

    def _study(self, path: str, cores: int | None) -> str:
        study = settle_method(load_study(Path(path)))
        for message in (*study.notes, *study.warnings):
            self._tell(message)
        is_rejection = study.settings.method == "rejection"
        sizes = self._store.sizes_asked("draws", prior_draws(study)) if is_rejection else []
        return self._prepare(study.name, [plan_run(study, sizes).goal], cores)[0]

    def _prepare(self, name: str, goals: list[Step], cores: int | None) -> list[str]:
        left, damaged = self._store.prepare(goals)
        for path in damaged:
            self._tell(f"{DamagedBundleError(path)} It is made again where needed.")
        self._tell(f"{name}: {forecast(left, cores)}")
        return [f"{self.work}/{goal.name}.zip" for goal in goals]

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
        options = self.statistics_options()
        if options["url"]:
            return []
        paths = (
            Path(options["folder"], name) for name in read_checksums(Path(options["checksums"]))
        )
        return [str(path) for path in paths if path.exists()]

    def statistics_options(self) -> dict[str, Any]:
        """Those of `write_statistics`."""
        source, data = self.config.alignments, self._definitions["data"]
        if source is None:
            raise InputError("Name the alignments: add --config alignments=DIR, or =download.")
        fetch = source == _DOWNLOAD
        if not (fetch or Path(source).is_dir()):
            raise InputError(f"alignments is {source}, which is neither a folder nor {_DOWNLOAD}.")
        return {
            "study": str(self._folder / data["study"]),
            "folder": f"{self.config.results}/alignments" if fetch else source,
            "url": data["url"] if fetch else None,
            "checksums": str(self._folder / data["checksums"]),
            "credit": data["credit"],
        }
