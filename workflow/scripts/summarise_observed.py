from dataclasses import replace
from pathlib import Path

import job

from dpplib.pipeline.folder import place_from, remove_earlier_results
from dpplib.pipeline.study_record import request_to_json
from dpplib.sites.regions import RegionCounts
from dpplib.study.tables import data_tables
from dpplib.summaries.definitions import Observed
from dpplib.text.tsv import result_tsv

command, results = snakemake.params.command, Path(snakemake.params.results)
request = command.read(job.read_all(snakemake.input.regions, RegionCounts))
if snakemake.params.names_its_study:
    request = replace(request, study_file=place_from(results, Path(command.study)))
remove_earlier_results(results, but=request.files)  # those that this analysis has no use for
job.write(snakemake.output.observed, Observed(request.study.observed))
job.write(snakemake.output.sites, request.study.sites)
tables = {f"{name}.tsv": result_tsv(rows) for name, rows in data_tables(request.study).items()}
job.write_bundle(snakemake.output.bundle, tables)
job.write_bytes(snakemake.output.study, request_to_json(request))
