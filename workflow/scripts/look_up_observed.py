from pathlib import Path

import job

from dpplib.study.observed import read_observed
from dpplib.summaries.definitions import Observed
from dpplib.text.reading import Reading

statistics = read_observed(Reading(), Path(snakemake.input.table), snakemake.params.layout)
job.write(snakemake.output.observed, Observed(statistics))
