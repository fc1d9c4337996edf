"""Carry out `run` or `validate` in an output folder, for the command line and the Python API."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Any

from dpplib.cli.launch import find_profile, run_steps
from dpplib.data.load import load_study
from dpplib.data.schema import Analysis, validate
from dpplib.data.study import Study
from dpplib.errors import InputError, RunError
from dpplib.model.partitions import Grouping
from dpplib.pipeline import folder
from dpplib.pipeline.analysis import Plan, plan_validation, settle_method
from dpplib.pipeline.forecast import forecast
from dpplib.pipeline.rejection import prior_draws
from dpplib.runtime.bundles import DamagedBundleError, discarding_damaged
from dpplib.runtime.store import Store

Planner = Callable[[Study, Sequence[int]], Plan]

_MOST_REPAIRS = 20


def with_options(study: Study, **options: Any) -> Study:
    """Options that aren't None override the study's. `draws` is that of the method in use."""
    given = {name: value for name, value in options.items() if value is not None}
    checked = validate(Analysis, given, lambda keys: "In the options")
    given = {name: getattr(checked, name) for name in given}
    study = settle_method(replace(study, settings=replace(study.settings, **given)))
    if study.settings.method == "rejection":
        return study
    if given.get("sorted") or "accept" in given:
        raise InputError("--sorted and --accept are for rejection. Add --method rejection.")
    if "draws" in given:
        validate(Analysis, {"pair_draws": given["draws"]}, lambda keys: "In the options, draws")
        return replace(study, settings=replace(study.settings, pair_draws=given["draws"]))
    return study


def analyse(
    study: Study,
    planner: Planner,
    out: Path,
    *,
    cores: int | None,
    profile: str | PathLike[str] | None,
    force: bool,
    tell: Callable[[str], None] | None,
) -> dict[str, Any]:
    """Returns the provenance. Without `tell`, nothing is printed."""
    found_profile = None if profile is None else find_profile(Path(profile))
    plan = planner(study, ())  # bad settings stop here, before the folder is touched
    if not force:
        folder.refuse_other_analysis(out, plan.identity, plan.sizes)
    with folder.locked(out):
        if not force:
            folder.refuse_other_analysis(out, plan.identity, plan.sizes)
        store = Store(out / folder.WORK)
        if study.settings.method == "rejection":
            plan = planner(study, store.sizes_asked("draws", prior_draws(study)))
        for repairs_left in reversed(range(_MOST_REPAIRS)):
            try:
                _reach(store, plan, cores, found_profile, tell)
                with discarding_damaged():
                    folder.publish(store.read(plan.goal), out, force=force, inputs=study.checksums)
                break
            except RunError as error:
                if not (repairs_left and DamagedBundleError.PHRASE in str(error)):
                    raise
                if tell:
                    tell(f"{error} Making it again.")
    return folder.read_provenance(out) or {}


def _reach(
    store: Store,
    plan: Plan,
    cores: int | None,
    profile: str | None,
    tell: Callable[[str], None] | None,
) -> None:
    left, damaged = store.prepare([plan.goal])
    if tell:
        for path in damaged:
            tell(f"{DamagedBundleError(path)} It is made again where needed.")
        tell(f"Submitting {len(left)} jobs." if profile and left else forecast(left, cores))
    if left:
        run_steps(store, left, cores=cores, profile=profile, quiet=tell is None)


def load_for_validation(
    path: Path, truth: Path | None, replicates: int, grouping: Grouping | None
) -> tuple[Study, Planner]:
    study = load_study(path, need_data=False, grouping=grouping)
    if len(study.models) > 1:
        notes = (*study.notes, "Only the main prior is validated.")
        study = replace(study, models=dict([next(iter(study.models.items()))]), notes=notes)
    other = None
    if truth is not None:
        other = load_study(truth, need_data=False, grouping=grouping)
        if other.model.n_pairs != study.model.n_pairs:
            raise InputError(
                f"{truth} has {other.model.n_pairs} pairs, but {path} has {study.model.n_pairs}. "
                "Give both the same pairs, as a prior on events depends on their number."
            )
        study = replace(study, checksums={**study.checksums, **other.checksums})
    return study, lambda settled, sizes: plan_validation(settled, other, replicates, sizes)
