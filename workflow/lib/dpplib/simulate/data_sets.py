"""Data sets simulated with a known truth, to measure a method by."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from dpplib.runtime.arrays import concatenate
from dpplib.simulate.engines import SeededModel
from dpplib.simulate.simulator import Simulator


class DataSets(NamedTuple):
    """Every array has a row for each data set."""

    numbers: np.ndarray  # from 0, within each true model
    events: np.ndarray  # (data sets, pairs)
    times: np.ndarray  # (data sets, pairs)
    statistics: np.ndarray  # (data sets, alignments, STATISTICS)


def simulate_data_sets(truths: Sequence[SeededModel], numbers: range) -> DataSets:
    """Those `numbers` of each true model, one model after another."""
    return concatenate(
        [
            DataSets(chunk, parameters.events, parameters.times, statistics)
            for truth in truths
            for chunk, parameters, statistics in Simulator.of(truth).simulate(numbers)
        ]
    )
