"""Which jobs an analysis takes, under either method, on observed or simulated data.

A curve's label leaves out the prior on events, so another such prior fits no curve again. The label
of a shard leaves out the number of draws, so more draws only add shards.
"""

from collections.abc import Sequence
from functools import partial
from typing import Any, NamedTuple

from dpplib.curves.choice import has_lineage_rates, methods_of
from dpplib.curves.interface import CurveMethod, Training
from dpplib.curves.tasks import Batch, PlannedTask, TrainedShard
from dpplib.pipeline import costs
from dpplib.pipeline.plan import Plan, beside
from dpplib.posterior.analysis import Analysis, Truths
from dpplib.posterior.rejection.priors import RejectionPrior, rejection_priors
from dpplib.runtime.costs import SECONDS_TO_FILL, Cost, in_batches, in_turn
from dpplib.study.study import Study

# A job that analyses a batch of simulated data sets should take about this long. Shorter jobs
# spread better over cores, but each has the cost of starting.
_SECONDS_TO_REJECT, _SECONDS_TO_FACTORIZE = 120, 40


class DataFiles(NamedTuple):
    """Where the jobs find an analysis's data."""

    observed: str  # the file of observed statistics
    sites: list[str]  # one file of sites, or none in the paper's experiments


def plan_study(plan: Plan, analysis: Analysis) -> Plan:
    """Plan a user's analysis and its alternatives. Only the first has its curves checked."""
    data = DataFiles(plan.file("observed.npz"), [plan.file("sites.npz")])
    for number, one in enumerate(analysis.with_alternatives):
        _plan_analysis(plan, one, data, is_checked=number == 0)
    return plan


def plan_experiment(plan: Plan, analyses: Sequence[Analysis]) -> Plan:
    for analysis in analyses:
        data = DataFiles(plan.file(f"observed/{analysis.name}.npz"), [])
        _plan_analysis(plan, analysis, data, is_checked=False)
    return plan


def _plan_analysis(plan: Plan, analysis: Analysis, data: DataFiles, *, is_checked: bool) -> None:
    truths, is_rejection = analysis.truths, analysis.method == "rejection"
    if truths and is_rejection:
        plan.replicates[analysis.name] = _reject_data_sets(plan, analysis, truths)
    elif truths:
        plan.replicates[analysis.name] = _factorize_data_sets(plan, analysis, truths, data)
    elif is_rejection:
        plan.posteriors.append(_reject(plan, analysis, data.observed))
    else:
        plan.posteriors.append(_factorize(plan, analysis, data, is_checked))


def _posterior_label(plan: Plan, analysis: Analysis, sources: Any, stage: str) -> str:
    study = analysis.study
    settings = [sources, study.models, study.settings, study.dispersion_scale]
    return plan.label([analysis.name], settings, [stage])


# The factorized method


def _factorize(plan: Plan, analysis: Analysis, data: DataFiles, is_checked: bool) -> str:
    study, curves = analysis.study, []
    for method in methods_of(study):
        tasks = _planned_tasks(plan, study, method)
        for batch in in_batches(tasks, lambda planned: planned.cost_with_checks):
            curves.append(_fit_curves(plan, study, batch, data, is_checked))
    if is_checked:
        plan.curves = curves
    sources = [curves, has_lineage_rates(study)]
    label = _posterior_label(plan, analysis, sources, "combine_curves")
    return plan.add(
        "combine_curves",
        label,
        None,
        f"analyses/{label}/factorized/posterior",
        costs.combining(study),
        curves=curves,
        model=study.model,
        seed=study.settings.seed,
        lineage_rates=has_lineage_rates(study),
    )


def _planned_tasks(plan: Plan, study: Study, method: CurveMethod) -> list[PlannedTask]:
    """Ask the method for its tasks, and add the jobs of any training that those need."""
    tasks = method.tasks(study)
    trainings = dict.fromkeys(task.training for task in tasks if task.training)
    shards = _learn_curves(plan, method, list(trainings))
    return [
        PlannedTask(
            method,
            task,
            rows=[tuple(study.layout.rows_of(pair)) for pair in task.pairs],
            loci=[tuple(study.layout.loci_of(pair)) for pair in task.pairs],
            shards=shards[task.training] if task.training else [],
        )
        for task in tasks
    ]


