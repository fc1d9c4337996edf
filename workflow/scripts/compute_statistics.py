"""Compute the table of empirical statistics from the alignments."""

from pathlib import Path

from dpplib.errors import exit_on_error
from dpplib.experiments.statistics import write_statistics

with exit_on_error():
    write_statistics(Path(snakemake.output.table), **snakemake.params.options)
