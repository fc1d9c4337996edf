from pathlib import Path

import job

from dpplib.checks.table import FitTables
from dpplib.curves.curve import PairCurves, by_pair
from dpplib.pipeline.provenance import to_json
from dpplib.pipeline.request import BUNDLED_TABLES
from dpplib.pipeline.results import run_provenance, study_tables
from dpplib.pipeline.study_record import read_request
from dpplib.posterior.demes_files import demes_file, demes_names
from dpplib.posterior.posterior import Posterior
from dpplib.posterior.tables import draws_table
from dpplib.posterior.time_scales import on_the_clock
from dpplib.text.tsv import result_tsv

request = read_request(Path(snakemake.input.study), Path(snakemake.input.observed))
posteriors = [
    on_the_clock(one, request.study) for one in job.read_all(snakemake.input.posteriors, Posterior)
]
curves = by_pair(job.read_all(snakemake.input.curves, PairCurves))
tables = study_tables(request, posteriors, job.read_all(snakemake.input.fits, FitTables), curves)

bundled = {f"{name}.tsv": result_tsv(tables[name]) for name in tables if name in BUNDLED_TABLES}
for pair, name in demes_names(request.study.averaged_pairs).items():
    bundled[Path(name).name] = demes_file(pair, curves[pair].histories, request.study.clock)
job.write_bundle(snakemake.output.bundle, bundled)
job.write_tables({name: table for name, table in tables.items() if name not in BUNDLED_TABLES})
job.write_tables({"draws": draws_table(request.study, posteriors[0])})
tables["predictive"] = job.read_table(snakemake.input.predictive)
job.write_bytes(snakemake.output.provenance, to_json(run_provenance(request, posteriors, tables)))
