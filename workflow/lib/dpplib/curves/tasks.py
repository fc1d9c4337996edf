"""What a job does with a method's tasks: fit them, check them, or fit simulated data sets."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from dpplib.curves.checks import PairChecks
from dpplib.curves.curve import Curve, Fitted
from dpplib.curves.interface import CurveMethod, PairInput, Simulated, Task
from dpplib.runtime.costs import Cost, in_turn
from dpplib.sites.pair_data import PairData


class TrainedShard(NamedTuple):
    """Where to find what was learned from one shard of a task's Training."""

    file: str
    position: int  # among the designs that were trained in that job


class PlannedTask(NamedTuple):
    """A task, with its method and with where its inputs are."""

    method: CurveMethod
    task: Task
    rows: list[list[int]]  # for each of its pairs: the positions of its alignments in the study
    loci: list[list[str]]  # and the names of those
    shards: list[TrainedShard]

    @property
    def cost_with_checks(self) -> Cost:
        return in_turn([self.task.cost, self.task.cost_of_check])


class TaskInputs(NamedTuple):
    """What a job has read for all its tasks."""

    statistics: np.ndarray  # (alignments, STATISTICS), or that for each simulated data set
    data: Mapping[str, PairData]
    trained: Mapping[str, list[Any]]  # by file

    def pairs_of(self, planned: PlannedTask) -> list[PairInput]:
        return [
            PairInput(pair, loci, self.statistics[..., rows, :], self.data.get(pair))
            for pair, rows, loci in zip(planned.task.pairs, planned.rows, planned.loci, strict=True)
        ]

    def trained_for(self, planned: PlannedTask) -> list[Any]:
        return [self.trained[shard.file][shard.position] for shard in planned.shards]


def files_of_shards(tasks: Sequence[PlannedTask]) -> list[str]:
    return list(methods_by_shard(tasks))


def methods_by_shard(tasks: Sequence[PlannedTask]) -> dict[str, CurveMethod]:
    """The files that the tasks' trainings are in, each with the method that can read it."""
    return {shard.file: planned.method for planned in tasks for shard in planned.shards}


def fit_tasks(tasks: Sequence[PlannedTask], inputs: TaskInputs, threads: int) -> dict[str, Fitted]:
    fits: dict[str, Fitted] = {}
    for planned in tasks:
        pairs, trained = inputs.pairs_of(planned), inputs.trained_for(planned)
        of_task = planned.method.fit(planned.task.design, pairs, trained, threads)
        fits |= zip(planned.task.pairs, of_task, strict=True)
    return fits


def check_tasks(
    tasks: Sequence[PlannedTask], inputs: TaskInputs, fits: Mapping[str, Fitted]
) -> list[PairChecks]:
    return [
        planned.method.check(planned.task.design, pair, fits[pair.name])
        for planned in tasks
        for pair in inputs.pairs_of(planned)
    ]


def fit_data_sets(
    tasks: Sequence[PlannedTask], inputs: TaskInputs, simulated: Simulated
) -> Iterator[dict[str, Curve]]:
    """Yield all pairs' curves for one simulated data set after another."""
    by_task = [
        planned.method.fit_simulated(
            planned.task.design, inputs.pairs_of(planned), inputs.trained_for(planned), simulated
        )
        for planned in tasks
    ]
    pairs = [pair for planned in tasks for pair in planned.task.pairs]
    for of_tasks in zip(*by_task, strict=True):
        curves = [curve for of_task in of_tasks for curve in of_task]
        yield dict(zip(pairs, curves, strict=True))
