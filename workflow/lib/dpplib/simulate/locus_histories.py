"""From drawn parameters to each locus's history, in substitutions per site at that locus."""

import math
from typing import Any, NamedTuple

import numpy as np

from dpplib.model.demography import PairParameters
from dpplib.model.history import ANCESTRAL_EPOCH, EPOCH, Histories, History
from dpplib.model.model import Model
from dpplib.model.named_histories import paper
from dpplib.runtime.compiling import entry_point, inlined, pasted
from dpplib.simulate.encoding import Design
from dpplib.simulate.prior import Parameters, pair_parameters

# Thetas and bottlenecks are kept above 0, since rates of coalescence divide by them.
_FLOOR = 1e-12
_paper = inlined(paper)


class LocusHistories(NamedTuple):
    """Each locus's history, as arrays (draws, alignments) in the study's order."""

    histories: Histories
    recombination: np.ndarray  # the rate per lineage and gap between sites


def locus_histories(model: Model, design: Design, given: Parameters) -> LocusHistories:
    build = _paper_histories if model.demography.has_papers_history else _named_histories
    histories = build(model, design, given)
    if not model.recombines:
        return LocusHistories(histories, np.zeros(histories.split.shape))
    rows = design.rows[design.rows["position"].argsort()]
    fixed, today = rows["constraint"]["recombination"], histories.descendants[..., 0]
    rho = np.where(np.isnan(fixed), given.recombination[:, None], fixed) * rows["recombines"]
    return LocusHistories(histories, rho / ((today["theta_1"] + today["theta_2"]) / 2))


@pasted
def history_at(loci: LocusHistories, draw: int, row: Any) -> History:
    packed = loci.histories
    return History(packed.descendants[draw, row.position], packed.ancestor[draw, row.position])


def _named_histories(model: Model, design: Design, given: Parameters) -> Histories:
    order = design.rows["position"].argsort()
    rows, pairs = design.rows[order], np.searchsorted(design.pair_starts, order, side="right") - 1
    columns = model.demography.parameter_columns(with_rate=True)
    values = {name: given.pairs[:, pairs, column] for name, column in columns.items()}
    values |= {"time": given.times[:, pairs], "rate": values["pair_rate"]}
    histories = model.demography.histories(values, model.substitutions_per_time)
    return histories.at_locus(rows["ploidy"], rows["rate"] * given.locus_rates[:, rows["locus"]])


def _paper_histories(model: Model, design: Design, given: Parameters) -> Histories:
    shape = len(given.times), len(design.rows)
    out = Histories(np.empty((*shape, 2), EPOCH), np.empty((*shape, 1), ANCESTRAL_EPOCH))
    descendants, ancestor = (
        part[..., None].view(float) for part in (out.descendants, out.ancestor)
    )
    _fill_paper_histories(design, given, descendants, ancestor)
    return out


@entry_point
def _fill_paper_histories(
    design: Design, given: Parameters, descendants: np.ndarray, ancestor: np.ndarray
) -> None:
    """Fill `descendants` and `ancestor`, each (draws, alignments, epochs, an epoch's fields)."""
    for draw in range(len(descendants)):
        for pair in range(len(design.pair_starts) - 1):
            drawn, time = pair_parameters(given.pairs[draw, pair]), given.times[draw, pair]
            for i in range(design.pair_starts[pair], design.pair_starts[pair + 1]):
                row = design.rows[i]
                history = paper_history(
                    design, row, drawn, time, given.locus_rates[draw, row.locus]
                )
                for epoch, values in enumerate(history.descendants):
                    for field, value in enumerate(values):
                        descendants[draw, row.position, epoch, field] = value
                for field, value in enumerate(history.ancestor[0]):
                    ancestor[draw, row.position, 0, field] = value


@inlined
def paper_history(
    design: Design, row: Any, pair: PairParameters, time: float, locus_rate: float
) -> History:
    """The paper's history at one locus, with any values that its row fixes."""
    fixed, (theta_1, theta_2, theta_ancestor) = row.constraint, _thetas(row, pair)
    rate = row.rate * locus_rate * pair.pair_rate
    scale = row.ploidy * rate
    return _paper(
        _either(fixed.time, time) * design.substitutions_per_time * rate,
        scale * theta_1,
        scale * theta_2,
        scale * theta_ancestor,
        0.0 if row.is_size_change else _either(fixed.migration, pair.migration),
        max(_either(fixed.bottleneck_1, pair.bottleneck_1), _FLOOR),
        max(_either(fixed.bottleneck_2, pair.bottleneck_2), _FLOOR),
        _either(fixed.bottleneck_time, pair.bottleneck_time),
    )


@inlined
def _either(constraint: float, drawn: float) -> float:
    """Give the value that the row fixes, or the drawn one if the constraint is NaN."""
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
