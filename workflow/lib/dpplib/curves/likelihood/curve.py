"""The Curve of a pair's sites, observed or simulated."""

from collections.abc import Mapping

import numpy as np

from dpplib.curves.averaged.curve import averaged_curve
from dpplib.curves.averaged.stated import sampled_curve
from dpplib.curves.curve import DRAWS_ALONE, DRAWS_GIVEN_TIME, Curve, DataSetCurves, Draws
from dpplib.curves.likelihood.design import LikelihoodDesign
from dpplib.curves.likelihood.marginal import MarginalLikelihood, marginal_likelihood
from dpplib.simulate.engines import SeededModel
from dpplib.simulate.simulator import Simulator
from dpplib.simulate.sites import calls_of, complete_calls, simulate_sites, simulate_snps
from dpplib.sites.pair_data import PairData
from dpplib.summaries.sites import SiteCounts


def likelihood_curve(
    design: LikelihoodDesign, sites: SiteCounts, *, constant_sites: bool = True, draws: bool = True
) -> Curve:
    """The curve of a pair's sites, with or without `draws` of its other parameters."""
    if design.family:
        curve = averaged_curve(design, sites, constant_sites=constant_sites)
    elif (marginal := marginal_likelihood(design, sites, constant_sites=constant_sites)).is_sound:
        return _with_draws(design, marginal) if draws else marginal.curve
    else:
        curve = sampled_curve(design, sites, constant_sites, marginal.divisor)
    return curve if draws else curve._replace(alone=None, given_time=None, histories=None)


def _with_draws(design: LikelihoodDesign, marginal: MarginalLikelihood) -> Curve:
    curve, rng = marginal.curve, np.random.default_rng(1)
    alone = curve.time_quantiles(design.time, _even_shares(DRAWS_ALONE))
    # Half lie where the pair's own posterior does, and half wherever other pairs may draw it.
    shares = _even_shares(DRAWS_GIVEN_TIME // 2)
    likely = curve.time_quantiles(design.time, shares)
    anywhere = np.sort(np.append(likely, np.quantile(curve.times, shares)))
    return curve._replace(
        alone=Draws(alone, marginal.points_at(alone, rng)),
        given_time=Draws(anywhere, marginal.points_at(anywhere, rng)),
    )


def data_set_curves(
    truth: SeededModel,
    numbers: range,
    designs: Mapping[str, LikelihoodDesign],
    observed: Mapping[str, PairData],
) -> DataSetCurves:
    """Simulate those data sets for each pair named, with the missing calls of its real data."""
    simulator, layout, by_pair = Simulator.of(truth), truth.model.layout, []
    for name, design in designs.items():
        pair, data = layout.pairs.index(name), observed.get(name)
        calls = calls_of(data.sites) if data else complete_calls(layout.alignments_of(pair))
        constant_sites = data is None or data.constant_sites
        simulate = simulate_sites if constant_sites else simulate_snps
        data_sets = (simulate(simulator, number, pair, calls) for number in numbers)
        by_pair.append(
            [
                likelihood_curve(design, sites, constant_sites=constant_sites, draws=False)
                for sites in data_sets
            ]
        )
    return DataSetCurves(list(designs), by_pair)


def _even_shares(count: int) -> np.ndarray:
    return (np.arange(count) + 0.5) / count
