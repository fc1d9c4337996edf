"""One locus's demographic history, in substitutions per site at that locus. Both engines use it."""

import math
from typing import Any, NamedTuple

import numpy as np

from dpplib.model.demography import PairParameters
from dpplib.runtime.compiling import entry_point, inlined
from dpplib.simulate.encoding import Design
from dpplib.simulate.prior import Parameters, named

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
def _thetas(row: Any, pair: PairParameters) -> tuple[float, float, float]:
    if not row.constrained:
        return pair.theta_1, pair.theta_2, pair.theta_ancestor
    fixed, drawn_mean = row.constraint, (pair.theta_1 + pair.theta_2) / 2
    split = _either(fixed.theta_split, pair.theta_1 / drawn_mean)
    mean = _either(fixed.mean_theta, drawn_mean)
    ancestor = _either(fixed.theta_ancestor, pair.theta_ancestor)
    return max(mean * split, _FLOOR), max(mean * (2 - split), _FLOOR), max(ancestor, _FLOOR)


@inlined
def locus_history(
    row: Any,
    pair: PairParameters,
    time: float,
    substitutions_per_time: float,
    locus_rate: float,
    recombination: float,
) -> History:
    fixed, (theta_1, theta_2, theta_ancestor) = row.constraint, _thetas(row, pair)
    rate = row.rate * locus_rate * pair.pair_rate
    scale = row.ploidy * rate
    split = _either(fixed.time, time) * substitutions_per_time * rate
    reference_size = scale * (theta_1 + theta_2) / 2
    squeezed = split >= _TOO_RECENT_FOR_BOTTLENECK * reference_size
    bottleneck_1 = max(_either(fixed.bottleneck_1, pair.bottleneck_1), _FLOOR)
    bottleneck_2 = max(_either(fixed.bottleneck_2, pair.bottleneck_2), _FLOOR)
    migration = _either(fixed.migration, pair.migration) if row.n2 else 0.0
    recombination = _either(fixed.recombination, recombination) if row.recombines else 0.0
    return History(
        size_1=scale * theta_1,
        size_2=scale * theta_2,
        size_ancestor=scale * theta_ancestor,
        bottleneck_1=bottleneck_1 if squeezed else 1.0,
        bottleneck_2=bottleneck_2 if squeezed else 1.0,
        growth_end=_GROWTH_SHARE * _either(fixed.bottleneck_time, pair.bottleneck_time) * split,
        split=split,
        migration_rate=migration / reference_size,
        recombination_rate=recombination / reference_size,
    )


@inlined
def drawn_history(design: Design, given: Parameters, draw: int, pair: int, row: Any) -> History:
    return locus_history(
        row,
        named(given.pairs[draw, pair]),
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
