import job

from dpplib.errors import InputError
from dpplib.posterior.parameters import with_population_sizes
from dpplib.posterior.posterior import Posterior

table = job.read(snakemake.input.posterior, Posterior).pair_parameters
if table is None:
    raise InputError("Only the factorized method has this table. Set `method: factorized`.")
job.write_tables({"parameters": with_population_sizes(table, snakemake.params.mutation_rate)})
