"""Rough CPU time of simulating, for sizing jobs and telling users what to expect."""

import numpy as np

from dpplib.model.model import Model

_MSPRIME_SECONDS = 3e-3  # a locus, before recombination


def seconds_per_draw(model: Model, engine: str) -> float:
    """Fitted on one core of an AMD EPYC; within a factor of two or so on ordinary models."""
    rows, demography = model.layout.alignments, model.demography
    n1, n2, length, scale = np.array([(r.n1, r.n2, r.length, r.ploidy * r.rate) for r in rows]).T
    theta = demography.theta.mean
    generations = model.time.mean * model.substitutions_per_time / theta  # in units of 4N
    if engine == "msprime":
        rho = demography.recombination.mean * length
        return float((_MSPRIME_SECONDS * (1 + rho / 20 + (rho / 100) ** 2)).sum())
    changes = length * theta * scale * np.log(n1 * np.maximum(n2, 1))
    moves = demography.migration.mean * (np.log(n1 + n2) + 2 * min(generations, 2))
    microseconds = 0.2 + 0.022 * (n1 + n2) + 0.016 * np.minimum(changes, length * (n1 + n2))
    return float((microseconds + 0.06 * (moves + (n1 + n2) * (moves > 0))).sum() * 1e-6)
