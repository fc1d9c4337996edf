"""Did pairs of populations split at the same time, and when?

The names in `__all__` are the public API; docs/python.md describes them. Every submodule is
private, and may change in any release.
"""

from typing import TYPE_CHECKING, Any

from dpplib._version import __version__
from dpplib.errors import DataWarning, InputError, RunError

if TYPE_CHECKING:
    from dpplib._api import (
        check,
        convert,
        init,
        prior,
        prob,
        read_results,
        run,
        simulate_draws,
        stats,
        validate,
    )

__all__ = [
    "DataWarning",
    "InputError",
    "RunError",
    "__version__",
    "check",
    "convert",
    "init",
    "prior",
    "prob",
    "read_results",
    "run",
    "simulate_draws",
    "stats",
    "validate",
]


def __getattr__(name: str) -> Any:
    # Loaded on first use: every job imports this package, and few need pandas or matplotlib.
    if name in __all__:
        from dpplib import _api

        return getattr(_api, name)
    raise AttributeError(f"module 'dpplib' has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
