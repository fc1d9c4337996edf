"""Running two chains until they estimate each pair's likelihood precisely enough.

The chains don't sample a time under the user's prior, but under weights that also make them visit
the tails of its posterior. The tails matter when other pairs pull the time there, and when another
prior is tried. How long the chains run depends on their draws alone, and not on any clock.
"""

from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor

import numpy as np
from scipy.special import softmax

from dpplib.curves.gene_trees.chain import sweeps
from dpplib.curves.gene_trees.chain.structured_sweeps import run_structured
from dpplib.curves.gene_trees.design import GeneTreeDesign
from dpplib.curves.gene_trees.directions import learn_directions
from dpplib.curves.gene_trees.history_pools import history_pools
from dpplib.curves.gene_trees.migrants import MigrantTally, add_migrants
from dpplib.curves.gene_trees.parameter_indices import ParameterIndices
from dpplib.curves.gene_trees.start import Start, new_chain, new_structure
from dpplib.curves.gene_trees.time_bins import time_bins
from dpplib.curves.gene_trees.visits import BATCHES, CountedVisits, Visits
from dpplib.runtime.fingerprint import digest
from dpplib.summaries.sequences import Sequences

# The chains stop at this standard error in the posterior probability that the time is below any
# value. Halving it would take about four times as many sweeps.
ERROR_WANTED = 0.012

# One chain starts with old splits and one with young, so that poor mixing shows as disagreement.
_STARTS = Start(0.9, is_connected=True), Start(0.1, is_connected=False)
_ROUND_DRAWS = 250  # Each chain keeps so many draws in a round.
# These limits count the sweeps of both chains together. They bound the cost of slow mixing.
_MOST_TUNING_SWEEPS, _MOST_SWEEPS = 20_000, 400_000
# Where a design allows fewer sweeps, tuning stops after this fraction of them. Its last round may
# take it to twice that.
_MOST_FOR_TUNING = 0.1
_MOST_ROUNDS_KEPT = 16  # At so many rounds, neighbouring batches are merged to bound the memory.
_ERROR_WHEN_TUNED = 0.08  # Tuning ends once a single round has a smaller error than this.
_TUNING_STEPS = 25.0  # One round of tuning can change the log of a move's step by about this much.
# These are SDs in log time, by which the prior is smoothed: the first for the chains' weights, and
# the second where pairs share rates, as the bins are then of the time multiplied by a rate.
_WIDENED, _BLUR_OF_SHARED_RATES = 0.5, 0.15
# Otherwise the prior is smoothed by this fraction of a bin's width. That hardly changes it, but
# leaves a slope along which a chain outside the prior's range can return.
_SHARP = 0.15
# The weights make a chain visit each time in proportion to the square root of its posterior
# density. Where the log density is further below its peak than _DEEPEST, that boost grows no more,
# so that few sweeps go to times of no importance.
_FLATTENING, _DEEPEST = 0.5, -10.0
_MOSTLY = 0.5  # With less of the posterior than this in the bins seen, the prior is not widened.
# These are the CPU seconds of a structured sweep on an AMD EPYC. The first multiplies tips x
# classes of rates x blocks of columns, the second tips squared, and the third the number of loci.
_SECONDS_TO_PRUNE, _SECONDS_A_COUPLE, _SECONDS_A_LOCUS = 3e-7, 5e-7, 8e-5
# This fraction of the times that jumps propose comes from the widened prior, and may find a mode
# that the chains have missed. The rest follow the estimated likelihood, and are accepted more
# often. The jumps were chosen on the pairs that scripts/verification/few_genes.py simulates with
# seed 1.
_BLIND_JUMPS = 0.2


