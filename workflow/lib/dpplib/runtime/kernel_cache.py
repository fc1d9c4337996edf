"""Where compiled kernels are kept: a cache that is never stale, and is filled once per machine."""

import os
import tempfile
from contextlib import suppress
from pathlib import Path

from dpplib.runtime.fingerprint import code_fingerprint, numerical_versions

DONE = ".done"  # ends the name of a file that marks an entry point as compiled


def cache_folder(source: Path) -> Path | None:
    """Make the folder for that file's kernels; None if there is nowhere to write.

    numba notices only edits to a function's own file, so it is named after all the code beneath.
    """
    name = f"{code_fingerprint(source)}-{numerical_versions()['numba']}"
    user_cache = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")  # noqa: PTH111
    roots = (
        Path(os.environ.get("DPPLIB_CACHE") or Path(user_cache, "dpplib")),
        Path(tempfile.gettempdir(), f"dpplib-{os.getuid()}"),
    )
    for root in roots:
        with suppress(OSError):
            root.mkdir(mode=0o700, parents=True, exist_ok=True)
            # The cache is code that we run, so it must be this user's own.
            if root.stat().st_uid == os.getuid():
                (root / name).mkdir(exist_ok=True)
                if os.access(root / name, os.W_OK):
                    return root / name
    return None


def is_compiled(source: Path) -> bool:
    folder = cache_folder(source)
    return folder is not None and any(folder.glob(f"*{DONE}"))
