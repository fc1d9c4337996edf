"""VCF and BCF, streamed through htslib. A contig is a locus, or if long is cut into windows."""

import gzip
import hashlib
import re
import tempfile
import zlib
from collections import Counter
from collections.abc import Iterator
from contextlib import ExitStack, closing
from functools import partial
from pathlib import Path
from typing import Any

from dpplib.data.formats.calls import BASES
from dpplib.data.formats.genotype_buffer import GenotypeBuffer
from dpplib.data.formats.matrix import DataFile, Matrix, check_locus_count
from dpplib.data.text import limits
from dpplib.data.text.reading import Reading, open_unzipped, place, quote
from dpplib.errors import InputError

_TEXT_START, _BINARY_START = b"##fileformat=VCF", b"BCF\x02"
_EDITED = re.compile(r"\r[^\n]|^#CHROM.* \r?$", re.MULTILINE)  # old line ends; trailing spaces
_UNSEEN_ALLELES = ("<NON_REF>", "<*>", "*")
_LONGEST_LINE = 16 * limits.MEGABYTE
_CALLS_AT_ONCE, _SITES_AT_ONCE = 4_000_000, 50_000


def is_streamable(path: Path) -> bool:
    """Whether htslib can stream it. A VCF that an editor has saved its own way is read as text."""
    try:
        with open_unzipped(path) as stream:
            start = stream.read(16)
            if start.startswith(_TEXT_START):
                start += stream.read(limits.MEGABYTE) + stream.readline(_LONGEST_LINE)
                return not _EDITED.search(start.decode())
            return start.startswith(_BINARY_START)
    except (OSError, EOFError, zlib.error, UnicodeDecodeError):
        return False  # the reader of text says what is wrong


def is_vcf(start: str) -> bool:
    return start.upper().startswith(("##FILEFORMAT=VCF", "#CHROM"))


def read_vcf(reading: Reading, path: Path, window: int, text: str | None = None) -> DataFile:
    """Read a VCF. `text` is given for a file that htslib would not take, as in another encoding."""
    if text is None:
        with path.open("rb") as file:
            reading.checksums[str(path)] = hashlib.file_digest(file, "sha256").hexdigest()
    reader = _Reader(reading, path, window)
    return DataFile(
        "VCF",
        reader.matrices(text),
        is_genomic=True,
        two_rows_a_sample=True,
        spans=reader.spans,
    )


