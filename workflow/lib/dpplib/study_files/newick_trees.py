"""A user's tree, in Newick. Only its shape and its labels are used."""

import re
from collections import Counter
from pathlib import Path
from typing import Any

import newick

from dpplib.errors import InputError
from dpplib.model.clade import Clade
from dpplib.text import limits
from dpplib.text.reading import Reading, find_file, plain_name, quote

_EXAMPLE = "Write it as in '((a,b),c);', within single quotes."
# Programs write a clade's support where its label stands: 95, 0.95, 80/100, * or [q1=0.9].
_SUPPORT = re.compile(r"\.?\d[\d.eE+%/-]*|\*+|.*=.*")
# A tree counts as dated, and so as rooted, if its tips' depths differ by at most this share of the
# greatest. A larger value allows for more rounding of branch lengths, but passes more unrooted
# trees.
_ULTRAMETRIC_TOLERANCE = 0.01


def read_tree(reading: Reading, value: str, folder: Path, where: str) -> Clade:
    """Read a rooted tree. `value` is Newick, or the name of a file that holds Newick."""
    text = value
    if path := find_file(value, folder):
        text, where = reading.text(path, limits.YAML_BYTES), str(path)
    elif "(" not in value:
        raise InputError(
            f"{where}: there is no file {quote(value)} in {folder}. Write auto, a tree in Newick, "
            "or the name of a file that holds one."
        )
    root = _parse(text, where)
    _check_tips(root, where)
    if "[&u]" in text.lower() or ("[&r]" not in text.lower() and _looks_unrooted(root)):
        raise InputError(
            f"{where}: the tree is unrooted, as it is marked [&U] or has three branches at its "
            "base. Root it, and remove any outgroup that is not in the data. If the three did "
            "part at once, put [&R] before the tree, and single quotes around both."
        )
    return _as_clade(root)


def _parse(text: str, where: str) -> Any:
    if text.lstrip().upper().startswith("#NEXUS"):
        raise InputError(f"{where}: this is a NEXUS file. Export its tree as Newick.")
    if text.count("(") > limits.POPULATIONS * 10:
        raise InputError(f"{where}: this is far more than one tree of populations. Give one.")
    try:
        trees = newick.loads(text.strip(), strip_comments=True)
    except (ValueError, IndexError, AssertionError, RecursionError) as error:
        raise InputError(
            f"{where}: {quote(text)} is not Newick ({str(error).lower() or 'misplaced marks'}). "
            f"Write a name's spaces as underscores. {_EXAMPLE}"
        ) from None
    if len(trees) != 1:
        raise InputError(f"{where}: found {len(trees)} trees. Give one, such as their consensus.")
    return trees[0]


def _check_tips(root: Any, where: str) -> None:
    tips = [node.unquoted_name or "" for node in root.get_leaves()]
    if len(tips) < 2 or not all(map(str.strip, tips)):
        raise InputError(f"{where}: a tree needs two tips or more, each with a name. {_EXAMPLE}")
    counts = Counter(map(plain_name, tips))
    if twice := [tip for tip in tips if counts[plain_name(tip)] > 1]:
        raise InputError(
            f"{where}: the tip {quote(twice[0])} stands twice. Give each population one tip."
        )


def _looks_unrooted(root: Any) -> bool:
    """Whether the tree has three branches at its base only because it is unrooted.

    Programs write an unrooted tree with three branches at its base and two at its other nodes.
    """
    if len(root.descendants) != 3:
        return False
    depths = _depths(root)
    if max(depths) > 0:
        return min(depths) < (1 - _ULTRAMETRIC_TOLERANCE) * max(depths)
    # Without branch lengths, the polytomy at the base is taken as intended if the tree has only
    # three tips, or has another polytomy.
    inner = [node for node in root.walk() if node.descendants and node is not root]
    return bool(inner) and all(len(node.descendants) == 2 for node in inner)


def _depths(node: Any) -> list[float]:
    """List the distance from `node` to each tip below it, in the tree's branch lengths."""
    depths = []
    for child in node.descendants:
        try:
            length = child.length
        except ValueError:
            length = 0.0
        depths += [length + depth for depth in _depths(child)]
    return depths or [0.0]


def _label(node: Any) -> str:
    name = " ".join((node.unquoted_name or "").split())
    return "" if node.descendants and _SUPPORT.fullmatch(name) else name


def _as_clade(node: Any) -> Clade:
    while len(node.descendants) == 1:
        (node,) = node.descendants
    return Clade(_label(node), tuple(map(_as_clade, node.descendants)))
