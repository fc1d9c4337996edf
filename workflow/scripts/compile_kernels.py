from pathlib import Path

import job

from dpplib.pipeline.compiling import compile_later_kernels
from dpplib.pipeline.study_record import read_request

compile_later_kernels(read_request(Path(snakemake.input.study)).study)
job.write_bytes(snakemake.output.done, b"")
