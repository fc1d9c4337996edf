"""The designs that a study's curves are learned from, and the sizes of their shards."""

import hashlib
import math
from functools import lru_cache
from typing import NamedTuple

from dpplib.curves.axis import TimeAxis
from dpplib.curves.learned.design import EXACT, CurveDesign, pair_on_its_own, shares_rates
from dpplib.curves.likelihood.design import LikelihoodDesign
from dpplib.data.study.study import Study
from dpplib.model.distributions import Distribution
from dpplib.model.model import Model
from dpplib.simulate.engines import SeededModel, cut, draws_in

_SHARD_DRAWS = 20_000, 400_000  # the fewest and the most
_LOCI_PER_SHARD = 20_000_000
_COSTLY_SHARD_DRAWS, _COSTLY_SHARD_SECONDS = 10_000, 15
_SHARDS_WORTH_HAVING = 4  # a study with fewer designs than this gives each more draws
_MOST_SHARDS_AGAIN, _MOST_DRAWS_AGAIN = 4, 200_000  # many small fits vary less than a few large
_FEW_LOCI, _PAIRS_A_BATCH = 10, 4


class StudyDesigns(NamedTuple):
    """Pairs that were sampled alike share a design."""

    shards: dict[CurveDesign, list[range]]
    of_pairs: list[int]  # each pair's place among the designs, or EXACT


@lru_cache(maxsize=32)
def curve_designs(study: Study) -> StudyDesigns:
    """Under the main prior."""
    pairs = {pair: pair_on_its_own(study.model, pair) for pair in study.simulated_pairs}
    places = {own: place for place, own in enumerate(dict.fromkeys(pairs.values()))}
    default_shards = max(_SHARDS_WORTH_HAVING // max(len(places), 1), 1)
    designs = [_design(study, own) for own in places]
    return StudyDesigns(
        {design: _shards(design, study.settings.pair_draws, default_shards) for design in designs},
        [places[pairs[pair]] if pair in pairs else EXACT for pair in range(study.model.n_pairs)],
    )


@lru_cache(maxsize=32)
def likelihood_designs(study: Study) -> dict[str, LikelihoodDesign]:
    """By pair, under the main prior."""
    return {
        name: LikelihoodDesign.of(study.model, pair, study.settings.states, study.settings.linkage)
        for pair, name in enumerate(study.layout.pairs)
        if name in study.likelihood_pairs
    }


class PairToFollow(NamedTuple):
    """A pair with a simulated curve, but for its data."""

    name: str
    rows: list[int]  # among the study's alignments
    design: CurveDesign
    shards: list[range]
    time: Distribution

    @property
    def more_draws(self) -> list[range]:
        """To simulate near its data, if need be. Costly shards are half as large as the first."""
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
def pairs_to_follow(study: Study) -> list[list[PairToFollow]]:
    """In batches: small pairs are quicker to follow than a job is to start."""
    designs, layout = curve_designs(study), study.layout
    shards = list(designs.shards.items())
    pairs = [
        PairToFollow(
            layout.pairs[pair],
            list(layout.rows_of_pairs[pair]),
            *shards[designs.of_pairs[pair]],
            study.model.time,
        )
        for pair in study.simulated_pairs
    ]
    are_small = all(own.is_small for own in pairs)
    size = min(len(pairs) // 2, _PAIRS_A_BATCH) if are_small and len(pairs) > 1 else 1
    return [pairs[start : start + size] for start in range(0, len(pairs), size)]


def fewest_pair_draws(study: Study) -> int:
    return min(shards[-1].stop for shards in curve_designs(study).shards.values())


def _design(study: Study, pair: Model) -> CurveDesign:
    purpose = f"curve {hashlib.sha256(repr(pair.to_dict()).encode()).hexdigest()}"
    return CurveDesign(
        SeededModel(pair, seed=study.settings.seed, purpose=purpose, engine=study.settings.engine),
        TimeAxis.covering(study.model.time),
        shares_rates(study.model, study.simulated_pairs),
    )


def _shards(design: CurveDesign, asked: int | None, default_shards: int) -> list[range]:
    """Whole shards, each fitted on its own: more draws add shards, and keep those there are."""
    fewest, most = _SHARD_DRAWS
    size = min(max(_LOCI_PER_SHARD // len(design.pair.model.layout.alignments), fewest), most)
    if design.pair.engine == "msprime":
        size, default_shards = _COSTLY_SHARD_DRAWS, 1
    elif design.pair.model.recombines:
        size = min(size, max(draws_in(design.pair, _COSTLY_SHARD_SECONDS), _COSTLY_SHARD_DRAWS))
    wanted = asked or size * default_shards
    size = min(size, wanted)
    return cut(math.ceil(wanted / size) * size, size)
