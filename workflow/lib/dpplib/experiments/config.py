"""The keys of Snakemake's --config. The JSON schema is generated from these."""

import difflib
import re
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Annotated, Any, Literal

import yaml
from pydantic import BaseModel, BeforeValidator, ConfigDict, Field

from dpplib.options import Grouping
from dpplib.study_files.schema import AnyCase, Integer, validate

Text = Annotated[str, BeforeValidator(str)]

_PATH_KEYS = ("alignments", "study", "results", "work")


class WorkflowConfig(BaseModel):
    """Settings of the Snakemake targets."""

    model_config = ConfigDict(extra="forbid", frozen=True)

    scale: Annotated[Literal["paper", "quick", "tiny"], AnyCase] = Field(
        description="The paper's sizes, a small version, or one just big enough to test."
    )
    grouping: Annotated[Grouping, AnyCase] = Field(
        description="Of the paper's experiments: as its program ran, or as its text states."
    )
    seed: Integer = Field(ge=0, description="Of the experiments; a study has its own.")
    alignments: Text | None = Field(
        default=None, description="A folder with the empirical alignments, or `download`."
    )
    study: Text | None = Field(default=None, description="The file for the target `study`.")
    results: Text = Field(description="The folder for all results.")
    work: Text | None = Field(
        default=None, description="For intermediate files. Default: RESULTS/work."
    )
    dpplib_command: Text | None = Field(
        default=None, description="Private: `dpplib run` hands over its options in this file."
    )

    @property
    def variant(self) -> str:
        """The name of the results' own folder."""
        return self.scale + ("_stated" if self.grouping == "stated" else "")


def read_config(
    given: Mapping[str, Any],
    *,
    defaults: Path,
    files: Iterable[Path],
    arguments: Sequence[str],
    shared: bool,
) -> WorkflowConfig:
    """Check Snakemake's config, which came from `files` and from the `--config` `arguments`.

    A config that is `shared` with another workflow may have that workflow's keys. They are ignored,
    unless they look like misspellings of ours.
    """
    # A module that is given a config skips `configfile`, so the defaults are added here.
    config = yaml.safe_load(defaults.read_bytes()) | dict(given)
    config |= _paths_as_typed(given, [defaults, *map(Path, files)], arguments)
    if shared:
        ours = WorkflowConfig.model_fields
        config = {k: v for k, v in config.items() if difflib.get_close_matches(k, ours, cutoff=0.8)}
    return validate(WorkflowConfig, config, lambda keys: "In the workflow's config")


def _paths_as_typed(
    config: Mapping[str, Any], files: Iterable[Path], arguments: Sequence[str]
) -> dict[str, str]:
    """Recover paths as typed, since Snakemake reads 2026_12_20, 007 or 1.10 as a number."""
    numbers = [key for key in _PATH_KEYS if isinstance(config.get(key), int | float)]
    typed: dict[str, Any] = {}
    for file in files if numbers else ():
        typed |= yaml.load(file.read_bytes(), yaml.BaseLoader) or {}
    typed |= dict(argument.split("=", maxsplit=1) for argument in arguments)
    # Skip text that the number can't have come from, such as a default path.
    return {key: typed[key] for key in numbers if re.match(r"[-+.\d]", typed.get(key, ""))}
