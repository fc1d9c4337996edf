import job

from dpplib.curves.interface import Simulated
from dpplib.curves.tasks import TaskInputs
from dpplib.posterior.factorized.batch import factorize_data_sets
from dpplib.posterior.replicates import against_truth
from dpplib.simulate.simulator import DataSets, Simulator
from dpplib.sites.pair_data import StudySites, data_by_pair

params = snakemake.params
data_sets = job.read(snakemake.input.data_sets, DataSets)
inputs = TaskInputs(
    statistics=data_sets.statistics,
    data=data_by_pair(job.read_all(snakemake.input.sites, StudySites)),
    trained=job.read_trainings(snakemake.input.networks, params.batch),
)
simulated = Simulated(list(map(Simulator.of, params.truths.models.values())), params.numbers)
curves = (
    [by_pair[pair] for pair in params.model.layout.pairs]
    for by_pair in params.batch.fit_simulated(inputs, simulated)
)
estimates = factorize_data_sets(
    params.model,
    data_sets.numbers,
    curves,
    seed=params.seed,
    dispersion_scale=params.dispersion_scale,
)
replicates = against_truth(data_sets, estimates, params.dispersion_scale)
job.write(snakemake.output.replicates, replicates, params.batch.methods)
