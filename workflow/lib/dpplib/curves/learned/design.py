"""What is simulated to learn a pair's curve."""

from collections.abc import Iterable
from dataclasses import dataclass, replace

from dpplib.curves.axis import TimeAxis
from dpplib.model.distributions import fixed
from dpplib.model.layout import Layout
from dpplib.model.model import Model
from dpplib.model.partitions import PartitionPrior
from dpplib.simulate.engines import SeededModel

_LOCI_A_ROUND = {"kernel": 400_000, "recombining": 30_000, "msprime": 0}
_ROUND_DRAWS = 1500, 15_000  # the fewest and the most


@dataclass(frozen=True)
class CurveDesign:
    """What is simulated for a pair. Pairs with equal designs share their simulations."""

    pair: SeededModel
    axis: TimeAxis
    rates_shared: bool  # with other pairs, through loci in common


def round_draws(design: CurveDesign) -> int:
    """How many draws to make in each round of the search for simulations near the data."""
    (fewest, most), model, engine = _ROUND_DRAWS, design.pair.model, design.pair.engine
    loci = _LOCI_A_ROUND["recombining" if engine == "kernel" and model.recombines else engine]
    return min(max(loci // len(model.layout.alignments), fewest), most)


def shares_rates(model: Model, pairs: Iterable[int] | None = None) -> bool:
    """Whether those pairs, by default all, have random rates at loci in common."""
    chosen = range(model.n_pairs) if pairs is None else pairs
    loci = [row.locus for pair in chosen for row in model.layout.alignments_of(pair)]
    return model.has_locus_rates and len(set(loci)) < len(loci)


def pair_alone(model: Model, pair: int) -> Model:
    """The pair without its names, and without the priors that its curve doesn't depend on."""
    rows = model.layout.alignments_of(pair)
    return Model(
        Layout(tuple(row._replace(pair="", locus=str(i)) for i, row in enumerate(rows))),
        PartitionPrior("fixed", n_events=1),
        fixed(TimeAxis.covering(model.time).offset),  # only for estimating the cost
        replace(model.demography_of(pair), locus_rates=model.has_locus_rates),
        model.substitutions_per_time,
    )
