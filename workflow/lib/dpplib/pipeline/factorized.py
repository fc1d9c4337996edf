"""What each pair's curve is made from: its design, and the shards of draws to learn from."""

import hashlib
import math
from dataclasses import replace
from functools import lru_cache
from typing import NamedTuple

from dpplib.curves.axis import TimeAxis
from dpplib.curves.gene_trees.design import GeneTreeDesign, sharing_groups
from dpplib.curves.learned.design import CurveDesign, pair_alone, shares_rates
from dpplib.curves.likelihood.design import LikelihoodDesign
from dpplib.model.distributions import Distribution
from dpplib.model.model import Model
from dpplib.simulate.engines import SeededModel, cut, draws_in
from dpplib.study.study import Study
from dpplib.summaries.allele_filter import NO_FILTER

_SHARD_DRAWS = 20_000, 400_000  # the fewest and the most
_LOCI_PER_SHARD = 20_000_000
_COSTLY_SHARD_DRAWS, _COSTLY_SHARD_SECONDS = 10_000, 15
_SHARDS_WORTH_HAVING = 4  # a study with fewer designs than this gives each more draws
_MOST_SHARDS_AGAIN, _MOST_DRAWS_AGAIN = 4, 200_000  # many small fits vary less than a few large
_FEW_LOCI = 10


@lru_cache(maxsize=32)
def likelihood_designs(study: Study) -> dict[str, LikelihoodDesign]:
    """Make the design of each pair that has a likelihood curve, under the main prior."""
    settings = study.settings
    assumed = study.assumed_linkage if settings.linkage == "loci" else {}
    return {
        name: replace(
            LikelihoodDesign.of(study.model, pair, settings.states, settings.linkage),
            family=study.family if name in study.averaged_pairs else None,
            seed=settings.seed,
            allele_filter=study.allele_filters.get(name, NO_FILTER),
            assumed_linkage=assumed.get(name, 1.0),
        )
        for pair, name in enumerate(study.layout.pairs)
        if name in study.likelihood_pairs
    }


@lru_cache(maxsize=32)
def gene_tree_designs(study: Study) -> list[GeneTreeDesign]:
    """Make a design for each pair with gene trees, or for each group that shares random rates."""
    pairs = [i for i, name in enumerate(study.layout.pairs) if name in study.gene_tree_pairs]
    groups = sharing_groups(study.model, pairs)
    return [GeneTreeDesign.of(study.model, group, study.settings.seed) for group in groups]


def study_shares_rates(study: Study) -> bool:
    """Whether any curves depend on the random rates of loci that pairs have in common."""
    by_gene_trees = any(design.shares_rates for design in gene_tree_designs(study))
    return by_gene_trees or shares_rates(study.model, study.simulated_pairs)


def simulation_design(study: Study, pair: int) -> CurveDesign:
    """How the checks simulate a pair with few loci."""
    return _design(study, pair_alone(study.model, pair))


class LearnedPair(NamedTuple):
    """All about a pair with a learned curve, but for its data."""

    name: str
    rows: list[int]  # among the study's alignments
    design: CurveDesign
    shards: list[range]
    time: Distribution

    @property
    def more_draws(self) -> list[range]:
        """The shards to simulate near its data, if need be. Costly ones are half as large."""
        if self.is_small:
            size, count = min(len(self.shards[0]), _MOST_DRAWS_AGAIN), _MOST_SHARDS_AGAIN
        else:
            size, count = len(self.shards[0]) // 2, min(len(self.shards), _MOST_SHARDS_AGAIN)
        return cut(size * count, size)

    @property
    def is_small(self) -> bool:
        source = self.design.pair
        return (
            len(self.rows) < _FEW_LOCI and source.engine == "kernel" and not source.model.recombines
        )


@lru_cache(maxsize=32)
def learned_pairs(study: Study) -> list[LearnedPair]:
    """The pairs whose curves are learned. Those that were sampled alike share a design."""
    alone = {pair: pair_alone(study.model, pair) for pair in study.simulated_pairs}
    designs = {model: _design(study, model) for model in dict.fromkeys(alone.values())}
    default_shards = max(_SHARDS_WORTH_HAVING // max(len(designs), 1), 1)
    return [
        LearnedPair(
            name=study.layout.pairs[pair],
            rows=list(study.layout.rows_of_pairs[pair]),
            design=designs[model],
            shards=_shards(designs[model], study.settings.pair_draws, default_shards),
            time=study.model.time,
        )
        for pair, model in alone.items()
    ]


def fewest_pair_draws(study: Study) -> int:
    return min(pair.shards[-1].stop for pair in learned_pairs(study))


def _design(study: Study, pair: Model) -> CurveDesign:
    purpose = f"curve {hashlib.sha256(repr(pair.to_dict()).encode()).hexdigest()}"
    return CurveDesign(
        SeededModel(pair, seed=study.settings.seed, purpose=purpose, engine=study.settings.engine),
        TimeAxis.covering(study.model.time),
        shares_rates(study.model, study.simulated_pairs),
    )


def _shards(design: CurveDesign, asked: int | None, default_shards: int) -> list[range]:
    """Cut the draws into whole shards, so that more draws add shards and keep those there are."""
    fewest, most = _SHARD_DRAWS
    size = min(max(_LOCI_PER_SHARD // len(design.pair.model.layout.alignments), fewest), most)
    if design.pair.engine == "msprime":
        size, default_shards = _COSTLY_SHARD_DRAWS, 1
    elif design.pair.model.recombines:  # stored results record this size, and must be continued
        size = min(size, max(draws_in(design.pair, _COSTLY_SHARD_SECONDS), _COSTLY_SHARD_DRAWS))
    wanted = asked or size * default_shards
    size = min(size, wanted)
    return cut(math.ceil(wanted / size) * size, size)
