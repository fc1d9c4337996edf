"""Where each parameter stands among a chain's, and its prior as a table."""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from dpplib.curves.gene_trees.chain.parameters import PAIR
from dpplib.curves.gene_trees.design import GeneTreeDesign
from dpplib.model.demography import LOCUS_RATE_SHAPE, Demography
from dpplib.model.distributions import Distribution, fixed
from dpplib.model.families import FARTHEST
from dpplib.model.parameters import ParameterSpace

TABLE_POINTS = 2001

_REACH = 40  # standard deviations, as data may lie far outside a prior
_LEAST_RISE = 1e-10  # between two points' logarithms, which near a bound cease to differ
_ROLES = {"split": "second", "ratio": "ancestor"}


class PriorTable(NamedTuple):
    axis: np.ndarray  # places on the axis of ParameterSpace
    log_values: np.ndarray
    log_densities: np.ndarray  # of the log values, up to a constant


@lru_cache(maxsize=64)
def prior_table(prior: Distribution) -> PriorTable:
    member = prior.member
    centre, reach = member.place_of(member.mean()), _REACH * math.sqrt(member.axis_variance())
    axis = np.linspace(max(centre - reach, -FARTHEST), min(centre + reach, FARTHEST), TABLE_POINTS)
    rising = axis[np.gradient(np.log(prior.offset + member.value_at(axis))) > _LEAST_RISE]
    axis = np.linspace(rising[0], rising[-1], TABLE_POINTS)
    logs = np.log(prior.offset + member.value_at(axis))
    return PriorTable(axis, logs, member.log_density(axis) - np.log(np.gradient(logs)))


class Places:
    """Numbers the parameters: the loci's random rates, their gamma's shape, then each pair's."""

    def __init__(self, design: GeneTreeDesign) -> None:
        model, layout = design.model, design.model.layout
        self.priors: list[Distribution | None] = []  # None where the kernels know the prior
        self.locus_rates = [self._add(None) for _ in layout.loci if design.has_locus_rates]
        self.shape = self._add(LOCUS_RATE_SHAPE if self.locus_rates else fixed(1))
        self._one, self._zero = self._add(fixed(1)), self._add(fixed(0))
        rates = dict(zip(layout.loci, self.locus_rates, strict=False))
        self.rate_of_row = [rates.get(row.locus, self._one) for row in layout.alignments]
        self.pairs = np.zeros(model.n_pairs, PAIR)
        self.of_space: list[list[int]] = []  # by pair: the free parameters of its ParameterSpace
        for number, positions in enumerate(layout.rows_of_pairs):
            pair = self.pairs[number]
            pair["first_locus"], pair["stop_locus"] = positions[0], positions[-1] + 1
            self._add_thetas(pair, model.demography_of(number))
            self._add_history(pair, model.demography_of(number))

    def is_free(self, place: int) -> bool:
        prior = self.priors[place]
        return prior is None or not prior.is_fixed

    def points(self, pair: int, draws: np.ndarray) -> np.ndarray:
        """Turn draws of the log parameters into points in that pair's ParameterSpace."""
        points = np.empty((len(draws), len(self.of_space[pair])))
        for column, place in enumerate(self.of_space[pair]):
            table = prior_table(self.priors[place])
            points[:, column] = np.interp(draws[:, place], table.log_values, table.axis)
        return points

    def _add(self, prior: Distribution | None) -> int:
        self.priors.append(prior)
        return len(self.priors) - 1

    def _add_thetas(self, pair: np.void, demography: Demography) -> None:
        space = ParameterSpace(demography)
        places = {name: self._add(prior) for name, prior in space.priors.items()}
        self.of_space.append([places[name] for name in space.free])
        pair["second_is_split"], pair["ancestor_is_ratio"] = "split" in places, "ratio" in places
        places = {_ROLES.get(name, name): place for name, place in places.items()}
        pair["rate"], pair["first"] = places["rate"], places["first"]
        pair["second"] = places.get("second", pair["first"])
        tied_to = "second" if demography.tying == "ancestor_2" else "first"
        pair["ancestor"] = places.get("ancestor", pair[tied_to])

    def _add_history(self, pair: np.void, demography: Demography) -> None:
        pair["time"], prior = self._add(None), demography.bottleneck
        pair["has_bottleneck"] = prior is not None
        pair["growth_end"] = self._add(None) if prior else self._zero
        pair["bottleneck_1"] = pair["bottleneck_2"] = self._add(prior) if prior else self._one
        if prior and not demography.bottleneck_shared:
            pair["bottleneck_2"] = self._add(prior)