class _Reader:
    def __init__(self, reading: Reading, path: Path, window: int) -> None:
        self._reading, self._path, self._window = reading, path, window
        self.spans: dict[str, int] = {}
        self._lengths: dict[str, int] = {}
        self._finished: set[tuple[str, int]] = set()
        self._skipped: Counter[str] = Counter()
        self._line = 0
        self._blank_lines: set[int] = set()

    def matrices(self, text: str | None) -> Iterator[Matrix]:
        with ExitStack() as stack:
            source = self._path.absolute()
            folder = partial(tempfile.TemporaryDirectory, prefix="dpplib-")
            if text is not None:
                source = Path(stack.enter_context(folder()), "plain.vcf")
                source.write_text(_as_htslib_wants(text), "utf-8")
            self._line, self._blank_lines = _check_lines(self._path, source)
            if self._blank_lines:
                source = _without_blank_lines(source, Path(stack.enter_context(folder())))
            yield from self._read(stack.enter_context(closing(self._open(source))))
        if not self._finished:
            raise InputError(
                f"{self._path}: found no site with genotypes that passed its filters. "
                "Check that this is the right file."
            )
        if self._skipped:
            kinds = ", ".join(f"{count:,} {kind}" for kind, count in self._skipped.items())
            self._reading.note("VCF records skipped", f"{self._path.name}: skipped {kinds}.")
        if any(number for _, number in self._finished):
            text = f"long contigs are cut into loci of {self._window:,} sites; `window` sets that."
            self._reading.note("windows", f"{self._path.name}: {text}")

    def _open(self, source: Path) -> Any:
        from cyvcf2 import cyvcf2  # late: few studies need it

        cyvcf2.set_htslib_log_level(0)
        try:
            vcf = cyvcf2.VCF(source)
            samples, header = vcf.samples, vcf.raw_header
        except Exception:  # cyvcf2 raises no kind of its own
            raise InputError(
                f"{self._path}: the VCF header can't be read. Check that the file is whole, that "
                "tabs separate its columns, and that no sample's name stands twice."
            ) from None
        if not 0 < len(samples) <= limits.VCF_SAMPLES:
            raise InputError(
                f"{self._path}: found {len(samples):,} samples. dpplib needs the genotypes of 2 to "
                f"{limits.VCF_SAMPLES:,}; choose some with `bcftools view --samples`."
            )
        self._lengths = _contig_lengths(header)
        if sum(self._lengths.values()) / self._window + len(self._lengths) <= limits.LOCI_PER_PAIR:
            for contig, length in self._lengths.items():
                for start in range(0, length, self._window):
                    name = self._locus_name(contig, start // self._window)
                    self.spans[name] = min(self._window, length - start)
        return vcf

    def _locus_name(self, contig: str, number: int) -> str:
        """Name a window. A contig's first window has the contig's own name."""
        start = number * self._window
        return f"{contig}:{start + 1}-{start + self._window}" if number else contig

    def _read(self, vcf: Any) -> Iterator[Matrix]:
        buffer = GenotypeBuffer(vcf.samples)
        most_sites = min(_SITES_AT_ONCE, _CALLS_AT_ONCE // (2 * len(vcf.samples)))
        loci: dict[tuple[str, int], int] = {}
        for contig, position, alleles, genotypes in self._sites(vcf):
            locus = contig, max(position - 1, 0) // self._window
            if locus not in loci:
                if len(buffer) >= most_sites:
                    yield self._flush(buffer, loci)
                self._check_new(locus, len(loci))
                loci[locus] = len(loci)
            buffer.add(loci[locus], position, alleles, genotypes)
            if len(buffer) * len(genotypes) * 2 > limits.ALIGNMENT_BYTES:
                raise InputError(
                    f"{self._where}: this locus is past the limit for an alignment. "
                    "Set a smaller `window`."
                )
        if loci:
            yield self._flush(buffer, loci)

    def _check_new(self, locus: tuple[str, int], waiting: int) -> None:
        check_locus_count(self._path, len(self._finished) + waiting + 1)
        if locus in self._finished:
            raise InputError(
                f"{self._where}: {quote(locus[0])} comes back after other sites. "
                "Sort the file with `bcftools sort`."
            )

    def _flush(self, buffer: GenotypeBuffer, loci: dict[tuple[str, int], int]) -> Matrix:
        matrix = buffer.take_matrix([self._locus_name(*locus) for locus in loci])
        self._finished.update(loci)
        loci.clear()
        return matrix

    @property
    def _where(self) -> str:
        return place(self._path, self._line)

    def _sites(self, vcf: Any) -> Iterator[tuple[str, int, tuple[int, ...], Any]]:
        """Yield each site's contig, position, alleles, and the two alleles of each sample."""
        records = iter(vcf)
        while True:
            self._line += 1
            while self._line in self._blank_lines:
                self._line += 1
            try:
                if (record := next(records, None)) is None:
                    return
                yield from self._sites_of(record)
            except InputError:
                raise
            except Exception:
                raise InputError(
                    f"{self._where}: this record can't be read. Check that the file is whole, and "
                    "that its fields are those that FORMAT lists."
                ) from None

    def _sites_of(self, record: Any) -> Iterator[tuple[str, int, tuple[int, ...], Any]]:
        reference, others, fields = record.REF, record.ALT, record.FORMAT
        seen = [allele for allele in others if allele not in _UNSEEN_ALLELES]
        if not seen and str(record.INFO.get("END") or record.POS) != str(record.POS):
            raise InputError(
                f"{self._where}: this is a gVCF, whose records stand for blocks of sites. Convert "
                "it with `bcftools convert --gvcf2vcf`, or GenotypeGVCFs --all-sites."
            )
        if record.FILTER is not None:
            self._skipped["records that failed a filter"] += 1
        elif any(len(allele) != len(reference) or not allele.isalpha() for allele in seen) or (
            len(reference) > 1 and not seen
        ):
            self._skipped["indels and structural variants"] += 1
        elif "GT" not in fields:
            self._skipped["records without genotypes"] += 1
        else:
            genotypes = self._genotypes(record, fields, len(others))
            for i in range(len(reference)):  # several for neighbouring SNPs in one record
                alleles = (a[i] if a not in _UNSEEN_ALLELES else "" for a in (reference, *others))
                calls = tuple(BASES.get(allele.upper(), 0) for allele in alleles)
                yield record.CHROM, record.POS + i, calls, genotypes

    def _genotypes(self, record: Any, fields: list[str], n_others: int) -> Any:
        genotypes = record.genotype.array()[:, :-1]  # the last column is the phase
        if genotypes.shape[1] > 2:
            raise InputError(
                f"{self._where}: found a genotype of {genotypes.shape[1]} alleles. "
                "dpplib reads haploids and diploids."
            )
        if genotypes.max() > n_others:
            raise InputError(
                f"{self._where}: a genotype has allele {genotypes.max()}, but ALT lists "
                f"{n_others}. Make the file again."
            )
        if "DP" in fields and (depths := record.format("DP")).dtype.kind in "if":
            genotypes[depths[:, 0] == 0] = -1  # GATK writes 0/0 where it has no reads
        return genotypes


def _as_htslib_wants(text: str) -> str:
    """Mend the text for htslib, with the same line numbers if its first line names its format."""
    lines = [line.strip() for line in text.split("\n")]
    lines = [
        line if "\t" in line or line[:2] == "##" else "\t".join(line.split()) for line in lines
    ]
    has_version = lines[0].upper().startswith("##FILEFORMAT") or not lines[0]
    return "\n".join(["##fileformat=VCFv4.2", *lines[has_version:]]).rstrip() + "\n"


def _check_lines(path: Path, source: Path) -> tuple[int, set[int]]:
    """Count the header's lines and find the blank ones. htslib crashes on too few columns."""
    header_lines = tabs = number = 0
    blank_lines = set()
    try:
        with open_unzipped(source) as stream:
            if stream.read(3) == b"BCF":
                while stream.read(limits.MEGABYTE):  # gzip notices if it is cut short
                    pass
                return 0, set()
            for number, line in enumerate(iter(partial(stream.readline, _LONGEST_LINE), b""), 1):
                if line.isspace():
                    blank_lines.add(number)
                elif not header_lines:
                    tabs = line.count(b"\t")
                    header_lines = number if line.startswith(b"#CHROM") else 0
                elif line.count(b"\t") != tabs or b"\t\t" in line or b"\0" in line:
                    found = len(list(filter(None, line.split(b"\0")[0].strip().split(b"\t"))))
                    raise InputError(
                        f"{place(path, number)}: found {found} columns, but the header has "
                        f"{tabs + 1}. Check that the file is whole, with tabs between its columns."
                    )
    except (OSError, EOFError, zlib.error):
        raise InputError(
            f"{place(path, number)}: the file is damaged from here. Check that it is whole."
        ) from None
    return header_lines, blank_lines


def _without_blank_lines(source: Path, folder: Path) -> Path:
    copy = folder / "copy.vcf.gz"
    with open_unzipped(source) as stream, gzip.open(copy, "wb", compresslevel=1) as file:
        file.writelines(line for line in stream if not line.isspace())
    return copy


def _contig_lengths(header: str) -> dict[str, int]:
    found = re.findall(r"(?m)^##contig=<ID=([^,>]+).*?\blength=(\d{1,12})", header)
    return {contig: int(length) for contig, length in found}
