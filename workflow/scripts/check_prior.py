from pathlib import Path

import job

from dpplib.pipeline.study_record import read_analysis
from dpplib.sites.pair_data import StudySites, data_by_pair
from dpplib.validation.prior_draws import draw_prior_means

study = read_analysis(Path(snakemake.input.study)).study
data = data_by_pair([job.read(snakemake.input.sites, StudySites)])
job.write(snakemake.output.draws, draw_prior_means(study, data))
