"""Simulations from a study's main prior, to compare its observed statistics with."""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from dpplib.curves.choice import pairs_with_many_loci
from dpplib.model.layout import Layout
from dpplib.model.model import Model
from dpplib.simulate.engines import SeededModel, draws_in
from dpplib.sites.pair_data import PairData
from dpplib.study.study import Study
from dpplib.summaries.definitions import STATISTICS

CHECKED = ("pi_between", "pi_net", "pi_within", "theta_w")

_COLUMNS = [STATISTICS.index(name) for name in CHECKED]
_DRAWS = 100, 10_000  # These are the fewest and the most draws.
# The number of draws is what each engine is expected to simulate in this time. A change here
# changes predictive.tsv, even under the same seed.
_SECONDS = {"kernel": 2.0, "msprime": 30.0}
# To save time, a pair with many loci is subsampled to at most this many.
_MOST_LOCI = {"kernel": 200, "msprime": 20}
# Its loci are also cut to this many sites, since a whole spectrum counts as one locus.
_LONGEST = 1_000_000
_MOST_VALUES = 500_000  # This limit on draws times pairs bounds the memory.


class PriorMeans(NamedTuple):
    times: np.ndarray  # (draws, pairs)
    means: np.ndarray  # (draws, pairs, CHECKED): means over each pair's loci
    # The pairs with no constant sites. Their observed statistics are not per site, so they can't be
    # compared with the simulated ones.
    only_snps: list[str]


def draw_prior_means(study: Study, data: Mapping[str, PairData]) -> PriorMeans:
    # This import is late because reading stored draws needs no compiled kernel.
    from dpplib.simulate.simulator import Simulator

    prior, draws = predictive_draws(study)
    parts = [
        (parameters.times, pair_means(prior.model.layout, statistics))
        for _, parameters, statistics in Simulator.of(prior).simulate(range(draws))
    ]
    times, means = map(np.concatenate, zip(*parts, strict=True))
    return PriorMeans(times, means, [pair for pair in data if not data[pair].constant_sites])


def pair_means(layout: Layout, statistics: np.ndarray) -> np.ndarray:
    """Average the CHECKED statistics over each pair's loci, giving (draws, pairs, CHECKED)."""
    checked = statistics[..., _COLUMNS]
    return np.stack([checked[:, list(rows)].mean(axis=1) for rows in layout.rows_of_pairs], axis=1)


def predictive_draws(study: Study) -> tuple[SeededModel, int]:
    """Give the prior that the observed data are compared with, and the number of draws to make."""
    settings = study.settings
    model = _with_fewer_loci(study)
    prior = SeededModel(model, seed=settings.seed, purpose="check", engine=settings.engine)
    fewest, most = _DRAWS
    most = min(most, _MOST_VALUES // study.model.n_pairs)
    return prior, min(max(draws_in(prior, _SECONDS[prior.engine]), fewest), most)


def _with_fewer_loci(study: Study) -> Model:
    """Subsample the loci of pairs that have many.

    That loses little, since a mean over loci varies far less by chance than across the prior.
    """
    with_many_loci = pairs_with_many_loci(study)
    if not with_many_loci:
        return study.model
    rows, most = [], _MOST_LOCI[study.settings.engine]
    for pair, name in enumerate(study.layout.pairs):
        loci = study.layout.alignments_of(pair)
        if name in with_many_loci:
            loci = [
                row._replace(length=min(row.length, _LONGEST))
                for row in loci[:: math.ceil(len(loci) / most)]
            ]
        rows += loci
    return replace(study.model, layout=Layout(tuple(rows)))
