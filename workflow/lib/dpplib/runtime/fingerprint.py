"""A hash of the code behind a module, so that an edit anywhere beneath it is noticed."""

import ast
import hashlib
from functools import cache
from pathlib import Path

_ROOT = Path(__file__).parents[2]


@cache
def code_fingerprint(module: str) -> str:
    """Covers `module` and all it imports from dpplib; comments and docstrings don't count."""
    digests: dict[str, str] = {}
    pending = [module]
    while pending:
        name = pending.pop()
        if name not in digests:
            digests[name], imported = _scan(name)
            pending.extend(imported)
    return hashlib.sha256(repr(sorted(digests.items())).encode()).hexdigest()[:16]


def _source(module: str) -> Path:
    return _ROOT.joinpath(*module.split(".")).with_suffix(".py")


@cache
def _scan(module: str) -> tuple[str, tuple[str, ...]]:
    tree = ast.parse(_source(module).read_bytes())
    imported = []
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            imported += [alias.name for alias in node.names]
        elif isinstance(node, ast.ImportFrom) and node.module:
            imported += [node.module, *(f"{node.module}.{alias.name}" for alias in node.names)]
        elif isinstance(node, ast.Module | ast.FunctionDef | ast.ClassDef) and ast.get_docstring(
            node
        ):
            del node.body[0]
    ours = tuple(name for name in imported if name.startswith("dpplib.") and _source(name).exists())
    return hashlib.sha256(ast.dump(tree).encode()).hexdigest(), ours
