"""The stated history's Curve by sampling, for where quadrature can't be trusted."""

import numpy as np

from dpplib.curves.averaged.mixture import Component, Mixture
from dpplib.curves.averaged.target import TimeAndParameters
from dpplib.curves.averaged.tempering import Sampler
from dpplib.curves.curve import Curve, Remark
from dpplib.curves.likelihood.density import PairDensity
from dpplib.curves.likelihood.design import LikelihoodDesign
from dpplib.summaries.sites import SiteCounts

_SAMPLED = (
    "The curves of {pairs} were found by sampling, as their parameters have a second mode, a long "
    "ridge, or a best value at a prior's bound."
)


def sampled_curve(
    design: LikelihoodDesign, sites: SiteCounts, constant_sites: bool, divisor: float
) -> Curve:
    """Sample the posterior, with its log likelihood divided by `divisor` for linkage."""
    pair = PairDensity(design, sites, constant_sites, thin=True)  # or it would take hours
    rng = np.random.default_rng(design.seed)
    target = TimeAndParameters(design, pair.classes, pair.scale)
    mixture = Mixture([Component(1.0, target, Sampler(target, rng))], design.time)
    mixture.raise_power(1 / divisor)
    mixture.refine()
    curve = mixture.curve(len(pair.space), rng)
    return curve._replace(remarks=[Remark(_SAMPLED), *(curve.remarks or [])])
