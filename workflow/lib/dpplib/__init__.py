"""Did pairs of populations split at the same time, and when?

The names in `__all__` are the public API; docs/python.md describes them. Every submodule is
private, and may change in any release.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from dpplib import errors
from dpplib._version import __version__
from dpplib.errors import DataWarning, InputError, RunError

if TYPE_CHECKING:
    from dpplib._api.analyses import run, validate
    from dpplib._api.draws import simulate_draws
    from dpplib._api.priors import prior
    from dpplib._api.results import figure, prob, read_results
    from dpplib._api.studies import check, convert, init, stats

__all__ = [
    "DataWarning",
    "InputError",
    "RunError",
    "__version__",
    "check",
    "convert",
    "figure",
    "init",
    "prior",
    "prob",
    "read_results",
    "run",
    "simulate_draws",
    "stats",
    "validate",
]

_MODULES = {
    "analyses": ("run", "validate"),
    "draws": ("simulate_draws",),
    "priors": ("prior",),
    "results": ("figure", "prob", "read_results"),
    "studies": ("check", "convert", "init", "stats"),
}


def __getattr__(name: str) -> Any:
    # Loaded on first use: every job imports this package, and few need pandas or numba.
    for module, names in _MODULES.items():
        if name in names:
            errors.refuse_windows()
            return getattr(import_module(f"dpplib._api.{module}"), name)
    raise AttributeError(f"module 'dpplib' has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
