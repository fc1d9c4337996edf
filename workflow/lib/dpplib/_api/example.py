"""Write the example study."""

from pathlib import Path

from dpplib._api.arguments import File
from dpplib.pipeline.example import example_files
from dpplib.pipeline.example_genomic import genomic_example_files
from dpplib.pipeline.folder import write_files


def init(folder: File, *, seed: int = 1, force: bool = False, genomic: bool = False) -> Path:
    """Write the example study into `folder`, and return its study file."""
    files = genomic_example_files(seed) if genomic else example_files(seed)
    write_files(files, Path(folder), force=force)
    return Path(folder, "study.yaml")
