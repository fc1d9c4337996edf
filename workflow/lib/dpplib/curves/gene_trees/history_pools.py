"""Pools of histories from the prior, in the form that chain/pools.py reads.

Each draw's `History` is built for three settings of the thetas and the time, and its rates are
solved for the terms in 1 / theta, 1 / mean theta and 1 / time. So a new course of sizes or gene
flow needs no code here, if its rates are sums of such terms.
"""

from collections.abc import Callable, Mapping
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy.special import logsumexp, ndtr, ndtri

from dpplib.curves.gene_trees.chain.pools import FREE_ANCESTRAL_EPOCH, FREE_EPOCH, SCALES, Pools
from dpplib.model.demography import Demography
from dpplib.model.distributions import Distribution
from dpplib.model.history import Histories
from dpplib.model.history_family import ANCESTOR_PARAMETERS, HistoryFamily
from dpplib.model.named_histories import BOTTLENECK_TIME, paper

# The number of draws in a pool must be a power of 2, for `_by_likeness`. More draws would represent
# the prior more finely, but take longer to build.
_DRAWS = 16_384
# Data can favour a prior's far tail, where a chain would stick at a lone draw. So the draws' normal
# scores are spread by this factor more widely than the prior's, and weighted back.
_WIDER = 1.5
_GROWTH_STEPS = 8  # Regrowth after a bottleneck is approximated by so many constant sizes.
# To sort a pool, its draws are compared at these fractions of the time since the split.
_COMPARED_AT = np.array([0.03, 0.2, 0.5, 1.0])
# Draws with far fewer expected migrations of a lineage than this are sorted as alike.
_FEW_MOVES = 0.05
# Three settings give the three equations for the terms of a rate; see SCALES in chain/pools.py.
_PROBES = (
    {"split": 1.0, "theta_1": 1.0, "theta_2": 1.0, "theta_ancestor": 1.0},
    {"split": 2.0, "theta_1": 1.0, "theta_2": 1.0, "theta_ancestor": 1.0},
    {"split": 1.0, "theta_1": 1.0, "theta_2": 3.0, "theta_ancestor": 1.0},
)

Values = dict[str, np.ndarray]
Build = Callable[[Mapping[str, np.ndarray]], Histories]


class Drawn(NamedTuple):
    """The parameter values of each pool's draws, by name.

    For a family of histories, the entry "course" also names each draw's course of sizes or gene
    flow.
    """

    sizes: Values
    gene_flow: Values
    ancestry: Values


class _Sample(NamedTuple):
    """Weighted draws of some parameters, and the function that makes histories of them."""

    values: Values
    log_weights: np.ndarray
    build: Build


@lru_cache(maxsize=2)
def history_pools(source: HistoryFamily | Demography, seed: int) -> tuple[Pools, Drawn]:
    """Draw from a family, or from the stated priors of the paper's history."""
    rng = np.random.default_rng(seed)
    if isinstance(source, Demography):
        return _pools(_of_bottlenecks(source, rng), _of_paper(source.history_priors, rng), {})
    priors = source.parameter_priors
    ancestry = {name: priors[name].quantile(_shares(rng)) for name in ANCESTOR_PARAMETERS}
    sizes = _of_courses(source.without_gene_flow(), "sizes", ancestry, rng)
    gene_flow = _of_courses(source.with_constant_sizes(), "gene_flow", ancestry, rng)
    return _pools(sizes, gene_flow, ancestry)


def values_at(values: Values, positions: np.ndarray) -> Values:
    """Look up the parameters of the draws at those positions in a pool."""
    return {name: of_pool[(positions * _DRAWS).astype(int)] for name, of_pool in values.items()}


def _shares(rng: np.random.Generator) -> np.ndarray:
    """Draw one number from each of the equal parts of the range 0 to 1, in random order."""
    return (rng.permutation(_DRAWS) + rng.random(_DRAWS)) / _DRAWS


def _spread(priors: Mapping[str, Distribution], rng: np.random.Generator) -> tuple[Values, Values]:
    """Draw each parameter more widely than its prior. Gives the values, and their log weights."""
    values, log_weights = {}, {}
    for name, prior in priors.items():
        scores = ndtri(_shares(rng)) * (not prior.is_fixed)
        values[name] = prior.quantile(ndtr(_WIDER * scores).clip(1e-9, 1 - 1e-9))
        log_weights[name] = (1 - _WIDER**2) * scores**2 / 2
    return values, log_weights


