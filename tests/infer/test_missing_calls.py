"""Curves are learned from complete simulations. They must hold for data with missing calls."""

import numpy as np

from builders import layout, model, source, z_of_mean
from dpplib.curves.learned.training import learn_curve
from dpplib.data.sites.counting import count_sites
from dpplib.data.study.study import Settings, Study
from dpplib.model.distributions import gamma
from dpplib.pipeline.factorized import curve_designs
from dpplib.posterior.factorized.batch import factorize_data_sets
from dpplib.posterior.factorized.reader import CurveReader
from dpplib.simulate.locus_histories import History
from dpplib.simulate.msprime_engine import BASES, simulate_tree_sequence
from dpplib.simulate.simulator import DataSets, Simulator
from dpplib.summaries.sites import site_statistics


def statistics_with_gaps(row, history, rng, share):
    """Of unphased diploids: by site, and by the columns without a missing call."""
    trees = simulate_tree_sequence(row, History(*history), rng)
    copies = np.ones((row.n1 + row.n2, row.length), np.uint8)
    if trees.num_sites:
        copies[:, trees.sites_position.astype(int)] = 1 << trees.genotype_matrix(alleles=BASES).T
    calls = (copies[::2] | copies[1::2]) * (rng.random((len(copies) // 2, row.length)) >= share)
    first, second, starts = calls[: row.n1 // 2], calls[row.n1 // 2 :], np.zeros(1, int)
    for diploid, missing in ((True, "by_site"), (False, "drop_columns")):
        loci, sites = count_sites(first, second, starts, diploid=diploid, missing=missing)
        yield site_statistics(sites, loci.n1, loci.n2)[0]


def covered_with_gaps(base, replicates, pair_draws, share=0.2):
    """(data sets, pairs) for each way of reading them."""
    simulator, rng = Simulator.of(source(base, purpose="data")), np.random.default_rng(1)
    drawn = simulator.parameters(range(replicates))
    rows = base.layout.alignments
    statistics = np.array(
        [
            [
                list(statistics_with_gaps(*locus, rng, share))
                for locus in zip(rows, own, strict=True)
            ]
            for own in simulator.histories(drawn)
        ]
    )
    designs = curve_designs(Study("", {"main": base}, settings=Settings(pair_draws=pair_draws)))
    ((design, shards),) = designs.shards.items()
    reader = CurveReader(base, [[learn_curve(design, draws) for draws in shards]] * base.n_pairs)
    for reading in statistics.transpose(2, 0, 1, 3):
        data = DataSets(np.arange(replicates), drawn.events, drawn.times, reading)
        pairs = factorize_data_sets(base, data, reader, seed=1, dispersion_scale=1).pairs
        yield (pairs.hpd_lower <= drawn.times) & (drawn.times <= pairs.hpd_upper)


def test_intervals_hold_with_a_fifth_of_the_calls_missing():
    base = model(
        layout(2, loci=3, n1=8, n2=8, length=600), theta=gamma(4, 0.002), locus_rates=False
    )
    by_site, dropped = (
        z_of_mean(covered.mean(axis=1), 0.95) for covered in covered_with_gaps(base, 250, 60_000)
    )
    assert abs(by_site) < 3.5 and dropped < -3.5
