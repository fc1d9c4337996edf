"""Likelihood curves of simulated data sets."""

from collections.abc import Mapping
from typing import NamedTuple

from dpplib.curves.likelihood.design import LikelihoodDesign
from dpplib.curves.likelihood.marginal import LikelihoodCurve, likelihood_curve
from dpplib.data.study.study import PairData
from dpplib.simulate.engines import SeededModel
from dpplib.simulate.simulator import Simulator
from dpplib.simulate.sites import calls_of, complete_calls, simulate_sites, simulate_snps


class DataSetCurves(NamedTuple):
    by_pair: list[list[LikelihoodCurve]]  # one for each data set


def data_set_curves(
    truth: SeededModel,
    numbers: range,
    designs: Mapping[str, LikelihoodDesign],
    observed: Mapping[str, PairData],
) -> DataSetCurves:
    """By the names of pairs. Those `observed` are simulated with their own missing calls."""
    simulator, layout, by_pair = Simulator.of(truth), truth.model.layout, []
    for name, design in designs.items():
        pair, data = layout.pairs.index(name), observed.get(name)
        calls = calls_of(data.sites) if data else complete_calls(layout.alignments_of(pair))
        constant_sites = data is None or data.constant_sites
        simulate = simulate_sites if constant_sites else simulate_snps
        data_sets = (simulate(simulator, number, pair, calls) for number in numbers)
        by_pair.append(
            [likelihood_curve(design, own, constant_sites=constant_sites) for own in data_sets]
        )
    return DataSetCurves(by_pair)
