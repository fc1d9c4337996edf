"""A pair's linked sites, simulated with as many gene copies called as in its real data."""

from collections.abc import Sequence

import numpy as np

from dpplib.model.layout import Alignment
from dpplib.runtime.arrays import concatenate, take
from dpplib.simulate import recombining_kernel, site_kernel
from dpplib.simulate.simulator import Simulator
from dpplib.simulate.site_kernel import Calls, VariableSites
from dpplib.summaries.sites import STATES, SiteCounts, constant_sites, without_genotypes

_SITES_PER_SNP = 100  # `simulate_snps` starts from this guess, and corrects it once.


def complete_calls(rows: Sequence[Alignment]) -> Calls:
    """Give the Calls of loci without missing data."""
    called = np.array([(row.n1, row.n2) for row in rows])
    return Calls(np.arange(len(rows)), called, np.array([row.length for row in rows]))


def calls_of(observed: SiteCounts) -> Calls:
    kinds, inverse = np.unique(
        np.column_stack([observed.locus, observed.called]), axis=0, return_inverse=True
    )
    sites = np.rint(np.bincount(inverse, observed.sites)).astype(int)
    return Calls(kinds[:, 0].astype(int), kinds[:, 1:].astype(int), sites)


def simulate_sites(simulator: Simulator, draw: int, pair: int, calls: Calls) -> SiteCounts:
    by_engine = _by_kernel if simulator.engine == "kernel" else _by_msprime
    groups, copies = by_engine(simulator, draw, pair, calls)
    variable = without_genotypes(calls.locus[groups], copies, np.ones(len(groups)))
    constant = calls.sites - np.bincount(groups, minlength=len(calls.sites))
    return concatenate([variable, constant_sites(calls.locus, calls.called, constant)])


def simulate_snps(simulator: Simulator, draw: int, pair: int, calls: Calls) -> SiteCounts:
    """Simulate SNPs without constant sites, about as many as `calls` has sites."""
    surveyed = float(_SITES_PER_SNP)
    for _ in range(2):
        wider = calls._replace(sites=np.ceil(calls.sites * surveyed).astype(int))
        sites = simulate_sites(simulator, draw, pair, wider)
        snps = take(sites, np.flatnonzero(sites.is_variable))
        surveyed *= calls.sites.sum() / max(len(snps.sites), 1)
    return snps


def _by_kernel(simulator: Simulator, draw: int, pair: int, calls: Calls) -> VariableSites:
    loci = simulator.histories(simulator.parameters([draw]))
    room = min(int(calls.sites.sum()), 200_000) + 1
    fill = (recombining_kernel if simulator.model.recombines else site_kernel).fill_variable_sites
    while True:
        out = VariableSites(np.zeros(room, int), np.zeros((room, 2, STATES), np.uint16))
        found = fill(simulator.design, loci, simulator.key, draw, pair, calls, out)
        if found < room:
            return take(out, np.arange(found))
        room = found + 1


def _by_msprime(simulator: Simulator, draw: int, pair: int, calls: Calls) -> VariableSites:
    # Imported late, as importing msprime takes a second.
    from dpplib.simulate.msprime_engine import BASES, simulate_tree_sequence

    layout, rng = simulator.model.layout, np.random.default_rng([int(simulator.key), draw, pair])
    histories, (recombination,) = simulator.histories(simulator.parameters([draw]))
    parts = []
    for locus, position in enumerate(layout.rows_of_pairs[pair]):
        of_locus = np.flatnonzero(calls.locus == locus)
        ends = np.cumsum(calls.sites[of_locus])
        row = layout.alignments[position]._replace(length=max(int(ends[-1]), 1))
        trees = simulate_tree_sequence(
            row, histories.one(0, position), rng, recombination[position]
        )
        groups = of_locus[np.searchsorted(ends[:-1], trees.sites_position, side="right")]
        is_base = trees.genotype_matrix(alleles=BASES)[..., None] == np.arange(STATES)
        copies = [
            (of_tips * (np.arange(of_tips.shape[1]) < called[:, None])[..., None]).sum(axis=1)
            for of_tips, called in zip(
                np.split(is_base, [row.n1], axis=1), calls.called[groups].T, strict=True
            )
        ]
        parts.append(VariableSites(groups, np.stack(copies, axis=1).astype(np.uint16)))
    sites = concatenate(parts)
    return take(sites, np.flatnonzero(sites.copies.any(axis=1).sum(axis=1) > 1))
