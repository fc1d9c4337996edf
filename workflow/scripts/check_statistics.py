from pathlib import Path

import job

from dpplib.checks.of_statistics import check_statistics
from dpplib.checks.table import joined
from dpplib.curves.curve import PairCurves, by_pair
from dpplib.curves.learned.regression_abc import SimulatedPair
from dpplib.pipeline.factorized import simulation_design
from dpplib.pipeline.study_record import read_request
from dpplib.sites.pair_data import StudySites

study = read_request(Path(snakemake.input.study), Path(snakemake.input.observed)).study
sites = job.read(snakemake.input.sites, StudySites)
fits = []
for name, curve in by_pair(job.read_all(snakemake.input.curves, PairCurves)).items():
    place = study.layout.pairs.index(name)
    statistics = study.observed[list(study.layout.rows_of_pairs[place])]
    pair = SimulatedPair(simulation_design(study, place), study.model.time, statistics)
    sequences = sites.sequences_of([name]) if name in study.gene_tree_pairs else []
    fits.append(check_statistics(name, study.layout.loci_of(name), pair, curve, sequences))
job.write(snakemake.output.fit, joined(fits))
