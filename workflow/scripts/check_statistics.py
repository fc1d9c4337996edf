from pathlib import Path

import job

from dpplib.checks.of_statistics import check_statistics
from dpplib.checks.table import joined
from dpplib.curves.curve import PairCurves, by_pair
from dpplib.data.study.study import StudySites
from dpplib.pipeline.factorized import simulated_pair
from dpplib.pipeline.study_record import read_request

study = read_request(Path(snakemake.input.study), Path(snakemake.input.observed)).study
sites = job.read(snakemake.input.sites, StudySites)
fits = [
    check_statistics(
        pair,
        study.layout.loci_of(pair),
        simulated_pair(study, pair),
        curve,
        sites.sequences_of([pair]) if pair in study.gene_tree_pairs else [],
    )
    for pair, curve in by_pair(job.read_all(snakemake.input.curves, PairCurves)).items()
]
job.write(snakemake.output.fit, joined(fits))
