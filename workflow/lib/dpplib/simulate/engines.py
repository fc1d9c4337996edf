"""Which engine simulates a model, with which random numbers, and how long that takes."""

from dataclasses import dataclass

import numpy as np

from dpplib.model.model import Model
from dpplib.options import Engine

_MSPRIME_SECONDS = 3e-3  # The time that msprime takes for one locus without recombination.


@dataclass(frozen=True)
class SeededModel:
    """A model with its random numbers fixed, so that its draws can be asked for by number."""

    model: Model
    seed: int
    purpose: str  # Draws with one seed but different purposes are independent.
    engine: Engine = "kernel"

    @property
    def can_give_up_early(self) -> bool:
        """Whether rejection can abandon a draw as soon as it is too far from the data.

        Only the kernel for the paper's history without recombination can do that.
        """
        is_papers = self.model.demography.has_papers_history and not self.model.recombines
        return self.engine == "kernel" and is_papers


def seconds_per_draw(model: Model, engine: str) -> float:
    """Estimate the CPU time of one draw, within a factor of two or so on ordinary models.

    Some numbers of draws are derived from this estimate, so changing its coefficients would change
    the results for a given seed.
    """
    rows, demography = model.layout.alignments, model.demography
    n1, n2, length, scale = np.array([(r.n1, r.n2, r.length, r.ploidy * r.rate) for r in rows]).T
    theta = demography.theta.mean
    generations = model.time.mean * model.substitutions_per_time / theta  # in units of 4N
    rates = [model.mean_recombination(row) for row in rows] if model.recombines else 0
    rho = length * np.array(rates)
    if engine == "msprime":
        return float(np.sum(_MSPRIME_SECONDS * (1 + rho / 20 + (rho / 100) ** 2)))
    changes = length * theta * scale * np.log(n1 * np.maximum(n2, 1))
    moves = demography.migration.mean * (np.log(n1 + n2) + 2 * min(generations, 2))
    microseconds = 0.2 + 0.022 * (n1 + n2) + 0.016 * np.minimum(changes, length * (n1 + n2))
    microseconds += 0.06 * (moves + (n1 + n2) * (moves > 0))
    if model.recombines:
        breaks = rho * (np.log(n1 + n2) + 2 * generations)
        microseconds += 0.1 * (n1 + n2 + changes) + breaks * (0.3 + 0.01 * rho)
    return float(microseconds.sum() * 1e-6)


def draws_in(source: SeededModel, seconds: float) -> int:
    """Give the number of draws that takes about `seconds`, to one significant digit."""
    draws = seconds / seconds_per_draw(source.model, source.engine)
    return max(int(float(f"{draws:.1g}")), 1)


def cut(total: int, size: int) -> list[range]:
    return [range(start, min(start + size, total)) for start in range(0, total, size)]
