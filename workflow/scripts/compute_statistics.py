from pathlib import Path

import job

from dpplib.experiments.statistics import compute_statistics
from dpplib.text.tsv import to_tsv

table = compute_statistics(Path(snakemake.input.study), Path(snakemake.params.folder))
credit = snakemake.params.credit.encode()
job.write_bytes(snakemake.output.table, credit + to_tsv(table, digits=None))