def _learn_curves(
    plan: Plan, method: CurveMethod, trainings: Sequence[Training]
) -> dict[Training, list[TrainedShard]]:
    """Add a job for each shard. Small trainings with the same shards share their jobs."""
    trained: dict[Training, list[TrainedShard]] = {training: [] for training in trainings}
    for shards in dict.fromkeys(training.shards for training in trainings):
        alike = [training for training in trainings if training.shards == shards]
        for batch in in_batches(alike, lambda training: training.cost):
            designs = [training.design for training in batch]
            label = plan.label([one.name for one in batch], [method, designs], ["learn_curve"])
            cost = in_turn([training.cost for training in batch])
            for draws in shards:
                stem = f"networks/{label}"
                file = plan.add(
                    "learn_curve", label, draws, stem, cost, method=method, designs=designs
                )
                for position, training in enumerate(batch):
                    trained[training].append(TrainedShard(file, position))
    return trained


def _fit_curves(
    plan: Plan, study: Study, tasks: list[PlannedTask], data: DataFiles, is_checked: bool
) -> str:
    assert study.observed is not None
    method, batch = tasks[0].method, Batch(tasks)
    statistics = [study.observed[study.layout.rows_of(pair)] for pair in batch.pairs]
    hashes = [study.data_hashes[pair] for pair in batch.pairs]
    settings = [_settings_of(tasks), statistics, hashes, [planned.loci for planned in tasks]]
    label = plan.label(batch.pairs, [settings, "checked"], ["fit_curves"])
    # An alternative analysis needs no checks of fit. It still uses the checked curves if they are
    # the same curves, so that they are not fitted twice.
    is_checked = is_checked or plan.will_have(f"curves/{method.name}/{label}.npz")
    if not is_checked:
        label = plan.label(batch.pairs, settings, ["fit_curves"])
    cost = in_turn([one.cost_with_checks if is_checked else one.task.cost for one in tasks])
    return plan.add(
        "fit_curves",
        label,
        None,
        f"curves/{method.name}/{label}",
        cost,
        observed=data.observed,
        sites=data.sites,
        networks=list(batch.training_files),
        batch=batch,
        is_checked=is_checked,
        threads=method.threads if cost.seconds > SECONDS_TO_FILL else 1,
    )


def _settings_of(tasks: Sequence[PlannedTask]) -> list[Any]:
    """List all that the tasks' curves depend on, except the data.

    The method is listed so that its code enters the label.
    """
    return [
        [planned.method, list(planned.task.pairs), planned.task.design, planned.shards]
        for planned in tasks
    ]


def _factorize_data_sets(
    plan: Plan, analysis: Analysis, truths: Truths, data: DataFiles
) -> list[str]:
    study = analysis.study
    tasks = [one for method in methods_of(study) for one in _planned_tasks(plan, study, method)]
    batch = Batch(tasks)
    sources = [_settings_of(tasks), study.data_hashes, _truths_label(plan, truths)]
    label = _posterior_label(plan, analysis, sources, "factorize_data_sets")
    stem = f"analyses/{label}/factorized"

    def cost_of(count: int) -> Cost:
        return costs.factorizing_data_sets(truths, count, study, [one.task for one in tasks])

    batches = costs.data_set_batches(truths.replicates, cost_of, _SECONDS_TO_FACTORIZE)
    return [
        plan.add(
            "factorize_data_sets",
            label,
            numbers,
            stem,
            cost_of(len(numbers)),
            data_sets=_simulate_data_sets(plan, truths, numbers),
            sites=data.sites,
            networks=list(batch.training_files),
            batch=batch,
            truths=truths,
            model=study.model,
            seed=study.settings.seed,
            dispersion_scale=study.dispersion_scale,
        )
        for numbers in plan.keeping_finished(stem, batches)
    ]


# Rejection


