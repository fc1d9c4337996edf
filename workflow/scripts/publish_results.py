import os
from pathlib import Path

import job

from dpplib.pipeline.publishing import ResultsFolder, results_among
from dpplib.report.provenance import PROVENANCE

files, results = job.read_files(snakemake.input.bundles), Path(snakemake.params.results)
folder = ResultsFolder(results, Path(snakemake.params.journal))
if PROVENANCE in files:
    notes = folder.publish(files := results_among(files))
else:  # The figures of an experiment join the tables and the report that other rules write.
    notes = folder.put(files)
job.write_bytes(snakemake.output.done, "".join(f"{note}\n" for note in notes).encode())
# A file that was already right was left alone. Without a new date, Snakemake would take it for an
# outdated one.
for name in files:
    os.utime(results / name)
