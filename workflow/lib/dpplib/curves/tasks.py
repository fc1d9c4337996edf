"""What a job does with a method's tasks: fit them, check them, or fit simulated data sets."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from itertools import chain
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
    position: int  # the design's index among those that were trained in that job


class PlannedTask(NamedTuple):
    """A task, with its method and the locations of its inputs."""

    method: CurveMethod
    task: Task
    # For each of the task's pairs, `rows` has the indices of its alignments in the study, and
    # `loci` has their locus names.
    rows: list[tuple[int, ...]]
    loci: list[tuple[str, ...]]
    shards: list[TrainedShard]

    @property
    def cost_with_checks(self) -> Cost:
        return in_turn([self.task.cost, self.task.cost_of_check])


class TaskInputs(NamedTuple):
    """What a job has read for all its tasks."""

    # The shape is (alignments, STATISTICS), or (data sets, alignments, STATISTICS) in a validation.
    statistics: np.ndarray
    data: Mapping[str, PairData]
    trained: Mapping[str, list[Any]]  # the results of training, keyed by the file that holds them

    def pairs_of(self, planned: PlannedTask) -> list[PairInput]:
        return [
            PairInput(pair, loci, self.statistics[..., list(rows), :], self.data.get(pair))
            for pair, rows, loci in zip(planned.task.pairs, planned.rows, planned.loci, strict=True)
        ]

    def trained_for(self, planned: PlannedTask) -> list[Any]:
        return [self.trained[shard.file][shard.position] for shard in planned.shards]


@dataclass(frozen=True)
class Batch:
    """The tasks of one job.

    This is a class and not a list, because Snakemake would compare a list's text with that of the
    last run, and fit the curves again after any difference.
    """

    tasks: list[PlannedTask]

    @property
    def pairs(self) -> list[str]:
        return [pair for planned in self.tasks for pair in planned.task.pairs]

    @property
    def methods(self) -> list[CurveMethod]:
        return list(dict.fromkeys(planned.method for planned in self.tasks))

    @property
    def training_files(self) -> dict[str, CurveMethod]:
        """The files of the tasks' trainings, each with the method that can read it."""
        return {shard.file: planned.method for planned in self.tasks for shard in planned.shards}

    def fit(self, inputs: TaskInputs, threads: int) -> dict[str, Fitted]:
        fits: dict[str, Fitted] = {}
        for planned in self.tasks:
            pairs, trained = inputs.pairs_of(planned), inputs.trained_for(planned)
            of_task = planned.method.fit(planned.task.design, pairs, trained, threads)
            fits |= zip(planned.task.pairs, of_task, strict=True)
        return fits

    def check(self, inputs: TaskInputs, fits: Mapping[str, Fitted]) -> list[PairChecks]:
        return [
            planned.method.check(planned.task.design, pair, fits[pair.name])
            for planned in self.tasks
            for pair in inputs.pairs_of(planned)
        ]

    def fit_simulated(self, inputs: TaskInputs, simulated: Simulated) -> Iterator[dict[str, Curve]]:
        """Yield all pairs' curves for one simulated data set after another."""
        by_task = [
            planned.method.fit_simulated(
                planned.task.design,
                inputs.pairs_of(planned),
                inputs.trained_for(planned),
                simulated,
            )
            for planned in self.tasks
        ]
        for of_tasks in zip(*by_task, strict=True):
            yield dict(zip(self.pairs, chain.from_iterable(of_tasks), strict=True))