def _of_courses(
    family: HistoryFamily, kind: str, ancestry: Values, rng: np.random.Generator
) -> _Sample:
    """Draw from a family whose members differ only in one `kind` of course."""
    priors, members = family.parameter_priors, family.members
    own = {name: priors[name] for name in priors.keys() - {"member", *ancestry}}
    values, of_parameters = _spread(dict(sorted(own.items())), rng)
    shares = _shares(rng)
    picked, log_weights = family.picked(shares), np.zeros(_DRAWS)
    for number in np.unique(picked):
        member, is_its = members[number], picked == number
        for name in member.parameters:
            log_weights[is_its] += of_parameters[name][is_its] if name in own else 0
        log_weights[is_its] += np.log(member.prior) - logsumexp(log_weights[is_its])
    values["course"] = np.array([getattr(member, kind) for member in members])[picked]
    return _Sample(
        values, log_weights, lambda given: family.histories({**given, **ancestry, "member": shares})
    )


def _of_paper(priors: Mapping[str, Distribution], rng: np.random.Generator) -> _Sample:
    values, log_weights = _spread(priors, rng)
    return _Sample(
        values,
        sum(log_weights.values(), np.zeros(_DRAWS)),
        lambda given: Histories.of(paper(**given)).in_steps(_GROWTH_STEPS),
    )


def _of_bottlenecks(demography: Demography, rng: np.random.Generator) -> _Sample:
    if not (left := demography.bottleneck):
        return _of_paper({}, rng)
    priors = {"bottleneck_1": left, "bottleneck_time": BOTTLENECK_TIME}
    if not demography.bottleneck_shared:
        return _of_paper(priors | {"bottleneck_2": left}, rng)
    sample = _of_paper(priors, rng)
    return sample._replace(values=sample.values | {"bottleneck_2": sample.values["bottleneck_1"]})


def _pools(of_sizes: _Sample, of_flow: _Sample, ancestry: Values) -> tuple[Pools, Drawn]:
    with_sizes = _probed(of_sizes)
    sizes = _free_epochs(with_sizes, lambda epochs, side: 2 / epochs[f"theta_{side}"])
    gene_flow = _free_epochs(_probed(of_flow), lambda epochs, side: epochs[f"migration_{side}"])
    ancestor = np.empty(with_sizes[0].ancestor.shape, FREE_ANCESTRAL_EPOCH)
    ancestor["size"] = with_sizes[0].ancestor["theta"]
    ancestor["end"] = with_sizes[0].ancestor["end"] - _PROBES[0]["split"]
    by_sizes = _by_likeness(np.log(_events_so_far(sizes)))
    by_flow = _by_likeness(np.log(_events_so_far(gene_flow) + _FEW_MOVES))
    pools = Pools(
        sizes=sizes[by_sizes],
        gene_flow=gene_flow[by_flow],
        ancestor=ancestor,
        log_weights_of_sizes=of_sizes.log_weights[by_sizes],
        log_weights_of_gene_flow=of_flow.log_weights[by_flow],
    )
    return pools, Drawn(
        sizes={name: values[by_sizes] for name, values in of_sizes.values.items()},
        gene_flow={name: values[by_flow] for name, values in of_flow.values.items()},
        ancestry=ancestry,
    )


def _probed(sample: _Sample) -> list[Histories]:
    return [
        sample.build(sample.values | {name: np.full(_DRAWS, one) for name, one in probe.items()})
        for probe in _PROBES
    ]


def _free_epochs(
    probed: list[Histories], rate_in: Callable[[np.ndarray, str], np.ndarray]
) -> np.ndarray:
    epochs = np.empty(probed[0].descendants.shape, FREE_EPOCH)
    epochs["end"] = probed[0].descendants["end"] / _PROBES[0]["split"]
    for population, side in enumerate("12"):
        scales = [
            (one[f"theta_{side}"], (one["theta_1"] + one["theta_2"]) / 2, one["split"])
            for one in _PROBES
        ]
        rates = np.array([rate_in(histories.descendants, side) for histories in probed])
        terms = np.tensordot(np.linalg.inv(1 / np.array(scales)), rates, axes=1)
        terms[terms < 1e-12 * rates[0]] = 0  # Such small terms are rounding errors.
        for scale, term in zip(SCALES, terms, strict=True):
            epochs[scale][..., population] = term
    return epochs


def _events_so_far(epochs: np.ndarray) -> np.ndarray:
    """Integrate each draw's rates back to the ages _COMPARED_AT, for a time and thetas of 1."""
    ends = np.minimum(epochs["end"][:, None, :], _COMPARED_AT[:, None])
    rates = np.sum([epochs[scale] for scale in SCALES], axis=0)
    return (np.diff(ends, prepend=0) @ rates).reshape(_DRAWS, -1)


def _by_likeness(features: np.ndarray) -> np.ndarray:
    """Order the draws so that neighbours are alike, as the leaves of a k-d tree are.

    The draws are halved again and again, each part at the median of the feature that varies most in
    it.
    """
    parts = np.arange(_DRAWS)[None]
    while parts.shape[1] > 1:
        varying = features[parts].var(axis=1).argmax(axis=1)
        order = features[parts, varying[:, None]].argsort(axis=1, kind="stable")
        parts = np.take_along_axis(parts, order, axis=1).reshape(2 * len(parts), -1)
    return parts.ravel()
