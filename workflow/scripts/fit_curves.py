import job

from dpplib.curves.curve import PairCurves
from dpplib.curves.tasks import TaskInputs, check_tasks, fit_tasks, methods_by_shard
from dpplib.sites.pair_data import StudySites, data_by_pair
from dpplib.summaries.definitions import Observed

tasks = snakemake.params.tasks
inputs = TaskInputs(
    statistics=job.read(snakemake.input.observed, Observed).statistics,
    data=data_by_pair(job.read_all(snakemake.input.sites, StudySites)),
    trained=job.read_shards(snakemake.input.networks, methods_by_shard(tasks)),
)
fits = fit_tasks(tasks, inputs, snakemake.threads)
checks = check_tasks(tasks, inputs, fits) if snakemake.params.is_checked else []
job.write(snakemake.output.checks, checks)
job.write(snakemake.output.details, [fit.details for fit in fits.values()])
job.write(snakemake.output.curves, PairCurves(list(fits), [fit.curve for fit in fits.values()]))