class Chains:
    """Two chains over the gene trees of a design's pairs. `sequences` are by alignment."""

    _visits_type = Visits

    def __init__(
        self, design: GeneTreeDesign, sequences: Sequence[Sequences], threads: int = 1
    ) -> None:
        self.design, self.indices, self._threads = design, ParameterIndices(design), threads
        self.bins = time_bins(design, sequences)
        rng = np.random.default_rng([design.seed, int(digest(design.model.layout.pairs), 16)])
        self.chains = [
            new_chain(design, self.indices, self.bins, sequences, start, rng) for start in _STARTS
        ]
        self._prepare()
        time, least_blur = design.model.time, _BLUR_OF_SHARED_RATES * design.shares_rates
        self.log_priors = [
            bins.log_masses(time, max(_SHARP * bins.width, least_blur)) for bins in self.bins
        ]
        self._widened = [bins.log_masses(time, _WIDENED) for bins in self.bins]
        self.sweeps_per_draw, self.sweeps = 1, 0
        self.set_weights(self._widened)

    def _prepare(self) -> None:
        self.most_sweeps = _MOST_SWEEPS

    def run(self, chain: int, tuning: float, visits: np.ndarray, draws: np.ndarray) -> None:
        """Let one chain fill the `draws`, and add to the `visits`."""
        sweeps.run(self.chains[chain], self.sweeps_per_draw, tuning, visits, draws)

    def set_weights(self, log_weights: Sequence[np.ndarray]) -> None:
        """Weight each pair's bins anew, and forget the visits and draws so far."""
        self.log_weights = np.array(log_weights)
        for chain in self.chains:
            chain.parameters.log_time_weights[:] = self.log_weights
        self._counts = np.zeros((len(self.chains), 0, *self.log_weights.shape))
        self.draws = np.zeros((0, len(self.indices.priors)))  # (draws, log parameters)

    def run_round(self, *, tunes: bool = False) -> None:
        counts = np.zeros((len(self.chains), BATCHES, *self.log_weights.shape))
        draws = np.empty((len(self.chains), _ROUND_DRAWS, len(self.indices.priors)))
        count = _ROUND_DRAWS * self.sweeps_per_draw
        tunings = [tunes * _TUNING_STEPS / count] * len(self.chains)
        # The first round may have to compile, which one thread must do alone.
        with ThreadPoolExecutor(self._threads if self.sweeps else 1) as pool:
            list(pool.map(self.run, range(len(self.chains)), tunings, counts, draws))
        self._counts = np.concatenate([self._counts, counts], axis=1)
        self.draws = np.vstack([self.draws, *draws])
        self.sweeps += count * len(self.chains)

    def visits(self) -> list[Visits]:
        return [
            self._visits_type(bins, self._counts[:, :, pair], self.log_weights[pair])
            for pair, bins in enumerate(self.bins)
        ]

    def p_migrant(self) -> tuple[np.ndarray, int]:
        """Give each tip's probability of being a migrant, and the number of states tallied.

        Under isolation no tip is a migrant. See migrants.py.
        """
        return np.zeros(len(self.chains[0].forest.nodes)), 1

    def worst_error(self) -> float:
        return max(map(Visits.error, self.visits(), self.log_priors))

    def run_until_precise(self) -> None:
        self.run_round(tunes=True)  # This round is burn-in.
        self.set_weights(self._widened)
        most_tuning = min(_MOST_TUNING_SWEEPS, _MOST_FOR_TUNING * self.most_sweeps)
        while not self._tune() and self.sweeps < most_tuning:
            self.sweeps_per_draw *= 2
        self.run_round()
        self.run_round()
        while self.worst_error() > ERROR_WANTED and self.sweeps < self.most_sweeps:
            if self._counts.shape[1] == _MOST_ROUNDS_KEPT * BATCHES:
                self._double_round_length()
            self.run_round()

    def _double_round_length(self) -> None:
        """Double the sweeps in a round, and merge the results so far to match the longer rounds."""
        self.sweeps_per_draw *= 2
        self.draws, self._counts = self.draws[::2], self._counts[:, ::2] + self._counts[:, 1::2]

    def _tune(self) -> bool:
        """Adapt the steps and the weights to one round. Says whether that round was precise."""
        self.run_round(tunes=True)
        is_precise = self.worst_error() < _ERROR_WHEN_TUNED
        for chain in self.chains:
            learn_directions(chain.moves, self.indices, self.draws)
        self.set_weights([self._flattening(*one) for one in enumerate(self.visits())])
        return is_precise

    def _flattening(self, pair: int, visits: Visits) -> np.ndarray:
        """Give the log weights (bins,) that flatten the pair's posterior to its square root."""
        if visits.posterior(self.log_priors[pair])[visits.seen].sum() < _MOSTLY:
            self._widened[pair] = self.log_priors[pair]  # the data pull far outside the prior
        log_posterior = visits.log_likelihood + self._widened[pair]
        depth = np.maximum(log_posterior - log_posterior.max(), _DEEPEST)
        return self._widened[pair] - _FLATTENING * depth


class StructuredChains(Chains):
    """Chains whose lineages may be in either population. They choose histories from pools."""

    _visits_type = CountedVisits

    def _prepare(self) -> None:
        pools, self.drawn = history_pools(self.design.source_of_histories, self.design.seed)
        self.structures = [new_structure(chain, pools) for chain in self.chains]
        seconds = _seconds_a_sweep(self.chains[0].forest.loci)
        self.most_sweeps = min(_MOST_SWEEPS, int(self.design.most_seconds / seconds))

    def set_weights(self, log_weights: Sequence[np.ndarray]) -> None:
        super().set_weights(log_weights)
        self._to_prior = softmax(np.array(self.log_priors) - self.log_weights, axis=1)
        nodes = len(self.chains[0].forest.nodes)
        self._migrants = [MigrantTally(np.zeros(nodes), np.zeros(nodes)) for _ in self.chains]
        self._states_tallied = [0] * len(self.chains)

    def run(self, chain: int, tuning: float, visits: np.ndarray, draws: np.ndarray) -> None:
        """Run one chain as `Chains.run` does, and tally its migrants after each batch."""
        state, structure, batches = self.chains[chain], self.structures[chain], len(visits)
        for batch, drawn in zip(np.split(visits, batches), np.split(draws, batches), strict=True):
            run_structured(state, structure, self.sweeps_per_draw, tuning, batch, drawn)
            add_migrants(state, structure, self._to_prior, self._migrants[chain])
        self._states_tallied[chain] += batches

    def p_migrant(self) -> tuple[np.ndarray, int]:
        by_node, weights = np.sum(self._migrants, axis=0)
        return by_node / np.maximum(weights, 1e-300), sum(self._states_tallied)

    def _flattening(self, pair: int, visits: Visits) -> np.ndarray:
        """Give the new log weights, and aim the jumps at the times that those weights favour."""
        log_weights = super()._flattening(pair, visits)
        expected = softmax(visits.log_likelihood + log_weights)
        shares = (1 - _BLIND_JUMPS) * expected + _BLIND_JUMPS * softmax(self._widened[pair])
        for structure in self.structures:
            structure.proposed_below[pair, 1:] = np.cumsum(shares + 1e-12)
        return log_weights


def new_chains(design: GeneTreeDesign, sequences: Sequence[Sequences], threads: int = 1) -> Chains:
    return (StructuredChains if design.is_structured else Chains)(design, sequences, threads)


def _seconds_a_sweep(loci: np.ndarray) -> float:
    """Forecast a structured sweep's cost. It sets when slow chains stop, and so their results."""
    tips = loci["n1"] + loci["n2"]
    of_a_tip = _SECONDS_TO_PRUNE * loci["classes"] * loci["blocks"] + _SECONDS_A_COUPLE * tips
    return float(np.sum(tips * of_a_tip + _SECONDS_A_LOCUS))
