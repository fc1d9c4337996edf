import job

from dpplib.curves.curve import PairCurves
from dpplib.curves.tasks import TaskInputs
from dpplib.sites.pair_data import StudySites, data_by_pair
from dpplib.summaries.definitions import Observed

batch, output = snakemake.params.batch, snakemake.output
inputs = TaskInputs(
    statistics=job.read(snakemake.input.observed, Observed).statistics,
    data=data_by_pair(job.read_all(snakemake.input.sites, StudySites)),
    trained=job.read_trainings(snakemake.input.networks, batch),
)
fits = batch.fit(inputs, snakemake.threads)
checks = batch.check(inputs, fits) if snakemake.params.is_checked else []
curves = PairCurves(list(fits), [fit.curve for fit in fits.values()])
job.write(output.checks, checks, batch.methods)
job.write(output.details, [fit.details for fit in fits.values()], batch.methods)
job.write(output.curves, curves, batch.methods)
