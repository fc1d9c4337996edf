"""Rough CPU time of simulating, for sizing jobs and telling users what to expect."""

import numpy as np

from dpplib.model.model import Model

_MSPRIME_SECONDS = 3e-3  # a locus, before recombination


def seconds_per_draw(model: Model, engine: str) -> float:
    """Within a factor of two or so on ordinary models.

    Some numbers of draws follow from it, so a new fit would change the results of a seed.
    """
    rows, demography = model.layout.alignments, model.demography
    n1, n2, length, scale = np.array([(r.n1, r.n2, r.length, r.ploidy * r.rate) for r in rows]).T
    theta = demography.theta.mean
    generations = model.time.mean * model.substitutions_per_time / theta  # in units of 4N
    rho = (
        length * np.array([model.mean_recombination(row) for row in rows])
        if model.recombines
        else 0
    )
    if engine == "msprime":
        return float(np.sum(_MSPRIME_SECONDS * (np.ones(len(rows)) + rho / 20 + (rho / 100) ** 2)))
    changes = length * theta * scale * np.log(n1 * np.maximum(n2, 1))
    moves = demography.migration.mean * (np.log(n1 + n2) + 2 * min(generations, 2))
    microseconds = 0.2 + 0.022 * (n1 + n2) + 0.016 * np.minimum(changes, length * (n1 + n2))
    microseconds += 0.06 * (moves + (n1 + n2) * (moves > 0))
    if model.recombines:
        breaks = rho * (np.log(n1 + n2) + 2 * generations)
        microseconds += 0.1 * (n1 + n2 + changes) + breaks * (0.3 + 0.01 * rho)
    return float(microseconds.sum() * 1e-6)