def _reject(plan: Plan, analysis: Analysis, observed: str) -> str:
    study, priors = analysis.study, rejection_priors(analysis.study)
    scales, accepted = [], []
    for prior in priors:
        # A shard holds only the draws that are near these data, so its label covers them.
        settings = [prior.source, prior.choice, prior.scale_draws, study.observed, prior.accept]
        name = prior.name if len(priors) > 1 else analysis.name
        label = plan.label([name], settings, ["measure_scales", "screen_prior", "reject"])
        of_prior = _measure_scales(plan, label, prior)
        scales += of_prior
        accepted.append(_accept_draws(plan, label, prior, observed, of_prior))
    label = _posterior_label(plan, analysis, accepted, "adjust_glm")
    return plan.add(
        "adjust_glm",
        label,
        None,
        f"analyses/{label}/rejection/posterior",
        costs.adjusting(study, priors),
        observed=observed,
        scales=scales,
        accepted=accepted,
        priors=tuple(priors),
        glm_grid=study.settings.glm_grid,
        dispersion_scale=study.dispersion_scale,
    )


def _measure_scales(plan: Plan, label: str, prior: RejectionPrior) -> list[str]:
    return [
        plan.add(
            "measure_scales",
            label,
            draws,
            f"priors/{label}/scales",
            costs.simulating(prior.source, len(draws)),
            prior=prior,
        )
        for draws in prior.scale_shards()
    ]


def _accept_draws(
    plan: Plan, label: str, prior: RejectionPrior, observed: str, scales: list[str]
) -> str:
    stem, nearest = f"priors/{label}/nearest", dict[range, str]()
    given: dict[str, Any] = {"observed": observed, "scales": scales, "prior": prior}
    for draws in plan.keeping_finished(stem, prior.screening_shards()):
        screened = prior.screened_before(draws.start)
        earlier = [file for shard, file in nearest.items() if shard.stop <= screened]
        cost = costs.screening(prior, draws)
        nearest[draws] = plan.add(
            "screen_prior", label, draws, stem, cost, earlier=earlier, **given
        )
    return plan.add(
        "reject",
        label,
        range(prior.draws),
        f"priors/{label}/accepted",
        costs.accepting(prior),
        nearest=list(nearest.values()),
        **given,
    )


def _reject_data_sets(plan: Plan, analysis: Analysis, truths: Truths) -> list[str]:
    study, (prior, *_) = analysis.study, rejection_priors(analysis.study)
    table = _simulate_prior(plan, analysis.name, prior)
    sources = [table, _truths_label(plan, truths)]
    label = _posterior_label(plan, analysis, sources, "reject_data_sets")
    stem = f"analyses/{label}/rejection"
    cost_of = partial(costs.rejecting_data_sets, truths, prior=prior)
    batches = costs.data_set_batches(truths.replicates, cost_of, _SECONDS_TO_REJECT)
    return [
        plan.add(
            "reject_data_sets",
            label,
            numbers,
            stem,
            cost_of(len(numbers)),
            data_sets=_simulate_data_sets(plan, truths, numbers),
            table=table,
            scales=beside(table, "scales"),
            prior=prior,
            glm_grid=study.settings.glm_grid,
            dispersion_scale=study.dispersion_scale,
        )
        for numbers in plan.keeping_finished(stem, batches)
    ]


def _simulate_prior(plan: Plan, name: str, prior: RejectionPrior) -> list[str]:
    label = plan.label([name], [prior.source, prior.choice, prior.scale_draws], ["simulate_prior"])
    stem = f"priors/{label}/draws"
    return [
        plan.add(
            "simulate_prior", label, draws, stem, costs.storing(prior, len(draws)), prior=prior
        )
        for draws in plan.keeping_finished(stem, prior.table_shards())
    ]


# Data sets with a known truth, for either method


def _truths_label(plan: Plan, truths: Truths) -> str:
    return plan.label([truths.name], truths.models, ["simulate_data_sets"])


def _simulate_data_sets(plan: Plan, truths: Truths, numbers: range) -> str:
    label, cost = _truths_label(plan, truths), costs.simulating_data_sets(truths, len(numbers))
    stem = f"data_sets/{label}"
    return plan.add(
        "simulate_data_sets", label, numbers, stem, cost, is_temporary=True, truths=truths
    )
