"""What is simulated to learn a pair's curve."""

from dataclasses import dataclass, replace

from dpplib.infer.factorized.axis import TimeAxis
from dpplib.model.distributions import fixed
from dpplib.model.layout import Layout
from dpplib.model.model import Model
from dpplib.model.partitions import PartitionPrior
from dpplib.simulate.engines import SeededModel


@dataclass(frozen=True)
class CurveDesign:
    """Pairs with equal designs share their simulations."""

    pair: SeededModel
    axis: TimeAxis
    rates_shared: bool  # with other pairs, through loci in common


def shares_rates(model: Model) -> bool:
    return model.has_locus_rates and len(model.layout.loci) < len(model.layout.alignments)


def pair_on_its_own(model: Model, positions: tuple[int, ...]) -> Model:
    """The pair without its names, and without the priors that its curve doesn't depend on."""
    rows = (model.layout.alignments[position] for position in positions)
    return Model(
        Layout(tuple(row._replace(pair="", locus=str(i)) for i, row in enumerate(rows))),
        PartitionPrior("fixed", n_events=1),
        fixed(TimeAxis.covering(model.time).offset),  # only for estimating the cost
        replace(model.demography, locus_rates=model.has_locus_rates),
        model.substitutions_per_time,
    )
