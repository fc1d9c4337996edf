"""A study as a step's input, and the record of how a result was made."""

import hashlib
import json
import platform
from dataclasses import asdict
from importlib.metadata import version
from typing import Any

from dpplib._version import __version__
from dpplib.data.study import Settings, Study
from dpplib.model.model import Model
from dpplib.runtime.bundles import Bundle
from dpplib.runtime.steps import Given

RESULTS_FORMAT = 1

_LIBRARIES = ("numpy", "scipy", "numba", "msprime", "pandas", "matplotlib", "snakemake")


def give_study(study: Study) -> Given:
    return Given(
        **vars(study)
        | {
            "models": {name: model.to_dict() for name, model in study.models.items()},
            "settings": asdict(study.settings),
        }
    )


def take_study(bundle: Bundle) -> Study:
    values = dict(bundle)
    values["models"] = {name: Model.from_dict(model) for name, model in values["models"].items()}
    values["settings"] = Settings(**values["settings"])
    return Study(**values)


def versions() -> dict[str, str]:
    ours = {"dpplib": __version__, "python": platform.python_version()}
    return ours | {name: version(name) for name in _LIBRARIES}


def describe_study(study: Study, settings: dict[str, Any]) -> dict[str, Any]:
    """`settings` are as used, defaults filled in."""
    return {
        "name": study.name,
        "pairs": study.layout.pairs,
        "time_unit": study.time_unit,
        "settings": settings,
        "priors": {name: priors_of(model) for name, model in study.models.items()},
        "inputs": study.checksums,
    }


def priors_of(model: Model) -> dict[str, Any]:
    return {key: value for key, value in model.to_dict().items() if key != "layout"}


def provenance(command: str, **values: Any) -> dict[str, Any]:
    return {"format": RESULTS_FORMAT, "command": command, "versions": versions(), **values}


def digest(*values: Any) -> str:
    return hashlib.sha256(json.dumps(values, sort_keys=True).encode()).hexdigest()[:20]


def to_json(record: dict[str, Any]) -> bytes:
    return (json.dumps(record, indent=1, ensure_ascii=False) + "\n").encode()
