from pathlib import Path

import job
import pandas as pd

from dpplib.experiments.definitions import read_yaml
from dpplib.experiments.statistics import statistics_section
from dpplib.report.pages import render
from dpplib.report.provenance import provenance, to_json

ours = pd.read_csv(snakemake.input.table, sep="\t", comment="#")
names = read_yaml(Path(snakemake.input.names))
section = statistics_section(ours, Path(snakemake.input.study), names)
page = render("experiments", title=section.title, caution="", names=names, sections=[section])
job.write_bytes(snakemake.output.report, page)

answer = [*section.answer, f"The table is {snakemake.input.table}"]
record = provenance(
    "snakemake", target="empirical_statistics", answer=answer, files=["report.html"]
)
job.write_bytes(snakemake.output.provenance, to_json(record))
