"""Prior-predictive draws from either engine. A draw depends on the seed and its number alone."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike

from dpplib.model.model import Model
from dpplib.options import Engine
from dpplib.runtime.arrays import concatenate
from dpplib.simulate import kernel, recombining_kernel
from dpplib.simulate.encoding import encode_design, encode_priors, stream_key
from dpplib.simulate.engines import SeededModel
from dpplib.simulate.locus_histories import LocusHistories, locus_histories
from dpplib.simulate.prior import N_PARAMETERS, Parameters, fill_parameters
from dpplib.summaries.definitions import STATISTICS

# A chunk of draws holds about this many simulated alignments, which bounds its memory.
_LOCI_PER_CHUNK = 50_000


class Simulator:
    """Simulates a model's draws. Draws with one seed but a different `purpose` are independent."""

    def __init__(
        self, model: Model, *, seed: int, purpose: str = "prior", engine: Engine = "kernel"
    ) -> None:
        self.model, self.engine = model, engine
        self.key = stream_key(seed, purpose)
        self.priors = encode_priors(model)
        self.design = encode_design(model)

    @classmethod
    def of(cls, source: SeededModel) -> Self:
        return cls(source.model, seed=source.seed, purpose=source.purpose, engine=source.engine)

    def parameters(self, draws: ArrayLike) -> Parameters:
        draws = np.array(draws, dtype=np.int64)
        out = self.room_for_parameters(len(draws))
        fill_parameters(self.priors, self.key, draws, out)
        return out

    def room_for_parameters(self, n: int) -> Parameters:
        pairs = self.model.n_pairs
        return Parameters(
            events=np.empty((n, pairs), np.int16),
            times=np.empty((n, pairs)),
            pairs=np.empty((n, pairs, N_PARAMETERS + len(self.priors.named))),
            locus_rates=np.empty((n, self.design.n_loci)),
            recombination=np.empty(n),
        )

    def histories(self, given: Parameters) -> LocusHistories:
        return locus_histories(self.model, self.design, given)

    def statistics(self, draws: ArrayLike, given: Parameters) -> np.ndarray:
        """Simulate statistics (draws, alignments, STATISTICS) with the `given` parameters."""
        draws = np.array(draws, dtype=np.int64)
        out = np.empty((len(draws), len(self.design.rows), len(STATISTICS)))
        if self.engine == "kernel" and not self.model.recombines:
            named = None if self.model.demography.has_papers_history else self.histories(given)
            kernel.fill_simulated_statistics(self.design, given, named, self.key, draws, out)
            return out
        loci = self.histories(given)
        if self.engine == "kernel":
            recombining_kernel.fill_simulated_statistics(self.design, loci, self.key, draws, out)
            return out

        # Imported late, as importing msprime takes a second.
        from dpplib.simulate import msprime_engine

        for i, draw in enumerate(draws):
            # Draws near the data have negative numbers, which NumPy does not take as seeds.
            rng = np.random.default_rng([int(self.key), int(draw) % 2**64])
            for j, row in enumerate(self.model.layout.alignments):
                history, rate = loci.histories.one(i, j), loci.recombination[i, j]
                out[i, j] = msprime_engine.simulate_statistics(row, history, rng, rate)
        return out

    def chunks(self, draws: range | np.ndarray) -> Iterator[np.ndarray]:
        """Yield the draws' numbers in chunks that are small enough to simulate in memory."""
        size = max(1, _LOCI_PER_CHUNK // len(self.design.rows))
        for start in range(0, len(draws), size):
            part = draws[start : start + size]
            yield np.arange(part.start, part.stop) if isinstance(part, range) else part

    def simulate(
        self, draws: range | np.ndarray
    ) -> Iterator[tuple[np.ndarray, Parameters, np.ndarray]]:
        """Yield each chunk's draw numbers, Parameters and statistics."""
        for chunk in self.chunks(draws):
            parameters = self.parameters(chunk)
            yield chunk, parameters, self.statistics(chunk, parameters)


class DataSets(NamedTuple):
    """Simulated data sets, with their true events and times. Each array has a row per data set."""

    numbers: np.ndarray  # from 0, within each true model
    events: np.ndarray  # (data sets, pairs)
    times: np.ndarray  # (data sets, pairs)
    statistics: np.ndarray  # (data sets, alignments, STATISTICS)


def simulate_data_sets(truths: Sequence[SeededModel], numbers: range) -> DataSets:
    """Simulate those `numbers` of each true model, one model after another."""
    return concatenate(
        [
            DataSets(chunk, parameters.events, parameters.times, statistics)
            for truth in truths
            for chunk, parameters, statistics in Simulator.of(truth).simulate(numbers)
        ]
    )
