from pathlib import Path

import job
import pandas as pd

from dpplib.checks.of_statistics import check_statistics
from dpplib.checks.table import FitTables
from dpplib.curves.learned.regression_abc import SimulatedPair
from dpplib.curves.learned.sequential import FollowedPairs
from dpplib.pipeline.study_record import read_request

study = read_request(Path(snakemake.input.study), Path(snakemake.input.observed)).study
batches = job.read_all(snakemake.input.followed, FollowedPairs)
followed = [pair for batch in batches for pair in batch.pairs]
tables = [
    check_statistics(
        pair.name,
        study.layout.loci_of(pair.name),
        SimulatedPair(pair.design, pair.time, study.observed[pair.rows]),
        own.neighbours,
    )
    for pair, own in zip(snakemake.params.pairs, followed, strict=True)
]
job.write(snakemake.output.fit, FitTables(pd.concat(tables)))
