import job

from dpplib.simulate.simulator import simulate_data_sets

truths = list(snakemake.params.truths.models.values())
job.write(snakemake.output.data_sets, simulate_data_sets(truths, snakemake.params.numbers))
