"""The gene trees of a chain, as kernels hold them. Ages are in substitutions per site."""

from typing import Any, NamedTuple

import numpy as np

from dpplib.model.substitution import RATE_CLASSES
from dpplib.runtime.compiling import inlined, kernel

FIRST, SECOND, ANCESTOR = 0, 1, 2  # the populations
BOTH = ANCESTOR  # A node's side is BOTH if tips of both populations descend from it.
NO_NODE = 0  # Node 0 is a dummy of infinite age, which serves as the parent of every root.

# The links between nodes are unsigned, so that numba need not test each one for a negative index.
NODE = np.dtype(
    [
        ("age", "f8"),
        ("age_before", "f8"),  # The age to restore if a move is rejected.
        ("parent", "u4"),
        ("left", "u4"),  # NO_NODE for a tip
        ("right", "u4"),
        # The population of the tips below the node: FIRST, SECOND or BOTH. For a node older than
        # the split, it is up to date only after `sort_nodes`.
        ("side", "u4"),
        ("message", "u4"),  # The row of `Forest.messages` at which the node's message begins.
        ("spare", "u4"),  # The row at which its next message will be written.
        ("calls", "u4"),  # For a tip, the row at which its base calls begin.
    ],
    align=True,
)

# Each of these fields of a locus holds that parameter's index in `Parameters.logs`.
LOCUS_PARAMETERS = ("random_rate", "own_rate", "kappa", "evenness")
LOCUS = np.dtype(
    [
        ("first_tip", "i8"),  # In `Forest.nodes`, a locus's tips precede its coalescences.
        ("first_coalescence", "i8"),
        ("stop", "i8"),
        ("n1", "i8"),
        ("n2", "i8"),
        ("root", "i8"),
        ("first_block", "i8"),  # The locus's first row in `Forest.sites`.
        ("blocks", "i8"),  # The number of blocks, each of WIDTH distinct alignment columns.
        ("first_heterozygote", "i8"),
        ("heterozygotes", "i8"),
        ("frequencies", "f8", 4),
        ("classes", "i8"),  # The number of classes of rates among sites: 1, or RATE_CLASSES.
        ("class_rates", "f8", RATE_CLASSES),
        ("decay", "f8", 3),  # HKY's decay rates: overall, among purines and among pyrimidines.
        ("pair", "i8"),
        ("ploidy", "f8"),
        ("known_rate", "f8"),
        *((name, "i8") for name in LOCUS_PARAMETERS),
        ("log_likelihood", "f8"),  # of the sequences, given the tree
        ("log_coalescent", "f8"),  # the density of the tree, given the parameters
        ("proposed_likelihood", "f8"),
        ("proposed_coalescent", "f8"),
    ]
)

# A heterozygous column of an unphased animal, whose two gene copies are `tip` and `tip + 1`. A move
# on the phase swaps their calls at that column.
HETEROZYGOTE = np.dtype([("tip", "i8"), ("column", "i8")])


class Forest(NamedTuple):
    """The gene trees of one chain, with one tree for each alignment."""

    loci: np.ndarray  # LOCUS records, pair by pair
    nodes: np.ndarray  # NODE records
    # Node numbers. From a locus's `first_coalescence` to its `stop`, they list its coalescences
    # from the youngest to the oldest. The entry of a tip is its own number.
    order: np.ndarray
    # Vectors of partial likelihoods, by node, class of rates, block and base; see pruning.py.
    messages: np.ndarray
    sites: np.ndarray  # vectors (blocks,): how many sites have each column
    heterozygotes: np.ndarray
    journal: np.ndarray  # a count, then the nodes whose messages a move has replaced
    hazards: np.ndarray  # (populations, nodes); see coalescent.py
    branches: np.ndarray  # Scratch for the branches that a subtree could be grafted on.


@inlined
def _replace_node(nodes: np.ndarray, locus: Any, old: int, new: int) -> None:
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
    _replace_node(nodes, locus, parent, sibling)
    # The branches above the child and its parent now have no length, so that nothing can be grafted
    # on them.
    nodes[parent].parent, nodes[parent].age = parent, nodes[child].age
    return sibling


@inlined
def graft(nodes: np.ndarray, locus: Any, child: int, target: int, age: float) -> None:
    """Join a pruned subtree to the branch above `target`."""
    parent = nodes[child].parent
    _replace_node(nodes, locus, target, parent)
    nodes[target].parent = parent
    node = nodes[parent]
    node.left, node.right, node.age, node.side = child, target, age, nodes[child].side


@inlined
def sort_by_age(forest: Forest, locus: Any) -> None:
    """Sort the locus's coalescences in `order` by age. Insertion suits a nearly sorted list."""
    nodes, order = forest.nodes, forest.order
    for last in range(locus.first_coalescence + 1, locus.stop):
        number, index = order[last], last
        while index > locus.first_coalescence and nodes[order[index - 1]].age > nodes[number].age:
            order[index] = order[index - 1]
            index -= 1
        order[index] = number


@kernel
def sort_nodes(forest: Forest, locus: Any) -> None:
    """Bring `order` and the nodes' sides up to date."""
    nodes, order = forest.nodes, forest.order
    sort_by_age(forest, locus)
    for index in range(locus.first_coalescence, locus.stop):
        node = nodes[order[index]]
        side = nodes[node.left].side
        node.side = side if side == nodes[node.right].side else BOTH
