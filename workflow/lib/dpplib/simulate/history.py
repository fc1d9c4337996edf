"""One locus's demographic history, in substitutions per site at that locus. Both engines use it."""

import math
from typing import Any, NamedTuple

import numpy as np

from dpplib.runtime.compiling import entry_point, inlined
from dpplib.simulate.encoding import Design
from dpplib.simulate.prior import PairParameters, Parameters

_GROWTH_SHARE = 0.95  # of the drawn bottleneck time, as in the original
_TOO_RECENT_FOR_BOTTLENECK = 1e-6
_FLOOR = 1e-12


class History(NamedTuple):
    """Sizes are thetas: two lineages coalesce at rate 2 / size."""

    size_1: float
    size_2: float
    size_ancestor: float
    bottleneck_1: float
    bottleneck_2: float
    growth_end: float
    split: float
    migration_rate: float  # per lineage
    recombination_rate: float  # per lineage and gap between sites


@inlined
def _either(constraint: float, drawn: float) -> float:
    return drawn if math.isnan(constraint) else constraint


@inlined
def _constrain(fixed: Any, drawn: PairParameters) -> PairParameters:
    drawn_mean = (drawn.theta_1 + drawn.theta_2) / 2
    split = _either(fixed.theta_split, drawn.theta_1 / drawn_mean)
    mean = _either(fixed.mean_theta, drawn_mean)
    return PairParameters(
        theta_1=max(mean * split, _FLOOR),
        theta_2=max(mean * (2 - split), _FLOOR),
        theta_ancestor=max(_either(fixed.theta_ancestor, drawn.theta_ancestor), _FLOOR),
        bottleneck_1=_either(fixed.bottleneck_1, drawn.bottleneck_1),
        bottleneck_2=_either(fixed.bottleneck_2, drawn.bottleneck_2),
        bottleneck_time=_either(fixed.bottleneck_time, drawn.bottleneck_time),
        migration=_either(fixed.migration, drawn.migration),
        pair_rate=drawn.pair_rate,
    )


@inlined
def locus_history(
    row: Any,
    pair: PairParameters,
    time: float,
    substitutions_per_time: float,
    locus_rate: float,
    recombination: float,
) -> History:
    if row.constrained:
        pair = _constrain(row.constraint, pair)
        time = _either(row.constraint.time, time)
        recombination = _either(row.constraint.recombination, recombination)
    rate = row.rate * locus_rate * pair.pair_rate
    scale = row.ploidy * rate
    split = time * substitutions_per_time * rate
    reference_size = scale * (pair.theta_1 + pair.theta_2) / 2
    squeezed = split >= _TOO_RECENT_FOR_BOTTLENECK * reference_size
    return History(
        size_1=scale * pair.theta_1,
        size_2=scale * pair.theta_2,
        size_ancestor=scale * pair.theta_ancestor,
        bottleneck_1=max(pair.bottleneck_1, _FLOOR) if squeezed else 1.0,
        bottleneck_2=max(pair.bottleneck_2, _FLOOR) if squeezed else 1.0,
        growth_end=_GROWTH_SHARE * pair.bottleneck_time * split,
        split=split,
        migration_rate=pair.migration / reference_size if row.n2 else 0.0,
        recombination_rate=recombination / reference_size if row.recombines else 0.0,
    )


@inlined
def _named(values: np.ndarray) -> PairParameters:
    theta_1, theta_2, ancestor, left_1, left_2, when, migration, rate = values
    return PairParameters(theta_1, theta_2, ancestor, left_1, left_2, when, migration, rate)


@inlined
def drawn_history(design: Design, given: Parameters, draw: int, pair: int, row: Any) -> History:
    return locus_history(
        row,
        _named(given.pairs[draw, pair]),
        given.times[draw, pair],
        design.substitutions_per_time,
        given.locus_rates[draw, row.locus],
        given.recombination[draw],
    )


@entry_point
def fill_histories(design: Design, given: Parameters, out: np.ndarray) -> None:
    """out: (draws, alignments, History)."""
    for draw in range(len(out)):
        for pair in range(len(design.pair_starts) - 1):
            for i in range(design.pair_starts[pair], design.pair_starts[pair + 1]):
                row = design.rows[i]
                for j, value in enumerate(drawn_history(design, given, draw, pair, row)):
                    out[draw, row.position, j] = value
