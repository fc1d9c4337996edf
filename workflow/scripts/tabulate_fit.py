import job

from dpplib.checks.table import FitTables, gathered

fits = job.read_all(snakemake.input.fits, FitTables)
job.write_tables(gathered(fits, snakemake.params.pairs))
