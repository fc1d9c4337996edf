import json
from pathlib import Path

import job

from dpplib.pipeline.publishing import checksums
from dpplib.pipeline.results import FINDINGS
from dpplib.pipeline.study_record import read_analysis
from dpplib.plots.alphabets import font_warnings
from dpplib.report.provenance import PROVENANCE, to_json
from dpplib.report.study_pages import report_files

analysis = read_analysis(Path(snakemake.input.study))
results = job.read_files([*snakemake.input.tables, snakemake.input.figures])
provenance = json.loads(results.pop(FINDINGS))
drawn = (results[name] for name in results if name.startswith("figures/") and name.endswith(".tsv"))
provenance["warnings"] += font_warnings(b"".join(drawn).decode() + "".join(analysis.study.periods))
files = report_files(analysis.study, analysis.truth, provenance, results)
if snakemake.params.study_file:
    provenance["study_file"] = snakemake.params.study_file
results |= files
provenance["sha256"] = checksums({name: results[name] for name in provenance["files"]})
job.write_results(snakemake.output.bundle, files | {PROVENANCE: to_json(provenance)})
