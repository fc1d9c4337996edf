"""The versions of the libraries behind a result."""

import platform
from functools import cache
from importlib.metadata import version

from dpplib._version import __version__

_NUMERICAL = ("numpy", "scipy", "numba", "msprime")
_PRESENTING = ("pandas", "pyarrow", "matplotlib", "jinja2", "snakemake")


@cache
def numerical_versions() -> dict[str, str]:
    """Of those that could change a simulation or a posterior."""
    return {name: version(name) for name in _NUMERICAL}


def all_versions() -> dict[str, str]:
    ours = {"dpplib": __version__, "python": platform.python_version()}
    return ours | numerical_versions() | {name: version(name) for name in _PRESENTING}
