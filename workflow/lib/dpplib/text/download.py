"""Fetch files whose SHA-256 sums are known."""

import hashlib
import http.client
import urllib.parse
import urllib.request
from collections.abc import Mapping
from pathlib import Path

from dpplib.errors import RunError
from dpplib.runtime.files import write_file
from dpplib.text.limits import ALIGNMENT_BYTES
from dpplib.text.reading import Reading
from dpplib.text.sheets import read_sheet

_TIMEOUT_SECONDS = 60


def read_checksums(path: Path) -> dict[str, str]:
    sheet = read_sheet(Reading(), path, required=["file", "sha256"])
    return {cells["file"]: cells["sha256"] for _, cells in sheet.rows}


def download(base_url: str, checksums: Mapping[str, str], folder: Path) -> None:
    """Fetch each file that `folder` lacks, or holds with the wrong checksum.

    A download is saved only if its checksum is right.
    """
    for name, expected in checksums.items():
        path, url = folder / name, f"{base_url.rstrip('/')}/{urllib.parse.quote(name)}"
        if path.exists() and hashlib.sha256(path.read_bytes()).hexdigest() == expected:
            continue
        try:
            with urllib.request.urlopen(url, timeout=_TIMEOUT_SECONDS) as response:
                content = response.read(ALIGNMENT_BYTES)
        except (OSError, http.client.HTTPException) as error:
            raise RunError(
                f"Could not fetch {url}: {error}. Try again, or get the files another way and "
                "give their folder as `alignments`."
            ) from None
        if (found := hashlib.sha256(content).hexdigest()) != expected:
            raise RunError(f"{url} has SHA-256 {found}, not {expected}, so it was not saved.")
        write_file(path, content)
