"""Simulating one pair with given parameters, instead of those drawn from its prior."""

from collections.abc import Iterator, Mapping

import numpy as np

from dpplib.curves.learned.design import CurveDesign
from dpplib.simulate.prior import Parameters
from dpplib.simulate.simulator import Simulator


def pair_simulator(design: CurveDesign) -> Simulator:
    simulator = Simulator.of(design.pair)
    # The study may have locus rates although this pair has a single locus.
    locus_rates = design.pair.model.demography.locus_rates
    simulator.priors = simulator.priors._replace(locus_rates=locus_rates)
    return simulator


def simulate_with(
    simulator: Simulator,
    numbers: np.ndarray,
    values: Mapping[str, np.ndarray],
    sequences: np.ndarray | None = None,
) -> Iterator[tuple[Parameters, np.ndarray]]:
    """Simulate the draws with those `numbers` in chunks, with `values` replacing drawn parameters.

    `sequences` numbers the random streams that the data are simulated from. Where it differs from
    `numbers`, the same parameters give new data.
    """
    columns = simulator.model.demography.parameter_columns(with_rate=True)
    for rows in simulator.chunks(range(len(numbers))):
        parameters = simulator.parameters(numbers[rows])
        for name, given in values.items():
            if name == "time":
                parameters.times[:, 0] = given[rows]
            elif name == "locus_rates":
                parameters.locus_rates[:] = given[rows]
            else:
                column = columns["pair_rate" if name == "rate" else name]
                parameters.pairs[:, 0, column] = given[rows]
        streams = numbers if sequences is None else sequences
        yield parameters, simulator.statistics(streams[rows], parameters)
