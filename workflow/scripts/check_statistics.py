from pathlib import Path

import job

from dpplib.checks.of_statistics import check_statistics
from dpplib.checks.table import joined
from dpplib.curves.curve import PairCurves, by_pair
from dpplib.curves.learned.regression_abc import SimulatedPair
from dpplib.pipeline.study_record import read_request

study = read_request(Path(snakemake.input.study), Path(snakemake.input.observed)).study
curves = by_pair(job.read_all(snakemake.input.curves, PairCurves))
fits = [
    check_statistics(
        pair.name,
        study.layout.loci_of(pair.name),
        SimulatedPair(pair.design, pair.time, study.observed[pair.rows]),
        curves[pair.name],
    )
    for pair in snakemake.params.pairs
]
job.write(snakemake.output.fit, joined(fits))
