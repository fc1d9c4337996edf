import ast
import inspect
import re
import tomllib
from graphlib import TopologicalSorter
from pathlib import Path

import yaml

import dpplib
from builders import ROOT
from dpplib.curves.choice import METHODS

PACKAGE = Path(dpplib.__file__).parent


def imports_among(folder):
    """For each package or module in the folder, the others there that it imports."""
    prefix = re.escape(".".join(folder.relative_to(PACKAGE.parent).parts))
    imports = {}
    for path in folder.rglob("*.py"):
        own = path.relative_to(folder).parts[0].removesuffix(".py")
        found = re.findall(rf"^\s*from {prefix}(?:\.| import )(\w+)", path.read_text("utf-8"), re.M)
        imports.setdefault(own, set()).update(set(found) - {own})
    return imports


def test_imports_point_one_way():
    imports = imports_among(PACKAGE)
    TopologicalSorter(imports).prepare()  # which refuses a cycle
    assert not any("cli" in imported for own, imported in imports.items() if own != "__main__")
    assert not {"study", "curves", "posterior"} & imports["model"]
    TopologicalSorter(imports_among(PACKAGE / "curves")).prepare()


def test_only_curves_knows_their_methods():
    methods = "|".join(METHODS)
    for path in [*PACKAGE.rglob("*.py"), *(ROOT / "workflow/scripts").glob("*.py")]:
        if not path.is_relative_to(PACKAGE / "curves"):
            assert not re.search(rf"curves\.(methods\.)?({methods})\b", path.read_text("utf-8")), (
                path
            )


def test_nothing_assigns_to_snakemake_or_numba():
    for path in [*(ROOT / "workflow").rglob("*.py"), *(ROOT / "tests").rglob("*.py")]:
        nodes = list(ast.walk(ast.parse(path.read_text("utf-8"))))
        theirs = {"_numba", "dispatcher", "compiled"} | {
            (alias.asname or alias.name).partition(".")[0]
            for node in nodes
            if isinstance(node, ast.Import | ast.ImportFrom)
            for alias in node.names
            if (getattr(node, "module", None) or alias.name).startswith(("numba", "snakemake"))
        }
        for node in nodes:
            if isinstance(node, ast.Attribute) and isinstance(node.ctx, ast.Store):
                assert ast.unparse(node).partition(".")[0] not in theirs, (path, node.lineno)


def test_each_public_function_documents_its_arguments():
    for function in (getattr(dpplib, name) for name in dpplib.__all__):
        if inspect.isfunction(function):
            text = inspect.getdoc(function)
            assert "Returns:" in text and f"dpplib.{function.__name__}(" in text
            for name in inspect.signature(function).parameters:
                assert f"\n    {name}: " in text, (function.__name__, name)


def test_the_rules_touch_nothing_private_of_snakemake():
    for path in [ROOT / "Snakefile", *(ROOT / "workflow").rglob("*.smk")]:
        assert not re.search(r"workflow\.(scheduler|_)|\._[a-z]", path.read_text()), path


def test_the_conda_environment_stands_alone_with_the_pinned_versions():
    *_, pip = yaml.safe_load((ROOT / "envs/dpplib.yaml").read_text())["dependencies"]
    assert set(pip["pip"]) <= set((ROOT / "envs/requirements.txt").read_text().splitlines())
    needed = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["dependencies"]
    assert {re.match(r"[\w-]+", line)[0] for line in needed} == {
        line.partition("==")[0] for line in pip["pip"]
    }
