import job

from dpplib.curves.interface import Simulated
from dpplib.curves.tasks import TaskInputs, fit_data_sets, methods_by_shard
from dpplib.posterior.factorized.batch import factorize_data_sets
from dpplib.posterior.replicates import against_truth
from dpplib.simulate.simulator import DataSets, Simulator
from dpplib.sites.pair_data import StudySites, data_by_pair

params = snakemake.params
data_sets = job.read(snakemake.input.data_sets, DataSets)
inputs = TaskInputs(
    statistics=data_sets.statistics,
    data=data_by_pair(job.read_all(snakemake.input.sites, StudySites)),
    trained=job.read_shards(snakemake.input.networks, methods_by_shard(params.tasks)),
)
simulated = Simulated(list(map(Simulator.of, params.truths.models.values())), params.numbers)
curves = (
    [by_pair[pair] for pair in params.model.layout.pairs]
    for by_pair in fit_data_sets(params.tasks, inputs, simulated)
)
estimates = factorize_data_sets(
    params.model,
    data_sets.numbers,
    curves,
    seed=params.seed,
    dispersion_scale=params.dispersion_scale,
)
job.write(snakemake.output.replicates, against_truth(data_sets, estimates, params.dispersion_scale))
