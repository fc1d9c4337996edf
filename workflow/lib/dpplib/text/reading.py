"""Decode users' files as text, and collect the problems, warnings and notes about them."""

import codecs
import difflib
import gzip
import hashlib
import os
import unicodedata
import zlib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from io import BufferedIOBase
from itertools import islice, product
from pathlib import Path

from dpplib.errors import InputError
from dpplib.text.limits import MEGABYTE

_BOMS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# "surrogateescape" decodes a byte b that is not valid UTF-8 as the code point 0xDC00 + b.
_AS_WINDOWS_1252 = {0xDC00 + b: bytes([b]).decode("cp1252", "replace") for b in range(128, 256)}
# These are the first bytes of zip (including .xlsx), older Office, bzip2, xz and PDF files.
_BINARY_STARTS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0", b"BZh91", b"\xfd7zXZ", b"%PDF-")
_MOST_PROBLEMS = 40


class Reading:
    """Reads files, and collects their checksums and every problem, warning and note."""

    def __init__(self) -> None:
        self.encoding: str | None = None  # The study's `encoding`, for files not in Unicode.
        self.checksums: dict[str, str] = {}
        self.problems: list[str] = []
        self.warnings: list[str] = []
        self.notes: list[str] = []
        self.excluded: dict[str, list[str]] = {}  # the "samples" and "loci" that were left out
        # For each kind of message, this holds its index in `warnings` or `notes`, its first
        # example, and the number of cases so far.
        self._seen: dict[str, tuple[int, str, int]] = {}

    def warn(self, kind: str, example: str, count: int = 1) -> None:
        """Add `count` cases of a warning.

        All warnings of one `kind` share one message, which gives the first example and the number
        of cases.
        """
        self._group(self.warnings, kind, example, count)

    def note(self, kind: str, example: str) -> None:
        self._group(self.notes, kind, example, 1)

    def _group(self, messages: list[str], kind: str, example: str, count: int) -> None:
        if kind not in self._seen:
            self._seen[kind] = len(messages), example, 0
            messages.append(example)
        position, example, before = self._seen[kind]
        self._seen[kind] = position, example, before + count
        if before + count > 1:
            messages[position] = f"{example} ({before + count:,} such cases in all.)"

    def content(self, path: Path, most_bytes: int) -> bytes:
        """Read the file's bytes, gunzipped if need be, and record their checksum."""
        content = _read_bytes(path, most_bytes)
        self.checksums[str(path)] = hashlib.sha256(content).hexdigest()
        return content

    def text(self, path: Path, most_bytes: int) -> str:
        """The file, unzipped and decoded, with "\\n" line ends."""
        content = self.content(path, most_bytes)
        is_binary = content.startswith(_BINARY_STARTS)
        text = (
            ""
            if is_binary
            else self._decode(content, path).replace("\ufeff", "").rstrip("\x1a\x00")
        )
        if is_binary or "\x00" in text:
            raise InputError(
                f"{path}: this is not a text file. If it is a workbook, a Word document or an "
                "archive, save its content as plain text (CSV, TSV or .xlsx for a sheet)."
            )
        if "\r" in text:
            text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
        if not text.isascii():
            text = unicodedata.normalize("NFC", text).replace("\xa0", " ").replace("\u200b", "")
        if not text or text.isspace():
            raise InputError(f"{path}: the file is empty. Check that it was saved or copied whole.")
        return text

    def _decode(self, content: bytes, path: Path) -> str:
        encoding = next((name for mark, name in _BOMS if content.startswith(mark)), None)
        # UTF-16 without a byte order mark shows itself by its zeros: every other byte of ASCII text
        # is 0.
        even, odd = content[:200:2].count(0), content[1:200:2].count(0)
        if encoding is None and max(even, odd) > len(content[:200]) / 4:
            encoding = "utf-16-be" if even > odd else "utf-16-le"
        try:
            return content.decode(encoding or "utf-8")
        except UnicodeDecodeError as error:
            line = content.count(b"\n", 0, error.start) + 1
            if encoding:
                raise InputError(
                    f"{place(path, line)}: the file is not whole {encoding.upper()} text. "
                    "Save it again as UTF-8."
                ) from None
        if self.encoding:
            return content.decode(self.encoding, errors="replace")
        self.warn(
            "other encodings",
            f"{place(path, line)}: not UTF-8, so read as Western European (Windows-1252). If "
            "names look wrong, save it as UTF-8 or set `encoding` in the study file.",
        )
        # Only the bytes that are not valid UTF-8 are read as Windows-1252, because a file that was
        # edited in two programs may mix the two encodings.
        return content.decode("utf-8", errors="surrogateescape").translate(_AS_WINDOWS_1252)

    @contextmanager
    def collecting(self) -> Iterator[None]:
        """Keep an InputError's problems and go on, so that all can be listed at once."""
        try:
            yield
        except InputError as error:
            self.problems.extend(error.problems)

    def raise_problems(self) -> None:
        if self.problems:
            raise InputError(*abridge(self.problems, _MOST_PROBLEMS, "problems"))


