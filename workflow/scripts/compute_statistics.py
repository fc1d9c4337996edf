from pathlib import Path

import job

from dpplib.data.text.tsv import to_tsv
from dpplib.experiments.statistics import compute_statistics

table = compute_statistics(Path(snakemake.input.study), Path(snakemake.params.folder))
credit = snakemake.params.credit.encode()
job.write_bytes(snakemake.output.table, credit + to_tsv(table, digits=None))
