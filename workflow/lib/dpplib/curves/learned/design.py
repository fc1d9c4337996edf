"""What is simulated to learn a pair's curve."""

import hashlib
import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple, Self

from dpplib.curves.axis import TimeAxis
from dpplib.model.distributions import Distribution, fixed
from dpplib.model.layout import Layout
from dpplib.model.model import Model
from dpplib.model.partitions import PartitionPrior
from dpplib.simulate.engines import SeededModel, cut, draws_in
from dpplib.study.study import Study

# A shard is a batch of simulations with its own networks. It simulates about _LOCI_PER_SHARD loci,
# within these bounds on its number of draws. Larger shards train better networks, but cost more.
_SHARD_DRAWS = 20_000, 400_000
_LOCI_PER_SHARD = 20_000_000
# A shard from msprime has _COSTLY_SHARD_DRAWS draws. One with recombination is cut down to what is
# forecast to take _COSTLY_SHARD_SECONDS, but not below _COSTLY_SHARD_DRAWS.
_COSTLY_SHARD_DRAWS, _COSTLY_SHARD_SECONDS = 10_000, 15
_SHARDS_WORTH_HAVING = 4  # A study with fewer designs than this divides so many shards among them.
# These limit the shards of a second round, and the draws in each. The mean of many small fits
# varies less than that of a few large ones.
_MOST_SHARDS_AGAIN, _MOST_DRAWS_AGAIN = 4, 200_000
_FEW_LOCI = 10  # Only a pair with fewer loci than this counts as cheap to simulate.
# A round of regression_abc.py simulates about so many loci, which is fewer for a slower engine.
# `_ROUND_DRAWS` bounds its number of draws, so msprime always gets the lower bound.
_LOCI_A_ROUND = {"kernel": 400_000, "recombining": 30_000, "msprime": 0}
_ROUND_DRAWS = 1500, 15_000


@dataclass(frozen=True)
class CurveDesign:
    """What is simulated for a pair. Pairs with equal designs share their simulations."""

    pair: SeededModel
    axis: TimeAxis
    rates_shared: bool  # Whether other pairs share the random rates of this pair's loci.

    @classmethod
    def of(cls, study: Study, pair: int, *, rates_shared: bool = False) -> Self:
        alone, settings = pair_alone(study.model, pair), study.settings
        purpose = f"curve {hashlib.sha256(repr(alone.to_dict()).encode()).hexdigest()}"
        source = SeededModel(alone, seed=settings.seed, purpose=purpose, engine=settings.engine)
        return cls(source, TimeAxis.covering(study.model.time), rates_shared)


class LearnedPair(NamedTuple):
    """Everything that a pair's learned curve depends on, except its data."""

    design: CurveDesign
    shards: list[range]
    time: Distribution

    @property
    def more_draws(self) -> list[range]:
        """The shards of a second round near the data. Costly ones are half the usual size."""
        if self._is_cheap:
            size, count = min(len(self.shards[0]), _MOST_DRAWS_AGAIN), _MOST_SHARDS_AGAIN
        else:
            size, count = len(self.shards[0]) // 2, min(len(self.shards), _MOST_SHARDS_AGAIN)
        return cut(size * count, size)

    @property
    def _is_cheap(self) -> bool:
        source = self.design.pair
        has_few_loci = len(source.model.layout.alignments) < _FEW_LOCI
        return has_few_loci and source.engine == "kernel" and not source.model.recombines


def learned_pairs(study: Study, pairs: Sequence[int]) -> list[LearnedPair]:
    """Design the simulations of those pairs. Pairs that were sampled alike get equal designs."""
    rates_shared = shares_rates(study.model, pairs)
    designs = [CurveDesign.of(study, pair, rates_shared=rates_shared) for pair in pairs]
    default_shards = max(_SHARDS_WORTH_HAVING // len(set(designs)), 1)
    return [
        LearnedPair(
            design, _shards(design, study.settings.pair_draws, default_shards), study.model.time
        )
        for design in designs
    ]


def _shards(design: CurveDesign, asked: int | None, default_shards: int) -> list[range]:
    """Cut the draws into whole shards, so that asking for more draws keeps the existing shards."""
    fewest, most = _SHARD_DRAWS
    size = min(max(_LOCI_PER_SHARD // len(design.pair.model.layout.alignments), fewest), most)
    if design.pair.engine == "msprime":
        size, default_shards = _COSTLY_SHARD_DRAWS, 1
    elif design.pair.model.recombines:
        # Stored results record this size, so changing it would keep them from being continued.
        size = min(size, max(draws_in(design.pair, _COSTLY_SHARD_SECONDS), _COSTLY_SHARD_DRAWS))
    wanted = asked or size * default_shards
    size = min(size, wanted)
    return cut(math.ceil(wanted / size) * size, size)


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
        fixed(TimeAxis.covering(model.time).offset),  # This time only serves to forecast the cost.
        replace(model.demography_of(pair), locus_rates=model.has_locus_rates),
        model.substitutions_per_time,
    )
