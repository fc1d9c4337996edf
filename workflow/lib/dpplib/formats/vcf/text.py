"""The lines of a VCF, from the top or from any byte of a plain or BGZF file."""

import math
import re
import subprocess
import sys
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO

from dpplib.errors import InputError
from dpplib.text.limits import MEGABYTE
from dpplib.text.reading import open_unzipped

# A large file is cut into regions, which are ranges of bytes that can be read in parallel. This
# many bytes of BGZF take some seconds to read.
REGION_BYTES = 32 * MEGABYTE

_PLAIN_OVER_ZIPPED = 4  # A region of a plain file has this many times as many bytes.
_MOST_REGIONS = 64
_TEXT_START, _BINARY_START = b"##fileformat=VCF", b"BCF\x02"
# These are signs that an editor saved the file: old Mac line ends, or a space that follows #CHROM
# or ends its line.
_EDITED = re.compile(r"\r[^\n]|^#CHROM( |.* \r?$)", re.MULTILINE)
_GZIP_START = b"\x1f\x8b"
_BGZF_START = re.compile(rb"\x1f\x8b\x08\x04.{6}\x06\x00BC\x02\x00", re.DOTALL)
# The last bytes of the empty block that closes a BGZF file.
_BGZF_END = bytes.fromhex("1b0003000000000000000000")
_LONGEST_BLOCK = 2**16  # BGZF allows no more bytes in a block.
_LONGEST_LINE = 16 * MEGABYTE
_AT_ONCE = MEGABYTE


def is_streamable(path: Path) -> bool:
    """Whether the file can be read straight from its bytes, without being decoded and tidied.

    That holds for a BCF, and for a VCF whose start shows no sign of a text editor's changes.
    """
    try:
        with open_unzipped(path) as stream:
            start = stream.read(16)
            if start.startswith(_TEXT_START):
                start += stream.read(MEGABYTE) + stream.readline(_LONGEST_LINE)
                return not _EDITED.search(start.decode())
            return start.startswith(_BINARY_START)
    except (OSError, EOFError, zlib.error, UnicodeDecodeError):
        return False  # The file is then read as text, which reports what is wrong with it.


def is_vcf(start: str) -> bool:
    return start.upper().startswith(("##FILEFORMAT=VCF", "#CHROM"))


class VcfText:
    """The lines of a VCF or BCF. If `is_streamable` is false, pass its whole text as `decoded`."""

    def __init__(self, path: Path, decoded: str | None = None) -> None:
        self.path, self.size = path, path.stat().st_size
        self._content = None if decoded is None else _with_tabs(decoded).encode()
        with path.open("rb") as file:
            start = file.read(16)
        with open_unzipped(path) as stream:
            self._is_binary = stream.read(4) == _BINARY_START
        self._is_zipped, self._is_bgzf = start[:2] == _GZIP_START, bool(_BGZF_START.match(start))

    @property
    def n_regions(self) -> int:
        """The number of regions to read the file in; 1 if it can be read only from its start.

        Any larger number is even, which keeps two cores equally busy.
        """
        if self._content or self._is_binary or self._is_zipped != self._is_bgzf:
            return 1
        regions = self.size / REGION_BYTES / (1 if self._is_zipped else _PLAIN_OVER_ZIPPED)
        return min(2 * math.ceil(regions / 2), _MOST_REGIONS) if regions > 1 else 1

    def check_end(self) -> None:
        """Refuse a BGZF file that lacks its closing block."""
        with self.path.open("rb") as file:
            file.seek(max(self.size - len(_BGZF_END), 0))
            if self._is_bgzf and file.read() != _BGZF_END:
                raise InputError(
                    f"{self.path}: the file is cut short: it lacks the block that ends a file from "
                    "bgzip. Write or copy it again."
                )

    def start_of(self, region: int) -> int:
        """The byte at which a region starts. Past the last region, it is the file's size."""
        start = self.size * region // self.n_regions
        if not (self._is_bgzf and 0 < start < self.size):
            return start
        with self.path.open("rb") as file:
            file.seek(start)
            block = _BGZF_START.search(file.read(2 * _LONGEST_BLOCK))
        return start + block.start() if block else self.size

    def lines(self, start: int = 0, stop: int | None = None) -> Iterator[bytes]:
        """Yield the lines of the bytes from `start` to `stop`, many whole lines at a time.

        A line belongs to the range that holds the line end before it, and the file's first line to
        the first range. So adjoining ranges give each line exactly once.
        """
        stop = self.size if stop is None else stop
        waiting, is_first_line = bytearray(), start > 0
        for piece in self._bytes(start, stop):
            if is_first_line:
                _, line_end, piece = piece.partition(b"\n")
                is_first_line = not line_end
            waiting += piece
            if len(waiting) >= _AT_ONCE and (end := waiting.rfind(b"\n") + 1):
                yield bytes(waiting[:end])
                del waiting[:end]
            if len(waiting) > _LONGEST_LINE:
                raise self._damaged()
        for piece in self._bytes(stop, self.size) if not is_first_line else ():
            rest, line_end, _ = piece.partition(b"\n")
            waiting += rest + line_end
            if line_end:
                break
        if waiting:
            yield bytes(waiting)

    def _bytes(self, start: int, stop: int) -> Iterator[bytes]:
        if start == stop:
            return
        if self._content:
            for at in range(0, len(self._content), _AT_ONCE):
                yield self._content[at : at + _AT_ONCE]
        elif self._is_binary:
            yield from self._from_bcf()
        else:
            with self.path.open("rb") as file:
                pieces = _pieces(file, start, stop)
                yield from self._unzipped(pieces) if self._is_zipped else pieces

    def _unzipped(self, pieces: Iterator[bytes]) -> Iterator[bytes]:
        member = None
        for piece in pieces:
            # gzip allows zero bytes as padding after a member.
            while piece := piece if member else piece.lstrip(b"\0"):
                member = member or zlib.decompressobj(wbits=16 + zlib.MAX_WBITS)
                try:
                    yield member.decompress(piece, _AT_ONCE)
                except zlib.error:
                    raise self._damaged() from None
                piece = member.unused_data if member.eof else member.unconsumed_tail
                member = None if member.eof else member
        if member:
            raise self._damaged()

    def _from_bcf(self) -> Iterator[bytes]:
        command = [sys.executable, "-m", "dpplib.formats.vcf.bcf", str(self.path.absolute())]
        with subprocess.Popen(
            command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL
        ) as printer:
            while printer.stdout and (piece := printer.stdout.read(_LONGEST_BLOCK)):
                yield piece
        if printer.returncode:
            raise self._damaged()

    def _damaged(self) -> InputError:
        return InputError(f"{self.path}: the file is damaged or cut short. Copy it again.")


def _pieces(file: BinaryIO, start: int, stop: int) -> Iterator[bytes]:
    file.seek(start)
    while piece := file.read(min(_LONGEST_BLOCK, stop - file.tell())):
        yield piece


def _with_tabs(text: str) -> str:
    """Put tabs between the columns of each line that separates them only by spaces."""
    return "\n".join(
        line.strip(" ") if "\t" in line or line[:2] == "##" else "\t".join(line.split())
        for line in text.split("\n")
    )
