"""Write the example study."""

from pathlib import Path

from dpplib._api.arguments import File
from dpplib.pipeline.example import example_files
from dpplib.pipeline.folder import write_files


def init(folder: File, *, seed: int = 1, force: bool = False) -> Path:
    """Write the example study into `folder`, and return its study file."""
    write_files(example_files(seed), Path(folder), force=force)
    return Path(folder, "study.yaml")
