from pathlib import Path

import job

from dpplib.pipeline.publishing import ResultsFolder

bundled, results = job.read_files([snakemake.input.bundle]), Path(snakemake.params.results)
names = [Path(file).relative_to(results).as_posix() for file in snakemake.output]
folder = ResultsFolder(results, Path(snakemake.params.journal))
print(*folder.put({name: bundled[name] for name in names}), sep="\n")
