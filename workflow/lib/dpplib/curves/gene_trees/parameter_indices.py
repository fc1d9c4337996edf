"""The index of each parameter in a chain's vector of parameters, and its prior as a table."""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from dpplib.curves.gene_trees.chain.forest import LOCUS_PARAMETERS
from dpplib.curves.gene_trees.chain.parameters import PAIR
from dpplib.curves.gene_trees.design import GeneTreeDesign
from dpplib.curves.gene_trees.history_pools import Drawn
from dpplib.model.demography import LOCUS_RATE_SHAPE, NONE, Demography
from dpplib.model.distributions import Distribution, fixed
from dpplib.model.families import FARTHEST
from dpplib.model.layout import Alignment
from dpplib.model.parameters import ParameterSpace
from dpplib.model.substitution import KAPPA

TABLE_POINTS = 2001

_REACH = 40  # A table spans so many SDs each way, as the data may lie far outside a prior.
# Near a bound of the prior, neighbouring log values cease to differ. A table leaves out the points
# at which they rise by less than this.
_LEAST_RISE = 1e-10
_LOCUS_INDICES = np.dtype([(name, "i8") for name in LOCUS_PARAMETERS])
_ROLES = {"split": "second", "ratio": "ancestor"}


class PriorTable(NamedTuple):
    axis: np.ndarray  # (TABLE_POINTS,): coordinates on the parameter's axis in a ParameterSpace.
    log_values: np.ndarray  # The log of the parameter at each coordinate.
    log_densities: np.ndarray  # The prior's log density of those log values, up to a constant.


@lru_cache(maxsize=64)
def prior_table(prior: Distribution) -> PriorTable:
    member = prior.member
    centre, reach = member.coordinate_of(member.mean()), _REACH * math.sqrt(member.axis_variance())
    axis = np.linspace(max(centre - reach, -FARTHEST), min(centre + reach, FARTHEST), TABLE_POINTS)
    rising = axis[np.gradient(np.log(prior.offset + member.value_at(axis))) > _LEAST_RISE]
    axis = np.linspace(rising[0], rising[-1], TABLE_POINTS)
    logs = np.log(prior.offset + member.value_at(axis))
    return PriorTable(axis, logs, member.log_density(axis) - np.log(np.gradient(logs)))


def on_axis(prior: Distribution, logs: np.ndarray) -> np.ndarray:
    """Turn logarithms of a parameter into coordinates on its axis in a ParameterSpace."""
    table = prior_table(prior)
    return np.interp(logs, table.log_values, table.axis)


class ParameterIndices:
    """Numbers the parameters: the loci's random rates, their gamma's shape, then each pair's."""

    def __init__(self, design: GeneTreeDesign) -> None:
        model, layout = design.model, design.model.layout
        # The prior of each parameter, or None where the kernels compute it themselves.
        self.priors: list[Distribution | None] = []
        # The indices of the parameters that are positions in a table, and not logarithms.
        self.positions: list[int] = []
        self.locus_rates = [self._add(None) for _ in layout.loci if design.has_locus_rates]
        self.shape = self._add(LOCUS_RATE_SHAPE if self.locus_rates else fixed(1))
        self._one, self._zero = self._add(fixed(1)), self._add(fixed(0))
        self.loci = np.full(len(layout.alignments), self._one, _LOCUS_INDICES)
        rates = dict(zip(layout.loci, self.locus_rates, strict=False))
        self.loci["random_rate"] = [rates.get(row.locus, self._one) for row in layout.alignments]
        self.pairs = np.zeros(model.n_pairs, PAIR)
        # For each pair, the indices of the parameters in its ParameterSpace, by name.
        self.of_space: list[dict[str, int]] = []
        self.is_structured = design.is_structured
        for number, positions in enumerate(layout.rows_of_pairs):
            pair, demography = self.pairs[number], model.demography_of(number)
            pair["first_locus"], pair["stop_locus"] = positions[0], positions[-1] + 1
            self._add_thetas(pair, demography)
            self._add_times(pair, None if self.is_structured else demography.bottleneck, demography)
            if self.is_structured:
                self._add_structure(pair, design.mislabels)
            self._add_own_rates(self.loci_of(number), layout.alignments_of(number))
        if design.has_site_rates:
            self._add_substitution(layout.alignments)

    def is_free(self, index: int) -> bool:
        prior = self.priors[index]
        return prior is None or not prior.is_fixed

    def loci_of(self, pair: int) -> np.ndarray:
        return self.loci[self.pairs[pair]["first_locus"] : self.pairs[pair]["stop_locus"]]

    def _add(self, prior: Distribution | None) -> int:
        self.priors.append(prior)
        return len(self.priors) - 1

    def _add_position(self) -> int:
        self.positions.append(self._add(None))
        return self.positions[-1]

    def _add_thetas(self, pair: np.void, demography: Demography) -> None:
        space = ParameterSpace(replace(demography, migration=NONE))
        indices = {name: self._add(prior) for name, prior in space.priors.items()}
        self.of_space.append(indices)
        pair["second_is_split"], pair["ancestor_is_ratio"] = "split" in indices, "ratio" in indices
        indices = {_ROLES.get(name, name): index for name, index in indices.items()}
        pair["rate"], pair["first"] = indices["rate"], indices["first"]
        pair["second"] = indices.get("second", pair["first"])
        tied_to = "second" if demography.tying == "ancestor_2" else "first"
        pair["ancestor"] = indices.get("ancestor", pair[tied_to])

    def _add_times(self, pair: np.void, left: Distribution | None, demography: Demography) -> None:
        """Add the time of the split, and any bottleneck.

        `left` is the prior on the fraction of today's size that the bottleneck leaves.
        """
        pair["time"], pair["has_bottleneck"] = self._add(None), left is not None
        pair["growth_end"] = self._add(None) if left else self._zero
        pair["bottleneck_1"] = pair["bottleneck_2"] = self._add(left) if left else self._one
        if left and not demography.bottleneck_shared:
            pair["bottleneck_2"] = self._add(left)

    def _add_structure(self, pair: np.void, mislabels: Distribution) -> None:
        pair["mislabels"] = self._add(mislabels)
        for name in Drawn._fields:
            pair[name] = self._add_position()

    def _add_own_rates(self, loci: np.ndarray, rows: Sequence[Alignment]) -> None:
        priors = dict.fromkeys(row.rate_prior for row in rows if row.rate_prior)
        indices: dict[Distribution | None, int] = {prior: self._add(prior) for prior in priors}
        loci["own_rate"] = [indices.get(row.rate_prior, self._one) for row in rows]

    def _add_substitution(self, rows: Sequence[Alignment]) -> None:
        """Add each locus's gamma shape for rates among sites, and its kappa.

        Fast sites bias a kappa that is counted from the alignment downwards, so kappa is sampled
        unless the study gives it.
        """
        for locus, row in zip(self.loci, rows, strict=True):
            locus["evenness"] = self._add_position()
            locus["kappa"] = self._add(KAPPA if row.kappa_is_estimated else fixed(row.kappa))
