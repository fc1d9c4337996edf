from pathlib import Path

import job  # noqa: F401

from dpplib.text.download import download, read_checksums

folder = Path(snakemake.output.alignments[0]).parent
download(snakemake.params.url, read_checksums(Path(snakemake.input.checksums)), folder)
