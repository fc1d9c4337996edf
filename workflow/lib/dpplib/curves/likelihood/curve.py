"""The Curve of a pair's sites under the stated history: by quadrature, or else by sampling."""

import numpy as np

from dpplib.curves.curve import DRAWS_ALONE, DRAWS_GIVEN_TIME, Curve, Draws, Remark
from dpplib.curves.likelihood.density import PairDensity
from dpplib.curves.likelihood.design import LikelihoodDesign
from dpplib.curves.likelihood.marginal import MarginalLikelihood, marginal_likelihood
from dpplib.summaries.sites import SiteCounts

_SAMPLED = (
    "The curves of {pairs} were found by sampling, as their parameters have a second mode, a long "
    "ridge, or a best value at a prior's bound."
)


def likelihood_curve(
    design: LikelihoodDesign, sites: SiteCounts, *, constant_sites: bool = True, draws: bool = True
) -> Curve:
    """Compute the curve of a pair's sites, with draws of its other parameters if `draws`."""
    marginal = marginal_likelihood(design, sites, constant_sites=constant_sites)
    if marginal.is_sound:
        return _with_draws(design, marginal) if draws else marginal.curve
    return sampled_curve(design, sites, constant_sites, marginal.divisor)


def _with_draws(design: LikelihoodDesign, marginal: MarginalLikelihood) -> Curve:
    curve, rng = marginal.curve, np.random.default_rng(1)
    alone = curve.time_quantiles(design.time, _even_shares(DRAWS_ALONE))
    # Half of the times follow the pair's own posterior. The other half span the whole curve,
    # because sharing an event with other pairs may pull the time anywhere.
    shares = _even_shares(DRAWS_GIVEN_TIME // 2)
    likely = curve.time_quantiles(design.time, shares)
    anywhere = np.sort(np.append(likely, np.quantile(curve.times, shares)))
    return curve._replace(
        alone=Draws(alone, marginal.points_at(alone, rng)),
        given_time=Draws(anywhere, marginal.points_at(anywhere, rng)),
    )


def _even_shares(count: int) -> np.ndarray:
    return (np.arange(count) + 0.5) / count


def sampled_curve(
    design: LikelihoodDesign, sites: SiteCounts, constant_sites: bool, divisor: float
) -> Curve:
    """Sample the posterior, with its log likelihood divided by `divisor` for linkage."""
    # These are imported late, as few pairs need the sampler and its libraries.
    from dpplib.curves.likelihood.sampling.mixture import Component, Mixture
    from dpplib.curves.likelihood.sampling.target import TimeAndParameters
    from dpplib.curves.likelihood.sampling.tempering import Sampler

    # The sites are subsampled, because sampling with all gene copies would take hours.
    pair = PairDensity(design, sites, constant_sites, subsample=True)
    rng = np.random.default_rng(design.seed)
    target = TimeAndParameters(design, pair.classes, pair.scale)
    mixture = Mixture([Component(1.0, target, Sampler(target, rng))], design.time)
    mixture.temper_to(1 / divisor)
    mixture.refine()
    curve = mixture.curve(len(pair.space), rng)
    return curve._replace(remarks=[Remark(_SAMPLED), *(curve.remarks or [])])
