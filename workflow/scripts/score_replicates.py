from pathlib import Path

import job

from dpplib.pipeline.study_record import read_analysis
from dpplib.pipeline.tables import validation_files
from dpplib.posterior.replicates import Replicates
from dpplib.runtime.arrays import concatenate

analysis = read_analysis(Path(snakemake.input.study))
replicates = concatenate(job.read_all(snakemake.input.batches, Replicates))
job.write_results(snakemake.output.bundle, validation_files(analysis, replicates))
