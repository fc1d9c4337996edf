"""`dpplib run`."""

from dpplib.cli import common
from dpplib.cli.analyse import analyse, with_options
from dpplib.cli.common import plain, say, say_doubts
from dpplib.data.load import load_study
from dpplib.pipeline.analysis import plan_run


def command(
    study: common.StudyPath,
    out: common.Out,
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
    """Analyse a study, and write its tables, figures and report."""
    options = {"method": plain(method), "engine": plain(engine), "sorted": sorted}
    loaded = load_study(study, grouping=plain(grouping))
    loaded = with_options(loaded, draws=draws, accept=accept, seed=seed, **options)
    say_doubts(loaded.notes, loaded.warnings)
    record = analyse(loaded, plan_run, out, cores=cores, profile=profile, force=force, tell=say)
    say_doubts(record["notes"][len(loaded.notes) :], record["warnings"][len(loaded.warnings) :])
    say("\n".join(["", *record["answer"], "", f"The report is {out / 'report.html'}"]))
