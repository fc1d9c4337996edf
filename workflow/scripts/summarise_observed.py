import job

from dpplib.curves.choice import sites_to_store
from dpplib.pipeline.study_record import analysis_to_json
from dpplib.sites.regions import RegionCounts
from dpplib.study.tables import data_tables
from dpplib.summaries.definitions import Observed
from dpplib.text.tsv import as_result_files

analysis = snakemake.params.command.read(job.read_all(snakemake.input.regions, RegionCounts))
job.write(snakemake.output.observed, Observed(analysis.study.observed))
job.write(snakemake.output.sites, sites_to_store(analysis.study))
job.write_results(snakemake.output.bundle, as_result_files(data_tables(analysis.study)))
job.write_bytes(snakemake.output.study, analysis_to_json(analysis))
