"""The cores and cache folders that are available to a run."""

import os
import tempfile
from contextlib import suppress
from pathlib import Path


def available_cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def user_cache() -> Path:
    return Path(os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache"))  # noqa: PTH111


def spare_cache() -> Path:
    """Give the cache folder to use if the home folder can't be written."""
    return Path(tempfile.gettempdir(), f"dpplib-{os.getuid()}")


def private_folder(path: Path) -> Path | None:
    """Make a folder for code that we will run; None if that fails or another user owns it."""
    with suppress(OSError):
        path.mkdir(mode=0o700, parents=True, exist_ok=True)
        if path.stat().st_uid == os.getuid():
            return path
    return None
