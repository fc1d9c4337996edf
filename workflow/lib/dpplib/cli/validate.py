"""`dpplib validate`."""

from pathlib import Path
from typing import Annotated

import typer

from dpplib.cli import common
from dpplib.cli.analyse import analyse, load_for_validation, with_options
from dpplib.cli.common import plain, say, say_doubts


def command(
    study: common.StudyPath,
    out: common.Out,
    replicates: Annotated[int, common.count_option("Data sets to simulate.")] = 1000,
    truth: Annotated[
        Path | None, typer.Option(help="Simulate them under this other study's priors.")
    ] = None,
    method: common.Method = None,
    draws: common.Draws = None,
    accept: common.Accept = None,
    sorted: common.Sorted = None,
    seed: common.Seed = None,
    cores: common.Cores = None,
    grouping: common.GroupingOption = None,
    engine: common.EngineOption = None,
    profile: common.Profile = None,
    force: common.Force = False,
) -> None:
    """Find calibration, accuracy and power on data simulated with the study's layout."""
    loaded, planner = load_for_validation(study, truth, replicates, plain(grouping))
    options = {"method": plain(method), "engine": plain(engine), "sorted": sorted}
    loaded = with_options(loaded, draws=draws, accept=accept, seed=seed, **options)
    say_doubts(loaded.notes, loaded.warnings)
    record = analyse(loaded, planner, out, cores=cores, profile=profile, force=force, tell=say)
    say_doubts([], record["warnings"][len(loaded.warnings) :])
    say(f"The report is {out / 'report.html'}")
