"""The gene trees of a chain, as kernels hold them. Ages are in substitutions per site."""

from typing import Any, NamedTuple

import numpy as np

from dpplib.model.substitution import RATE_CLASSES
from dpplib.runtime.compiling import inlined, kernel

FIRST, SECOND, ANCESTOR = 0, 1, 2  # the populations
BOTH = ANCESTOR  # the side of a node with tips in both populations
NO_NODE = 0  # as an index, it finds a first node that is older than any root

# Its links have no sign, which spares each use the test for an index from the end.
NODE = np.dtype(
    [
        ("age", "f8"),
        ("age_before", "f8"),  # before a move that may be rejected
        ("parent", "u4"),
        ("left", "u4"),  # NO_NODE for a tip
        ("right", "u4"),
        ("side", "u4"),  # where its tips are; past the split, true only after `sort_nodes`
        ("message", "u4"),  # where in `messages` its own begins
        ("spare", "u4"),  # and where the next is written
        ("calls", "u4"),  # and where a tip's calls do
    ],
    align=True,
)

# Where each stands among the parameters.
PLACES_OF_A_LOCUS = ("random_rate", "own_rate", "kappa", "evenness")
LOCUS = np.dtype(
    [
        ("first_tip", "i8"),  # its tips are followed by its coalescences
        ("first_coalescence", "i8"),
        ("stop", "i8"),
        ("n1", "i8"),
        ("n2", "i8"),
        ("root", "i8"),
        ("first_block", "i8"),  # in `sites`
        ("blocks", "i8"),  # of WIDTH distinct columns
        ("first_heterozygote", "i8"),
        ("heterozygotes", "i8"),
        ("frequencies", "f8", 4),
        ("classes", "i8"),  # of rates among its sites: 1, or RATE_CLASSES
        ("class_rates", "f8", RATE_CLASSES),
        ("decay", "f8", 3),  # eigenvalues: overall, among purines, among pyrimidines
        ("pair", "i8"),
        ("ploidy", "f8"),
        ("known_rate", "f8"),
        *((name, "i8") for name in PLACES_OF_A_LOCUS),
        ("log_likelihood", "f8"),  # of the sequences, given the tree
        ("log_coalescent", "f8"),  # the density of the tree, given the parameters
        ("proposed_likelihood", "f8"),
        ("proposed_coalescent", "f8"),
    ]
)

# A column at which the calls of a tip and the next, an animal's two copies, may change places.
HETEROZYGOTE = np.dtype([("tip", "i8"), ("column", "i8")])


class Forest(NamedTuple):
    """One tree for each alignment."""

    loci: np.ndarray  # LOCUS records, pair by pair
    nodes: np.ndarray  # NODE records
    order: np.ndarray  # in place of each locus's coalescences, their numbers from young to old
    messages: np.ndarray  # vectors, by class of rates, block of columns and base; see pruning.py
    sites: np.ndarray  # vectors (blocks,): how many sites have each column
    heterozygotes: np.ndarray
    journal: np.ndarray  # a count, then the nodes whose messages a move has replaced
    hazards: np.ndarray  # (populations, nodes); see coalescent.py
    branches: np.ndarray  # scratch


@inlined
def _put_in_place_of(nodes: np.ndarray, locus: Any, old: int, new: int) -> None:
    above = nodes[new].parent = nodes[old].parent
    if above == NO_NODE:
        locus.root = new
    elif nodes[above].left == old:
        nodes[above].left = new
    else:
        nodes[above].right = new


@inlined
def prune(nodes: np.ndarray, locus: Any, child: int) -> int:
    """Take a subtree and its parent off the tree, and return its sibling."""
    parent = nodes[child].parent
    sibling: Any = np.int64(
        nodes[parent].right if nodes[parent].left == child else nodes[parent].left
    )
    _put_in_place_of(nodes, locus, parent, sibling)
    # Their two branches now span no age, so that nothing is grafted on them.
    nodes[parent].parent, nodes[parent].age = parent, nodes[child].age
    return sibling


@inlined
def graft(nodes: np.ndarray, locus: Any, child: int, target: int, age: float) -> None:
    """Join a pruned subtree to the branch above `target`."""
    parent = nodes[child].parent
    _put_in_place_of(nodes, locus, target, parent)
    nodes[target].parent = parent
    node = nodes[parent]
    node.left, node.right, node.age, node.side = child, target, age, nodes[child].side


@inlined
def sort_by_age(forest: Forest, locus: Any) -> None:
    """Bring `order` up to date."""
    nodes, order = forest.nodes, forest.order
    for last in range(locus.first_coalescence + 1, locus.stop):
        number, place = order[last], last
        while place > locus.first_coalescence and nodes[order[place - 1]].age > nodes[number].age:
            order[place] = order[place - 1]
            place -= 1
        order[place] = number


@kernel
def sort_nodes(forest: Forest, locus: Any) -> None:
    """Bring `order` and the nodes' sides up to date."""
    nodes, order = forest.nodes, forest.order
    sort_by_age(forest, locus)
    for place in range(locus.first_coalescence, locus.stop):
        node = nodes[order[place]]
        side = nodes[node.left].side
        node.side = side if side == nodes[node.right].side else BOTH
