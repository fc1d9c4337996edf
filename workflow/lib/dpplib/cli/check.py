"""`dpplib check`."""

from dpplib.cli import common
from dpplib.cli.analyse import with_options
from dpplib.cli.common import plain, say_doubts, write_out
from dpplib.data.load import load_study
from dpplib.data.study import Study
from dpplib.pipeline.analysis import plan_run
from dpplib.pipeline.forecast import forecast
from dpplib.report.words import describe_layout, describe_priors
from dpplib.runtime.steps import Step, in_order


def command(
    study: common.StudyPath,
    method: common.Method = None,
    draws: common.Draws = None,
    seed: common.Seed = None,
    cores: common.Cores = None,
    grouping: common.GroupingOption = None,
) -> None:
    """Read everything, list all problems, and state the priors and the expected time."""
    loaded = load_study(study, grouping=plain(grouping))
    loaded = with_options(loaded, method=plain(method), draws=draws, seed=seed)
    say_doubts(loaded.notes, loaded.warnings)
    write_out(describe(loaded, cores).encode())


def describe(study: Study, cores: int | None) -> str:
    lines = [f"{study.name}: {describe_layout(study)}."]
    for name, model in study.models.items():
        lines.append("Priors:" if len(study.models) == 1 else f"Prior {name}:")
        lines += [f"  {line}" for line in describe_priors(model, study.time_unit)]
    steps = [step for step in in_order([plan_run(study).goal]) if isinstance(step, Step)]
    return "\n".join([*lines, f"Method: {study.settings.method}.", forecast(steps, cores), ""])
