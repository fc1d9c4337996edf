"""Where compiled kernels are kept: a cache that is never stale, and is filled once per machine."""

import os
import zlib
from contextlib import suppress
from pathlib import Path

from dpplib.runtime.files import write_file
from dpplib.runtime.fingerprint import code_fingerprint, numerical_versions
from dpplib.runtime.machine import private_folder, spare_cache, user_cache

DONE = ".done"  # The suffix of a file that marks an entry point as compiled.


def cache_folder(source: Path) -> Path | None:
    """Make the folder for the kernels in the file `source`; None if there is nowhere to write.

    numba notices only edits to a function's own file. So the folder is named after a hash of that
    file and of all that it imports from dpplib.
    """
    name = f"{code_fingerprint(source)}-{numerical_versions()['numba']}"
    for root in (Path(os.environ.get("DPPLIB_CACHE") or user_cache() / "dpplib"), spare_cache()):
        with suppress(OSError):
            if private_folder(root):
                (root / name).mkdir(exist_ok=True)
                if os.access(root / name, os.W_OK):
                    return root / name
    return None


class KernelFiles:
    """numba's cache files for one entry point.

    numba would run damaged machine code without noticing, so we keep a checksum of each file of
    code.
    """

    def __init__(self, folder: Path, source: Path, name: str) -> None:
        self._folder, self._pattern = folder, f"*/{source.stem}.{name}-*"

    def record_checksums(self) -> None:
        for path in self._folder.glob(f"{self._pattern}.nbc"):
            with suppress(OSError):
                write_file(path.with_suffix(".crc"), _checksum(path))

    def remove_damaged(self) -> bool:
        """Remove machine code that fails its checksum, and return whether there was any."""
        found = False
        for record in self._folder.glob(f"{self._pattern}.crc"):
            with suppress(OSError):  # Another job may have removed the file.
                if _checksum(record.with_suffix(".nbc")) != record.read_bytes():
                    record.with_suffix(".nbc").unlink()
                    found = True
        return found

    def remove_all(self) -> None:
        for path in self._folder.glob(self._pattern):
            path.unlink(missing_ok=True)


def _checksum(path: Path) -> bytes:
    return b"%x" % zlib.crc32(path.read_bytes())


def is_compiled(source: Path) -> bool:
    folder = cache_folder(source)
    return folder is not None and any(folder.glob(f"*{DONE}"))
