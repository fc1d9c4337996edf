"""Read a study from our own YAML or another program's config, telling which by its content."""

from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import get_args

from dpplib.errors import InputError
from dpplib.formats.vcf.text import is_streamable
from dpplib.options import Grouping
from dpplib.study_files.bpp import is_bpp_control
from dpplib.study_files.ecoevolity import is_ecoevolity, read_ecoevolity
from dpplib.study_files.entries import Entry, Source, list_alignments, without_stray_marks
from dpplib.study_files.legacy import is_legacy, read_legacy
from dpplib.study_files.phycoeval import is_phycoeval, read_phycoeval
from dpplib.study_files.schema import STUDY_FORMAT, StudyFile, validate
from dpplib.text import limits
from dpplib.text.reading import Reading, quote
from dpplib.text.yaml_files import parse_yaml, place_of_key

_HOW_TO_START = (
    "Write a study file that names the alignments, as `dpplib init` shows: for instance "
    "`alignments: 'data/*.nex'` and `populations: {pattern: '_([^_]+)$'}`."
)


def read_source(reading: Reading, path: Path, grouping: Grouping | None = None) -> Source:
    if grouping not in (None, *get_args(Grouping)):
        raise InputError(f"grouping is {quote(grouping)}. Choose stated or legacy.")
    if is_streamable(path):
        raise InputError(f"{path}: this is a VCF, not a study. {_HOW_TO_START}")
    text = reading.text(path, limits.TABLE_BYTES)
    if is_bpp_control(text):
        raise InputError(f"{path}: this is a control file of BPP. Give it to `dpplib convert`.")
    if is_legacy(text):
        source = read_legacy(reading, path, text)
        if grouping is None:
            reading.notes.append(
                "Legacy config: pairs are grouped into events as the paper states; "
                "--grouping legacy groups them as the original program did."
            )
    else:
        source = _read_yaml(reading, path, text)
    if grouping is None:
        return source
    return replace(source, file=source.file.model_copy(update={"grouping": grouping}))


def with_reading_options(
    source: Source, genotypes: str | None, missing: str | None, curves: str | None = None
) -> Source:
    """Override the study's keys by the options that are not None."""
    given = {key: value for key, value in (("genotypes", genotypes), ("missing", missing)) if value}
    checked = validate(
        StudyFile, {"alignments": [], "priors": {}} | given, lambda _: "In the options"
    )
    update = {key: getattr(checked, key) for key in given}
    # `curves` affects how the data are read, because the likelihood of sites needs a long alignment
    # to be cut into blocks.
    if curves:
        update["analysis"] = source.file.analysis.model_copy(update={"curves": curves})
    return replace(source, file=source.file.model_copy(update=update))


def _read_yaml(reading: Reading, path: Path, text: str) -> Source:
    _refuse_sequences(path, text)
    data, lines = parse_yaml(path, text)
    _refuse_other_formats(path, data)
    if is_ecoevolity(data):
        return read_ecoevolity(reading, path, data, lines)
    if is_phycoeval(data):
        return read_phycoeval(reading, path, data, lines)
    where = partial(place_of_key, path, lines)
    file = validate(StudyFile, data, where)
    reading.encoding, folder = file.encoding, path.parent / (file.folder or "")
    if isinstance(file.alignments, str):
        pairs = file.populations.pairs
        entries = list_alignments(reading, file.alignments, folder, where(("alignments",)), pairs)
    else:
        entries = [
            Entry(row, f"{where(('alignments', i))} ({row.pair})", (folder,))
            for i, row in enumerate(file.alignments)
        ]
    return Source(path, file, without_stray_marks(reading, entries), where)


def _refuse_sequences(path: Path, text: str) -> None:
    if text.lstrip()[:6].upper().startswith((">", "#NEXUS")):
        raise InputError(f"{path}: this is an alignment, not a study. {_HOW_TO_START}")


def _refuse_other_formats(path: Path, data: object) -> None:
    if not isinstance(data, dict):
        raise InputError(
            f"{path}: this is neither a study file nor an msBayes config. {_HOW_TO_START} "
            "A list of IM files goes to `dpplib convert`."
        )
    version = str(data.get("format", ""))
    if version.isdecimal() and int(version[:9]) > STUDY_FORMAT:
        raise InputError(
            f"{path}: the study has format {version}, but this dpplib reads up to {STUDY_FORMAT}. "
            "Upgrade dpplib."
        )
