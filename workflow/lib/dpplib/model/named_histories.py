"""The histories that a study can name: each a function from parameters to a History, with priors.

A function takes the time of the split and the three thetas, and then parameters of its own, which
have no unit. It is called with arrays as well as numbers, so it must use arithmetic and not branch
on its arguments. CONTRIBUTING.md shows how to add one.
"""

import math
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

from dpplib.model.distributions import Distribution, fixed, uniform
from dpplib.model.history import AncestralEpoch, Epoch, History

PAPER = "paper"
# This is the prior of msBayes on the share of its size that a population keeps in a bottleneck.
MSBAYES_BOTTLENECK = uniform(0.01, 1)
# msBayes and dpp-msbayes both have this prior on the bottleneck's time over the age of the split.
BOTTLENECK_TIME = uniform(1e-6, 1)
GROWTH_SHARE = 0.95  # Regrowth lasts this share of the drawn bottleneck time, as in dpp-msbayes.
# As in dpp-msbayes, there is no bottleneck if the age of the split over the descendants' mean theta
# is below this.
_TOO_RECENT_FOR_BOTTLENECK = 1e-6


class NamedHistory(NamedTuple):
    build: Callable[..., History]
    priors: Mapping[str, Distribution]  # The default prior on each of the history's own parameters.


def paper(
    split: Any,
    theta_1: Any,
    theta_2: Any,
    theta_ancestor: Any,
    migration: Any = 0.0,
    bottleneck_1: Any = 1.0,
    bottleneck_2: Any = 1.0,
    bottleneck_time: Any = 0.0,
) -> History:
    """The history of Oaks (2014): constant gene flow, and regrowth after a bottleneck.

    `migration` is 4 N m for the descendants' mean size. After the split, each descendant has the
    share `bottleneck_1` or `bottleneck_2` of today's size. It regrows exponentially during the most
    recent GROWTH_SHARE * `bottleneck_time` of the time since the split. The kernels compile this
    function. They draw the bottleneck's parameters themselves, so HISTORIES lists no priors for
    them.
    """
    mean_theta = (theta_1 + theta_2) / 2
    rate = migration / mean_theta
    is_old = 1.0 * (split >= _TOO_RECENT_FOR_BOTTLENECK * mean_theta)
    left_1, left_2 = bottleneck_1 * is_old + (1 - is_old), bottleneck_2 * is_old + (1 - is_old)
    growth_end = GROWTH_SHARE * bottleneck_time * split
    regrowth = Epoch(growth_end, theta_1, theta_2, rate, rate, left_1, left_2)
    bottleneck = Epoch(split, theta_1 * left_1, theta_2 * left_2, rate, rate, 1.0, 1.0)
    return History((regrowth, bottleneck), (AncestralEpoch(theta_ancestor, math.inf),))


HISTORIES = {PAPER: NamedHistory(paper, {"migration": fixed(0)})}
