"""Where the Snakefile finds the paper's experiments and data, under one config.

An experiment's folder is named `VARIANT/EXPERIMENT`, as in `quick_stated/validation`.
"""

import re
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

from dpplib.errors import InputError, exit_on_error
from dpplib.experiments.config import WorkflowConfig
from dpplib.experiments.definitions import read_experiment, read_yaml
from dpplib.experiments.experiment import Experiment, Variant
from dpplib.text.download import read_checksums
from dpplib.text.reading import find_file

STATISTICS_REPORT = "empirical_statistics"  # the folder of the target of that name


@dataclass
class Paper:
    config: WorkflowConfig
    folder: Path  # It holds experiments.yaml, and the studies that the file names.

    @property
    def definitions(self) -> dict[str, Any]:
        return read_yaml(self.folder / "experiments.yaml")

    def file(self, key: str) -> str:
        """A file that experiments.yaml names under `data`."""
        return str(self.folder / self.definitions["data"][key])

    def folders(self, *kinds: str) -> str:
        """A regular expression for the folders of the experiments of those kinds."""
        names = [name for name, entry in self.definitions.items() if entry.get("kind") in kinds]
        return f"(paper|quick|tiny)(_stated)?/({'|'.join(names)})"

    def experiment(self, name: str, statistics: Path | None) -> Experiment:
        """Read a folder's experiment, with those `statistics` in place of the stored ones."""
        variant, experiment = name.split("/")
        scale, _, grouping = variant.partition("_")
        chosen = Variant(scale, "stated" if grouping else "legacy", self.config.seed)
        return read_experiment(self.folder, experiment, chosen, statistics)

    def parts(self, name: str) -> list[str]:
        """The folders of the experiments that a comparison draws on."""
        if not re.fullmatch(self.folders("comparison"), name):
            return []
        variant, experiment = name.split("/")
        return [f"{variant}/{part}" for part in self.definitions[experiment]["experiments"]]

    def sources(self) -> list[Path]:
        """List the files that define the experiments.

        config.yaml is left out, because its values enter a folder's settings directly.
        """
        tables = {path for path in self.folder.rglob("*") if path.suffix in (".yaml", ".tsv")}
        return sorted(tables - {self.folder / "config.yaml"})

    def uses_alignments(self, name: str) -> bool:
        """Whether the folder's statistics are computed from the alignments."""
        has_data = re.fullmatch(self.folders("empirical", "methods"), name)
        return name == STATISTICS_REPORT or bool(self.config.alignments and has_data)

    def statistics_table(self, name: str) -> str:
        return "<results>/statistics.tsv" if self.uses_alignments(name) else self.file("statistics")

    @cached_property
    def alignment_names(self) -> list[str]:
        return list(read_checksums(Path(self.file("checksums"))))

    def alignment_folder(self) -> Path | None:
        """Where the paper's alignments are; None if they are to be downloaded."""
        given = self.config.alignments
        with exit_on_error():
            if given is None:
                raise InputError("Name the alignments: add --config alignments=DIR, or =download.")
            if given != "download" and not Path(given).is_dir():
                raise InputError(f"alignments is {given}, which is neither a folder nor download.")
        return None if given == "download" else Path(given).absolute()

    def alignment_files(self) -> list[Path]:
        """List the alignments in the user's folder. The job that reads them names absent ones."""
        folder = self.alignment_folder()
        found = (find_file(name, folder) for name in self.alignment_names) if folder else []
        return [path for path in found if path]
