"""Draws from a study's main prior, for its observed statistics to be held against."""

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
_DRAWS = 100, 10_000  # the fewest and the most
_SECONDS = {"kernel": 2.0, "msprime": 30.0}  # they set the draws behind a seed's predictive.tsv
_MOST_LOCI = {"kernel": 200, "msprime": 20}
_LONGEST = 1_000_000  # sites; a spectrum stands as one locus
_MOST_VALUES = 500_000


class PriorMeans(NamedTuple):
    times: np.ndarray  # (draws, pairs)
    means: np.ndarray  # (draws, pairs, CHECKED), over each pair's loci
    only_snps: list[str]  # the pairs whose observed statistics are not per site, and can't compare


def draw_prior_means(study: Study, data: Mapping[str, PairData]) -> PriorMeans:
    from dpplib.simulate.simulator import Simulator  # late: reading the draws needs no kernel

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
    """The prior that the observed data are held against, and how many draws of it to make."""
    settings = study.settings
    model = _with_fewer_loci(study)
    prior = SeededModel(model, seed=settings.seed, purpose="check", engine=settings.engine)
    fewest, most = _DRAWS
    most = min(most, _MOST_VALUES // study.model.n_pairs)
    return prior, min(max(draws_in(prior, _SECONDS[prior.engine]), fewest), most)


def _with_fewer_loci(study: Study) -> Model:
    """Thin the loci of pairs that have many. The prior's spread dwarfs that of a mean over them."""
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
