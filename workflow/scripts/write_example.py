from pathlib import Path

import job  # noqa: F401

from dpplib.examples.genes import example_files
from dpplib.pipeline.folder import write_files

write_files(example_files(seed=1), Path(snakemake.output.study).parent, force=True)
