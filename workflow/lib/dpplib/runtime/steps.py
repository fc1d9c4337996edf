"""Work as a graph of steps, each named by a hash of everything its result depends on.

A result that exists under its name is therefore current: a change of data, prior, seed or code
renames exactly the steps that it affects.
"""

import hashlib
import io
import json
from collections.abc import Callable, Iterable, Iterator
from typing import Any

from dpplib.runtime.bundles import Bundle, write_bundle
from dpplib.runtime.fingerprint import code_fingerprint


class Given:
    """Values known when planning, such as a model. Steps take it as they take another step."""

    stage = "given"

    def __init__(self, **values: Any) -> None:
        file = io.BytesIO()
        write_bundle(file, values)
        self.content = file.getvalue()
        self.name = f"{self.stage}/{_digest(self.content)}"


class Step:
    """A call of `function`, which returns a Bundle, by the workflow rule named after it.

    An argument that is a Step or Given arrives as its Bundle, and a list of them as a list of
    Bundles. Any other argument must be JSON data. `cpu_seconds` is an estimate, for progress.
    """

    def __init__(
        self, function: Callable[..., Bundle], /, *, cpu_seconds: float = 1.0, **arguments: Any
    ) -> None:
        self.stage = function.__name__
        self.cpu_seconds = cpu_seconds
        self.inputs = {name: value for name, value in arguments.items() if _is_input(value)}
        self.recipe: dict[str, Any] = {
            "module": function.__module__,
            "function": function.__name__,
            "code": code_fingerprint(function.__module__),
            "inputs": {
                name: [item.name for item in value] if isinstance(value, list) else value.name
                for name, value in self.inputs.items()
            },
            "settings": {key: value for key, value in arguments.items() if key not in self.inputs},
        }
        self.name = f"{self.stage}/{_digest(json.dumps(self.recipe, sort_keys=True).encode())}"

    def sources(self) -> Iterator["Step | Given"]:
        for value in self.inputs.values():
            yield from value if isinstance(value, list) else [value]


def in_order(goals: Iterable[Step | Given]) -> list[Step | Given]:
    """The goals and all they need, each once and after its sources."""
    found: dict[str, Step | Given] = {}

    def visit(node: Step | Given) -> None:
        if node.name not in found:
            for source in node.sources() if isinstance(node, Step) else ():
                visit(source)
            found[node.name] = node

    for goal in goals:
        visit(goal)
    return list(found.values())


def _is_input(value: Any) -> bool:
    first = value[0] if isinstance(value, list) and value else value
    return isinstance(first, Step | Given)


def _digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()[:20]
