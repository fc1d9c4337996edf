"""What differs among operating systems."""

import os
import sys

from dpplib.errors import RunError


def forks_jobs() -> bool:
    """On macOS, some of our libraries may crash in a forked process."""
    return sys.platform == "linux" and os.environ.get("DPPLIB_FORK") != "0"


def refuse_windows() -> None:
    if sys.platform == "win32":
        raise RunError(
            "dpplib does not run on Windows itself. Run `wsl --install`, and install dpplib in WSL."
        )
