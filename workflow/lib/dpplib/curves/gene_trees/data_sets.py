"""The sequences of simulated data sets, from msprime, with the gaps and phase of the real ones."""

from collections.abc import Iterator

import numpy as np
import tskit

from dpplib.model.demography import NONE
from dpplib.model.distributions import Distribution
from dpplib.model.history import History
from dpplib.model.layout import Alignment, Layout
from dpplib.model.substitution import class_rates, gamma_shape
from dpplib.simulate.msprime_engine import BASES, simulate_tree_sequence
from dpplib.simulate.simulator import Simulator
from dpplib.sites.pair_data import PairData
from dpplib.summaries.sequences import Sequences


def simulate_pair(
    simulator: Simulator, number: int, pair: str, like: PairData | None = None
) -> Iterator[Sequences]:
    """Simulate the sequences of each of a pair's loci, for the data set with that `number`.

    Under the family of histories that gene trees average over, the simulation also has that
    family's wrong labels and rates among sites. Missing calls and unknown phase are copied from
    `like`.
    """
    layout, given = simulator.model.layout, simulator.parameters([number])
    rows, demography = layout.rows_of(pair), simulator.model.demography
    of_pair = np.random.default_rng([int(simulator.key), number, rows[0], 1])
    _draw_own_rates(layout, rows, given.locus_rates[0], of_pair)
    loci = simulator.histories(given)
    priors = dict(demography.family.priors) if demography.family else {}
    mislabels = float(priors.get("mislabels", NONE).quantile(of_pair.random()))
    has_site_rates = demography.has_site_rates(is_averaged="mislabels" in priors)
    for locus, position in enumerate(rows):
        row = layout.alignments[position]
        rng = np.random.default_rng([int(simulator.key), number, position])
        history, recombination = loci.histories.one(0, position), loci.recombination[0, position]
        is_wrong = of_pair.random(row.n1 + row.n2) < mislabels
        rates = _site_rates(row.length, of_pair) if has_site_rates else None
        calls = _simulate_calls(row, history, recombination, rates, is_wrong, rng)
        if like and like.sequences:
            yield as_read(calls, like.sequences[locus])
        else:
            yield Sequences(calls, [""] * len(calls), np.zeros(0, int))


def _draw_own_rates(
    layout: Layout, rows: list[int], locus_rates: np.ndarray, rng: np.random.Generator
) -> None:
    """Scale `locus_rates` by a random draw for each row that has a prior on its own rate.

    Rows with the same prior share one draw.
    """
    shares: dict[Distribution, float] = {}
    for row in (layout.alignments[position] for position in rows):
        if prior := row.rate_prior:
            drawn = prior.quantile(shares.setdefault(prior, rng.random()))
            locus_rates[layout.loci.index(row.locus)] *= drawn / row.rate


def _site_rates(sites: int, rng: np.random.Generator) -> np.ndarray:
    return rng.choice(class_rates(gamma_shape(rng.random())), sites)


def as_read(calls: np.ndarray, like: Sequences) -> Sequences:
    """Blank the calls that real sequences lack, and forget the phase where theirs is unknown."""
    calls = calls * (like.calls != 0)
    for row in like.unphased:
        calls[row : row + 2].sort(axis=0)
    return like._replace(calls=calls)


def _simulate_calls(
    row: Alignment,
    history: History,
    recombination: float,
    site_rates: np.ndarray | None,
    is_mislabelled: np.ndarray,
    rng: np.random.Generator,
) -> np.ndarray:
    is_from_second = (np.arange(row.n1 + row.n2) >= row.n1) ^ is_mislabelled
    in_truth = row._replace(n1=int((~is_from_second).sum()), n2=int(is_from_second.sum()))
    trees = simulate_tree_sequence(in_truth, history, rng, recombination, site_rates)
    return calls_of(trees, row, rng)[is_from_second.argsort(kind="stable").argsort()]


def calls_of(trees: tskit.TreeSequence, row: Alignment, rng: np.random.Generator) -> np.ndarray:
    """Write out the samples' sequences, with a random base at each site that has no mutation."""
    ancestral = rng.choice(len(BASES), row.length, p=row.frequencies)
    bases = np.tile(ancestral, (trees.num_samples, 1))
    if trees.num_sites:
        bases[:, trees.sites_position.astype(int)] = trees.genotype_matrix(alleles=BASES).T
    return (1 << bases).astype(np.uint8)
