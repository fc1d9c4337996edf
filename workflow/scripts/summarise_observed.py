from pathlib import Path

import job

from dpplib.data.load import load_study
from dpplib.data.tables import data_tables
from dpplib.pipeline.folder import place_from, remove_earlier_results
from dpplib.pipeline.options import with_options
from dpplib.pipeline.request import Request
from dpplib.pipeline.study_record import request_to_json
from dpplib.summaries.definitions import Observed

path, results = Path(snakemake.params.study), Path(snakemake.output.data).parent
study = with_options(load_study(path))
request = Request(study, study_file=place_from(results, path))

remove_earlier_results(results, but=request.files)  # those that this analysis has no use for
job.write_bytes(snakemake.output.study, request_to_json(request))
job.write(snakemake.output.observed, Observed(study.observed))
job.write(snakemake.output.sites, study.sites)
job.write_tables(data_tables(study))