@contextmanager
def open_unzipped(path: Path) -> Iterator[BufferedIOBase]:
    with path.open("rb") as file:
        yield gzip.GzipFile(fileobj=file) if file.peek(2)[:2] == b"\x1f\x8b" else file


def _read_bytes(path: Path, most_bytes: int) -> bytes:
    try:
        with open_unzipped(path) as stream:
            too_big = path.stat().st_size > most_bytes
            content = b"" if too_big else stream.read(most_bytes + 1)
    except FileNotFoundError:
        raise InputError(f"{path}: no such file. Check the name and the folder.") from None
    except (gzip.BadGzipFile, EOFError, zlib.error):
        raise InputError(f"{path}: the gzip file is damaged or cut short. Copy it again.") from None
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}. Name a file that you can read.") from None
    if too_big or len(content) > most_bytes:
        raise InputError(
            f"{path}: holds more than {most_bytes // MEGABYTE} MB, the limit for this kind of "
            "file. Check that it is the right file, or split it."
        )
    return content


def find_file(name: str, *folders: Path) -> Path | None:
    """Find a file in one of `folders`, by its name as written or with .gz added.

    Failing that, accept backslashes for slashes, another letter case, or another Unicode form of an
    accented letter. Give None if there is still no such file.
    """
    names = name, f"{name}.gz"
    for name, folder in product(names, folders):
        if os.path.isfile(folder / name):  # noqa: PTH113 (Path.is_file raises on a long name)
            return folder / name
    for name, folder in product(names, folders):
        path = folder
        for part in Path(os.path.expanduser(name.replace("\\", "/"))).parts:  # noqa: PTH111
            path = _matching_entry(path, part)
        if os.path.isfile(path):  # noqa: PTH113
            return path
    return None


def _matching_entry(folder: Path, name: str) -> Path:
    try:
        if (folder / name).exists():
            return folder / name
        matches = [entry for entry in folder.iterdir() if fold(entry.name) == fold(name)]
    except OSError:
        matches = []
    return matches[0] if len(matches) == 1 else folder / name


def file_stem(path: Path) -> str:
    """The file's name without its suffix and any .gz, so `a` for `a.vcf.gz`."""
    return Path(path.stem).stem if path.suffix.lower() == ".gz" else path.stem


def file_suffix(path: Path) -> str:
    """The file's suffix before any .gz, in lower case."""
    return Path(path.name.lower().removesuffix(".gz")).suffix


def fold(text: str) -> str:
    """Normalize letter case and the Unicode form of accents, so that names can be compared."""
    return unicodedata.normalize("NFC", text).casefold()


def plain_name(name: str) -> str:
    """Fold a name's case, and write its spaces as underscores, as NEXUS and PHYLIP do."""
    return "_".join(fold(name).split())


def place(path: Path, line: int | None = None, name: str | None = None) -> str:
    """Say where something stands in a file, for the start of a message."""
    return f"{path}{f', line {line}' if line else ''}{f' ({name})' if name else ''}"


def quote(text: object) -> str:
    """Quote a user's value for a message, shortened and with control characters escaped."""
    text = str(text)
    return repr(text if len(text) <= 70 else f"{text[:67]}...")


def suggestion(word: str, choices: Iterable[str]) -> str:
    """Write a sentence that suggests the choice nearest to `word`, or else lists the choices."""
    by_fold = {fold(choice): choice for choice in choices}
    close = difflib.get_close_matches(fold(word), by_fold, n=1, cutoff=0.7)
    if close:
        return f"Did you mean {by_fold[close[0]]}?"
    return f"The choices are {', '.join(abridge(by_fold.values(), 30))}."


def nearest_names(ours: Iterable[str], theirs: Iterable[str]) -> str:
    """Write a sentence that shows the most similar two names, one from each list.

    It is a hint for lists that should have had names in common. Only the start of each list is
    searched, which keeps this fast.
    """

    def likeness(names: tuple[str, str]) -> float:
        return difflib.SequenceMatcher(None, fold(names[0]), fold(names[1])).ratio()

    one, other = max(product(islice(ours, 20), islice(theirs, 200)), key=likeness)
    return f"The nearest names are {quote(one)} and {quote(other)}."


def abridge(items: Iterable[str], most: int, noun: str = "") -> list[str]:
    """List the first `most` distinct items, followed by "and N more" if any are left out."""
    unique = list(dict.fromkeys(items))
    if len(unique) <= most:
        return unique
    return [*unique[:most], f"and {len(unique) - most} more {noun}".rstrip()]


def numbered_lines(text: str) -> Iterator[tuple[int, str]]:
    """Yield each line that isn't blank, stripped, with its line number counted from 1."""
    for number, line in enumerate(text.split("\n"), start=1):
        if stripped := line.strip():
            yield number, stripped
