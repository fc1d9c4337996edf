import ast
import inspect
import re
import tomllib
from collections import Counter
from pathlib import Path

import yaml

import dpplib
from builders import ROOT

LAYERS = (
    "runtime model summaries text formats study_files sites study simulate plots curves posterior "
    "checks validation report examples pipeline experiments planning launch _api cli"
)
PACKAGE = Path(dpplib.__file__).parent
RULE_FILES = sorted((ROOT / "workflow/rules").glob("*.smk"))


def test_imports_point_one_way():
    layers = LAYERS.split()
    for position, layer in enumerate(layers):
        for path in (PACKAGE / layer).rglob("*.py"):
            imported = set(
                re.findall(r"^\s*from dpplib\.(\w+)", path.read_text("utf-8"), re.MULTILINE)
            )
            assert not imported & set(layers[position + 1 :]), path


def test_no_folder_is_a_heap():
    assert max(Counter(path.parent for path in PACKAGE.rglob("*.py")).values()) <= 20
    assert {path.parent.name for path in PACKAGE.glob("*/__init__.py")} == set(LAYERS.split())


def test_the_posterior_knows_nothing_of_where_a_curve_came_from():
    for path in (PACKAGE / "posterior").rglob("*.py"):
        assert not re.search(
            r"curves\.(learned|likelihood|averaged|gene_trees)", path.read_text("utf-8")
        ), path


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


def test_every_stage_is_a_rule_of_its_own():
    scripts = []
    for path in RULE_FILES:
        text = path.read_text()
        assert "use rule" not in text and "directory(" not in text
        for name, body in re.findall(r"^(?:rule|checkpoint) (\w+):\n((?:(?: .*)?\n)+)", text, re.M):
            assert body.startswith('    """'), name
            if name.startswith("unpack_"):  # they only copy a file
                continue
            for directive in ("output", "log", "benchmark", "conda", "resources"):
                assert f"\n    {directive}:\n" in body, (name, directive)
            assert re.search(r"output:\n +\w+=", body), name
            assert f'"../scripts/{name}.py"' in body
            scripts.append(name)
    written = [path.stem for path in (ROOT / "workflow/scripts").glob("*.py")]
    assert sorted([*scripts, "job"]) == sorted(written)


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
