"""Small models, and statistical assertions, for the tests."""

from dataclasses import replace
from pathlib import Path

import numpy as np
from scipy import stats

from dpplib.curves.learned.design import learned_pairs
from dpplib.curves.learned.prediction import Predictor
from dpplib.curves.learned.training import train_networks
from dpplib.model.demography import Demography
from dpplib.model.distributions import exponential, fixed
from dpplib.model.history import Histories
from dpplib.model.layout import Alignment, Layout
from dpplib.model.model import Model
from dpplib.model.named_histories import paper
from dpplib.model.partitions import PartitionPrior
from dpplib.posterior.factorized.batch import factorize_data_sets
from dpplib.posterior.factorized.combine import combine_curves
from dpplib.simulate.engines import SeededModel
from dpplib.simulate.simulator import Simulator
from dpplib.study.study import Study
from dpplib.study_files.settings import Settings
from dpplib.summaries.definitions import STATISTICS

ROOT = Path(__file__).parents[1]
SKEWED = (0.35, 0.28, 0.13, 0.24)
Z_LIMIT = 4.5  # a right model passes a thousand comparisons 99 times in 100


def layout(pairs=1, loci=1, n1=5, n2=4, length=500, **row):
    return Layout(
        tuple(
            Alignment(f"pair{pair}", f"locus{locus}", n1, n2, length, **row)
            for pair in range(pairs)
            for locus in range(loci)
        )
    )


def model(sample=None, *, partition=None, time=None, theta=None, **demography):
    """Times are in substitutions per site."""
    return Model(
        sample or layout(),
        partition or PartitionPrior("dirichlet", fixed(1.5)),
        time or exponential(0.02),
        Demography(theta or exponential(0.01), **demography),
        1.0,
    )


def with_rows(base, **changes):
    rows = tuple(row._replace(**changes) for row in base.layout.alignments)
    return replace(base, layout=Layout(rows))


def source(base, seed=1, purpose="prior", engine="kernel"):
    return SeededModel(base, seed=seed, purpose=purpose, engine=engine)


def simulate(base, draws, seed=1, engine="kernel"):
    simulator = Simulator(base, seed=seed, engine=engine)
    return np.concatenate([statistics for *_, statistics in simulator.simulate(range(draws))])


def plain_histories(split, theta_1, theta_2, ancestor, migration=0.0):
    return Histories.of(paper(split, theta_1, theta_2, ancestor, migration))


def posterior_from(base, curves, seed=1):
    return combine_curves(base, dict(zip(base.layout.pairs, curves, strict=True)), seed=seed)


def trained(base, pair_draws, seed=1):
    """Each pair, with its rows in the layout and the networks of its design."""
    study = Study("", {"main": base}, settings=Settings(pair_draws=pair_draws, seed=seed))
    pairs = learned_pairs(study, range(base.n_pairs))
    shards = {pair.design: pair.shards for pair in pairs}
    networks = {
        design: [train_networks(design, draws) for draws in shards[design]] for design in shards
    }
    rows = map(list, base.layout.rows_of_pairs)
    return [(pair, own, networks[pair.design]) for pair, own in zip(pairs, rows, strict=True)]


def estimates_by_networks(base, pairs, statistics):
    """For data sets (data sets, alignments, STATISTICS), from what `trained` gave."""
    curves = [
        map(Predictor(pair.design, shards).curve, statistics[:, rows])
        for pair, rows, shards in pairs
    ]
    data_sets = zip(*curves, strict=True)
    return factorize_data_sets(
        base, range(len(statistics)), data_sets, seed=1, dispersion_scale=1
    ).pairs


def column(statistics, name):
    return statistics[..., STATISTICS.index(name)]


def z_of_mean(values, expected=0.0):
    error = np.std(values, axis=0, ddof=1) / np.sqrt(len(values))
    return (np.mean(values, axis=0) - expected) / np.maximum(error, 1e-12)


def z_of_difference(a, b):
    variance = np.var(a, axis=0, ddof=1) / len(a) + np.var(b, axis=0, ddof=1) / len(b)
    return (np.mean(a, axis=0) - np.mean(b, axis=0)) / np.maximum(np.sqrt(variance), 1e-12)


def agree(ours, theirs):
    """In mean and in distribution; rounded as the original prints, since many values tie."""
    ours, theirs = (np.nan_to_num(x).reshape(len(x), -1).round(6) for x in (ours, theirs))
    smallest_p = stats.ks_2samp(ours, theirs, method="asymp").pvalue.min()
    return np.abs(z_of_difference(ours, theirs)).max() < Z_LIMIT and smallest_p > 1e-5


def set_partitions(n):
    """Each as events numbered by first appearance."""
    partitions = [(0,)]
    for _ in range(n - 1):
        partitions = [(*p, event) for p in partitions for event in range(max(p) + 2)]
    return partitions


def pairs_by(study, method):
    """The pairs whose curves come from the method of that name."""
    return [pair for pair, name in study.curve_methods.items() if name == method]


def assert_says(messages, *phrases):
    """Each message holds its phrase, and there is no further message."""
    assert len(messages) == len(phrases), messages
    for message, phrase in zip(messages, phrases, strict=True):
        assert phrase in message
