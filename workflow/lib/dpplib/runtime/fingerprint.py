"""A hash of the code behind a module, so that an edit anywhere beneath it is noticed."""

import hashlib
import re
from functools import cache
from pathlib import Path
from types import CodeType

_ROOT = Path(__file__).parents[2]
_IMPORT = re.compile(r"^\s*(?:from|import) (dpplib[\w.]*)(?: import (\([^)]*\)|.*))?", re.MULTILINE)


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
    """By way of bytecode: every job does this, and a syntax tree takes five times as long."""
    text = _source(module).read_text("utf-8")
    imported = []
    for origin, names in _IMPORT.findall(text):
        imported += [origin, *(f"{origin}.{name}" for name in re.findall(r"\w+", names))]
    meaning = _meaning(compile(text, module, "exec", dont_inherit=True, optimize=2))
    ours = tuple(name for name in imported if _source(name).exists())
    return hashlib.sha256(repr(meaning).encode()).hexdigest(), ours


def _meaning(value: object) -> object:
    """Of a constant, without line numbers or the order of sets."""
    if isinstance(value, CodeType):
        names = value.co_name, value.co_names, value.co_varnames, value.co_exceptiontable
        return value.co_code, names, [_meaning(constant) for constant in value.co_consts]
    return sorted(map(repr, value)) if isinstance(value, frozenset) else value
