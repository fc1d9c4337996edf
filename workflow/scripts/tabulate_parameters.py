import job

from dpplib.errors import InputError
from dpplib.infer.likelihood.parameters import with_population_sizes
from dpplib.infer.posterior import Posterior

table = job.read(snakemake.input.posterior, Posterior).pair_parameters
if table is None:
    raise InputError("Only likelihood curves give the thetas. Set `curves: likelihood`.")
job.write_tables({"parameters": with_population_sizes(table, snakemake.params.mutation_rate)})
