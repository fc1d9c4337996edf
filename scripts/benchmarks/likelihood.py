"""The speed of curves from the likelihood of sites, under a stated history."""

import os
import tempfile
from collections.abc import Iterator
from pathlib import Path

from scripts.benchmarks.measuring import Row, cpu_seconds, usage_of
from scripts.verification.studies import gecko_study

from dpplib.curves.likelihood.curve import likelihood_curve
from dpplib.curves.methods.likelihood import likelihood_design
from dpplib.pipeline.command import with_options
from dpplib.posterior.factorized.combine import combine_curves
from dpplib.study.load import load_study

ECOEVOLITY_SECONDS = 599


def likelihood() -> Iterator[Row]:
    """Needs the reference data."""
    if "DPPLIB_REFERENCE" not in os.environ:
        print("likelihood is skipped: set DPPLIB_REFERENCE to the folder of reference data.")
        return
    config = "genomic/geckos-300-loci/configs/ecoevolity-config.yml"
    study = with_options(load_study(Path(os.environ["DPPLIB_REFERENCE"], config)))
    designs = {pair: likelihood_design(study, pair) for pair in study.layout.pairs}

    def analyse() -> None:
        curves = {
            pair: likelihood_curve(designs[pair], study.pair_data[pair].sites) for pair in designs
        }
        combine_curves(study.model, curves, seed=1)

    analyse()  # compiles
    seconds = min(cpu_seconds(analyse) for _ in range(3))
    detail = f"1/{ECOEVOLITY_SECONDS / seconds:,.0f} of an ecoevolity chain on a 2 GHz Xeon"
    yield Row("three gecko curves and their posterior, CPU s", seconds, detail, at_most=0.6)
    with tempfile.TemporaryDirectory() as folder:
        options = "--out", f"{folder}/out", "--cores", "2", "--force", "--history", "stated"
        for glob in ("C-*BabuyanClaro*", "C-*"):  # The first run compiles.
            study = gecko_study(Path(folder), glob)
            used = usage_of("dpplib", "run", study, *options)
        detail = f"on two cores; at most {used.megabytes:.0f} MB"
        yield Row("eight Cyrtodactylus pairs to the report, s", used.wall, detail, at_most=90)
        study.write_text(study.read_text().replace("priors: {", "priors: {migration: exp(0.1), "))
        used = usage_of("dpplib", "run", study, *options)
        yield Row("the same with migration, s", used.wall, "", at_most=600)
