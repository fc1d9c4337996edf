"""The work folder: each step's recipe and, once it has run, its result."""

import importlib
import json
from collections.abc import Iterable
from pathlib import Path

from dpplib.errors import RunError
from dpplib.runtime.bundles import (
    DamagedBundleError,
    StoredBundle,
    atomic_write,
    discarding_damaged,
    write_bundle,
)
from dpplib.runtime.fingerprint import code_fingerprint
from dpplib.runtime.steps import Given, Step, in_order

RECIPE_FORMAT = 1


class Store:
    def __init__(self, folder: Path) -> None:
        self.folder = folder

    def result_path(self, name: str) -> Path:
        return self.folder / f"{name}.zip"

    def recipe_path(self, name: str) -> Path:
        return self.folder / "recipes" / f"{name}.json"

    def read(self, step: Step | Given) -> StoredBundle:
        return StoredBundle(self.result_path(step.name))

    def prepare(self, goals: Iterable[Step]) -> tuple[list[Step], list[Path]]:
        """Write the recipes. Returns the steps left to run, and the damaged results removed."""
        goals = list(goals)
        nodes = in_order(goals)
        paths = [self.result_path(node.name) for node in nodes]
        damaged = [path for path in paths if _is_damaged(path)]
        for path in damaged:
            path.unlink()
        for node, path in zip(nodes, paths, strict=True):
            if isinstance(node, Given):
                _write_if_changed(path, node.content)
            else:
                recipe = {"format": RECIPE_FORMAT, **node.recipe, "seconds": node.cpu_seconds}
                _write_if_changed(self.recipe_path(node.name), json.dumps(recipe).encode())
        return self._left_to_run(goals, nodes), damaged

    def _left_to_run(self, goals: list[Step], nodes: list[Step | Given]) -> list[Step]:
        needed = {goal.name for goal in goals}
        left = []
        for node in reversed(nodes):
            missing = not self.result_path(node.name).exists()
            if isinstance(node, Step) and node.name in needed and missing:
                needed.update(source.name for source in node.sources())
                left.append(node)
        return left[::-1]

    def sizes_asked(self, kind: str, size: int) -> list[int]:
        """Each size asked for here that topped all before it.

        Shards end at these too, so that asking for more keeps a last, short shard.
        """
        path = self.folder / f"{kind}.json"
        try:
            sizes = json.loads(path.read_bytes())["sizes"]
        except (OSError, ValueError):
            sizes = []
        if size > max(sizes, default=0):
            sizes.append(size)
            _write_if_changed(path, json.dumps({"format": RECIPE_FORMAT, "sizes": sizes}).encode())
        return sizes

    def execute(self, name: str) -> None:
        """Run one prepared step, whose inputs exist."""
        recipe = json.loads(self.recipe_path(name).read_bytes())
        if recipe["code"] != code_fingerprint(recipe["module"]):
            raise RunError("dpplib changed while it was running. Run the same command again.")
        function = getattr(importlib.import_module(recipe["module"]), recipe["function"])
        with discarding_damaged():
            inputs = {key: self._load(value) for key, value in recipe["inputs"].items()}
            result = function(**inputs, **recipe["settings"])
        with atomic_write(self.result_path(name)) as file:
            write_bundle(file, result)

    def compute(self, goal: Step) -> StoredBundle:
        """Run all that `goal` needs in this process, one step after another."""
        for step in self.prepare([goal])[0]:
            self.execute(step.name)
        return self.read(goal)

    def _load(self, names: str | list[str]) -> StoredBundle | list[StoredBundle]:
        if isinstance(names, list):
            return [StoredBundle(self.result_path(name)) for name in names]
        return StoredBundle(self.result_path(names))


def _is_damaged(path: Path) -> bool:
    try:
        StoredBundle(path)
    except DamagedBundleError:
        return True
    except FileNotFoundError:
        pass
    return False


def _write_if_changed(path: Path, content: bytes) -> None:
    if not (path.exists() and path.read_bytes() == content):
        with atomic_write(path) as file:
            file.write(content)
