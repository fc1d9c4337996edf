"""Write the example study, as `dpplib init` does."""

from pathlib import Path

from dpplib.errors import exit_on_error
from dpplib.pipeline.example import example_files
from dpplib.pipeline.folder import write_files

with exit_on_error():
    write_files(example_files(seed=1), Path(snakemake.output.folder), force=True)
