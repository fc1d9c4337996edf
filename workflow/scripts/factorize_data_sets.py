import job

from dpplib.curves.curve import DataSetCurves
from dpplib.curves.learned.prediction import Predictor
from dpplib.curves.learned.training import TrainedDesigns
from dpplib.posterior.factorized.batch import factorize_data_sets
from dpplib.posterior.replicates import against_truth
from dpplib.simulate.simulator import DataSets

model, dispersion_scale = snakemake.params.model, snakemake.params.dispersion_scale
data_sets = job.read(snakemake.input.data_sets, DataSets)
trained = job.read_all(snakemake.input.networks, TrainedDesigns)

by_pair = {}
for pair, places in zip(snakemake.params.pairs, snakemake.params.places, strict=True):
    predictor = Predictor(pair.design, [trained[file].networks[place] for file, place in places])
    by_pair[pair.name] = map(predictor.curve, data_sets.statistics[:, pair.rows])
for computed in job.read_all(snakemake.input.likelihoods, DataSetCurves):
    by_pair |= zip(*computed, strict=True)

estimates = factorize_data_sets(
    model,
    data_sets.numbers,
    zip(*(by_pair[pair] for pair in model.layout.pairs), strict=True),
    seed=snakemake.params.seed,
    dispersion_scale=dispersion_scale,
)
job.write(snakemake.output.replicates, against_truth(data_sets, estimates, dispersion_scale))
