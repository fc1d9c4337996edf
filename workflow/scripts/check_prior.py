from pathlib import Path

import job
import numpy as np

from dpplib.checks.prior_predictive import (
    pair_means,
    predictive_draws,
    predictive_table,
    saturation_table,
)
from dpplib.pipeline.study_record import read_request
from dpplib.simulate.simulator import Simulator
from dpplib.sites.pair_data import StudySites

study = read_request(Path(snakemake.input.study), Path(snakemake.input.observed)).study
prior, draws = predictive_draws(study)
parts = [
    (parameters.times, pair_means(prior.model.layout, statistics))
    for _, parameters, statistics in Simulator.of(prior).simulate(range(draws))
]
times, means = map(np.concatenate, zip(*parts, strict=True))
sites = job.read(snakemake.input.sites, StudySites)
only_snps = [
    pair for pair, data in zip(sites.pairs, sites.data, strict=True) if not data.constant_sites
]
splits = ~np.array(study.layout.is_size_change)
shown = splits if splits.any() else ~splits
job.write_tables(
    {
        "predictive": predictive_table(study.layout, study.observed, means, only_snps),
        "saturation": saturation_table(times[:, shown], means[:, shown]),
    }
)
