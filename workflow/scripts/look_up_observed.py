from pathlib import Path

import job

from dpplib.data.observed import read_observed
from dpplib.data.text.reading import Reading
from dpplib.summaries.definitions import Observed

statistics = read_observed(Reading(), Path(snakemake.input.table), snakemake.params.layout)
job.write(snakemake.output.observed, Observed(statistics))
