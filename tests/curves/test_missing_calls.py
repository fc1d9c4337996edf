"""Curves are learned from complete simulations. They must hold for data with missing calls."""

import numpy as np

from builders import estimates_by_networks, layout, model, source, trained, z_of_mean
from dpplib.model.distributions import gamma
from dpplib.simulate.msprime_engine import BASES, simulate_tree_sequence
from dpplib.simulate.simulator import Simulator
from dpplib.sites.counting import count_sites
from dpplib.summaries.sites import site_statistics


def statistics_with_gaps(row, history, rng, share):
    """Of unphased diploids: by site, and by the columns without a missing call."""
    trees = simulate_tree_sequence(row, history, rng)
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
    histories, _ = simulator.histories(drawn)
    statistics = np.array(
        [
            [
                list(statistics_with_gaps(row, histories.one(draw, i), rng, share))
                for i, row in enumerate(rows)
            ]
            for draw in range(replicates)
        ]
    )
    networks = trained(base, pair_draws)
    for reading in statistics.transpose(2, 0, 1, 3):
        pairs = estimates_by_networks(base, networks, reading)
        yield (pairs.hpd_lower <= drawn.times) & (drawn.times <= pairs.hpd_upper)


def test_intervals_hold_with_a_fifth_of_the_calls_missing():
    base = model(
        layout(2, loci=3, n1=8, n2=8, length=600), theta=gamma(4, 0.002), locus_rates=False
    )
    by_site, dropped = (
        z_of_mean(covered.mean(axis=1), 0.95) for covered in covered_with_gaps(base, 250, 60_000)
    )
    assert abs(by_site) < 3.5 and dropped < -3.5
