"""The table of empirical statistics, from a folder of alignments or from their source."""

from pathlib import Path

from dpplib.data.download import download
from dpplib.data.load import load_study
from dpplib.data.reading import Reading
from dpplib.data.sheets import read_sheet, to_tsv
from dpplib.data.study import statistics_table
from dpplib.runtime.bundles import atomic_write


def read_checksums(path: Path) -> dict[str, str]:
    sheet = read_sheet(Reading(), path, required=["file", "sha256"])
    return {cells["file"]: cells["sha256"] for _, cells in sheet.rows}


def write_statistics(
    output: Path, *, study: str, folder: str, url: str | None, checksums: str, credit: str
) -> None:
    """With a `url`, the alignments are first fetched into `folder`."""
    if url:
        download(url, read_checksums(Path(checksums)), Path(folder))
    loaded = load_study(Path(study), sequences=Path(folder))
    assert loaded.observed is not None
    with atomic_write(output) as file:
        file.write(credit.encode())
        file.write(to_tsv(statistics_table(loaded.layout, loaded.observed), digits=None))
