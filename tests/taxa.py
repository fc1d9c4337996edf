"""A simulated taxon of four populations, ((a,b),(c,d)), in several formats."""

from functools import cache
from itertools import repeat

import numpy as np
from scripts.verification.simulated_taxa import Sampling, demography_of, radseq_file

from dpplib.model.clade import Clade

AB, CD = (Clade(children=tuple(map(Clade, tips))) for tips in ("ab", "cd"))
TREE = Clade(children=(AB, CD))
TIMES = {AB: 0.002, CD: 0.006, TREE: 0.02}
BY_END = "populations: {pattern: '_([a-z]+)$'}\n"
PRIORS = """\
time_unit: substitutions
priors:
  time: exponential(mean=0.01)
  theta: exponential(mean=0.003)
"""


@cache
def radseq(loci=300, sites=100, seed=1, from_c_into_b=0.0):
    demography = demography_of(TREE, TIMES, repeat(0.003))
    demography.add_mass_migration(0.0005, source="b", dest="c", proportion=from_c_into_b)
    return radseq_file(TREE, demography, Sampling(loci, sites, 2), np.random.default_rng(seed))


def loci_of(text):
    """Each locus of an ipyrad file, as a dict of sequences."""
    blocks = text.split("|\n")[:-1]
    return [dict(line.split() for line in block.splitlines()[:-1]) for block in blocks]


def as_fasta(sequences):
    return "".join(f">{name}\n{letters}\n" for name, letters in sequences.items())
