"""Read YAML with every value as a string, and record the line of each value.

The caller converts the strings to numbers and booleans, because YAML's own rules would read `1e-8`
as text and a pair named `no` as false.
"""

import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import yaml

from dpplib.errors import InputError
from dpplib.text import limits
from dpplib.text.reading import place, quote

# The keys and list indices that lead from the top of a document to one value.
Location = tuple[str | int, ...]

# The keys in these sections are names that the user chose, so they keep their case and spaces.
_NAMED_BY_USER = [("other_priors",), ("periods",), ("trees",), ("populations", "pairs")]
_MOST_DEPTH = 20
_CURLY_QUOTES = re.compile(
    r"(?<=[:\-] )[\u201c\u201e\u2018](.*)[\u201d\u201c\u2019](?=\s*(#.*)?$)", re.M
)


def parse_yaml(path: Path, text: str) -> tuple[Any, dict[Location, int]]:
    """Give the document as dicts, lists and strings, and the line number of each value.

    Keys are put in lower case with underscores, unless they are names that the user chose. A key
    with an empty value is left out of the document, but its line is recorded.
    """
    if len(text) > limits.YAML_BYTES:
        raise InputError(
            f"{path}: a study file may hold {limits.YAML_BYTES // limits.MEGABYTE} MB at most. "
            "List the alignments in a sheet instead."
        )
    text = re.sub(r"(?m)^[ \t]+|[ \t]+$|(?<=:)\t+", lambda space: space[0].expandtabs(2), text)
    text = _CURLY_QUOTES.sub(lambda typed: "'" + typed[1].replace("'", "''") + "'", text)
    try:
        root = yaml.compose(text, yaml.BaseLoader)
    except (yaml.YAMLError, RecursionError) as error:
        mark = getattr(error, "problem_mark", None)
        raise InputError(
            f"{place(path, mark.line + 1 if mark else None)}: this is not valid YAML "
            f"({getattr(error, 'problem', None) or 'odd characters, or nested too deeply'}). "
            "Check the indentation, and put single quotes around a value with * { : or # in it."
        ) from None
    lines: dict[Location, int] = {}
    return _as_data(path, root, (), lines), lines


def place_of_key(path: Path, lines: Mapping[Location, int], keys: Location) -> str:
    """Give the place of a value or, if the file lacks it, of the nearest key that encloses it."""
    outwards = (keys[:length] for length in range(len(keys), 0, -1))
    return place(path, next((lines[known] for known in outwards if known in lines), None))


def _as_data(path: Path, node: Any, location: Location, lines: dict[Location, int]) -> Any:
    if node is None:
        return None
    lines.setdefault(location, node.start_mark.line + 1)
    if len(lines) > limits.YAML_VALUES or len(location) > _MOST_DEPTH:
        raise InputError(
            f"{place(path, lines[location])}: the file expands past the limit of "
            f"{limits.YAML_VALUES:,} values, {_MOST_DEPTH} deep. Remove its aliases (* and &)."
        )
    if isinstance(node, yaml.ScalarNode):
        return None if node.value in ("", "~", "null") and not node.style else node.value.strip()
    if isinstance(node, yaml.SequenceNode):
        return [_as_data(path, item, (*location, i), lines) for i, item in enumerate(node.value)]
    mapping = {}
    for key_node, value in node.value:
        line = key_node.start_mark.line + 1
        if not isinstance(key_node, yaml.ScalarNode):
            raise InputError(f"{place(path, line)}: a key must be a name. Quote a value with {{.")
        key = key_node.value.strip()
        if location not in _NAMED_BY_USER and location[-1:] != ("by_pair",):
            key = re.sub(r"[ -]", "_", key.lower())
        if key in mapping:
            raise InputError(f"{place(path, line)}: the key {quote(key)} stands twice. Remove one.")
        lines[(*location, key)] = line
        mapping[key] = _as_data(path, value, (*location, key), lines)
    return {key: value for key, value in mapping.items() if value is not None}
