from itertools import islice

import job

from dpplib.curves.learned.training import LearnedCurve
from dpplib.curves.likelihood.data_sets import DataSetCurves
from dpplib.posterior.factorized.batch import factorize_data_sets
from dpplib.posterior.factorized.reader import CurveReader, shards_of_pairs
from dpplib.posterior.replicates import against_truth
from dpplib.simulate.simulator import DataSets

model, dispersion_scale = snakemake.params.model, snakemake.params.dispersion_scale
shards = iter(job.read_all(snakemake.input.networks, LearnedCurve))
learned = [list(islice(shards, count)) for count in snakemake.params.shards_per_design]
reader = CurveReader(model, shards_of_pairs(learned, snakemake.params.designs_of_pairs))
computed = job.read_all(snakemake.input.likelihoods, DataSetCurves)
data_sets = job.read(snakemake.input.data_sets, DataSets)
estimates = factorize_data_sets(
    model,
    data_sets,
    reader,
    seed=snakemake.params.seed,
    dispersion_scale=dispersion_scale,
    exact=computed[0].by_pair if computed else (),
)
job.write(snakemake.output.replicates, against_truth(data_sets, estimates, dispersion_scale))
