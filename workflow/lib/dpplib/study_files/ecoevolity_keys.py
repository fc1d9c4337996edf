"""Read and check the keys, distributions and parameters of ecoevolity and phycoeval configs."""

import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, NoReturn, Self

from dpplib.errors import InputError
from dpplib.model.distributions import Distribution, beta, fixed, gamma, uniform
from dpplib.text.numbers import parse_number
from dpplib.text.reading import quote, suggestion
from dpplib.text.yaml_files import Location, place_of_key

# A config doesn't say whether its mutation rate is absolute or relative. A rate below this is taken
# as per site and generation, so times are in generations. Any other rate is taken as relative, so
# times are in substitutions per site.
GREATEST_ABSOLUTE_RATE = 1e-4

_FIELDS = {
    "gamma_distribution": ("shape", "scale", "mean", "offset"),
    "exponential_distribution": ("rate", "mean", "offset"),
    "uniform_distribution": ("min", "max"),
    "beta_distribution": ("alpha", "beta"),
}
_TRUTH = dict.fromkeys(("true", "yes", "on", "y"), True) | dict.fromkeys(
    ("false", "no", "off", "n"), False
)


@dataclass(frozen=True)
class Node:
    """A value of the config, with its place in the file.

    Indexing by a key that the file lacks gives a Node that is false, so lookups can be chained.
    """

    value: Any
    location: Location
    path: Path
    lines: Mapping[Location, int]
    program: str = "ecoevolity"

    def __bool__(self) -> bool:
        return self.value is not None

    def __getitem__(self, key: str | int) -> Self:
        within = dict(enumerate(self.value)) if isinstance(self.value, list) else self.value
        value = within.get(key) if isinstance(within, dict) else None
        return replace(self, value=value, location=(*self.location, key))

    @property
    def where(self) -> str:
        return place_of_key(self.path, self.lines, self.location)

    def refuse(self, text: str) -> NoReturn:
        raise InputError(f"{self.where}: {self.location[-1]}: {text}")

    def keys(self, known: Collection[str]) -> list[str]:
        """List the keys under this node, even those with no value. Refuse any not in `known`."""
        if self and not isinstance(self.value, dict):
            self.refuse(f"found {quote(self.value)}. Write indented `key: value` lines below it.")
        written = [str(keys[-1]) for keys in self.lines if keys and keys[:-1] == self.location]
        for key in written:
            if key not in known:
                self[key].refuse(f"{self.program} has no such key here. {suggestion(key, known)}")
        return written

    def one_of(self, known: Collection[str]) -> str:
        if len(written := self.keys(known)) != 1:
            self.refuse(f"give exactly one of {', '.join(known)}.")
        return written[0]

    def items(self) -> list[Self]:
        if not (isinstance(self.value, list) and self.value):
            self.refuse("found no list. Write each item on a line that starts with a dash.")
        return [self[i] for i in range(len(self.value))]

    def number(self, default: float | None = None, *, zero: bool = False) -> float:
        if not self:
            return self.refuse("it is missing. Add it.") if default is None else default
        try:
            number = parse_number(str(self.value))
        except ValueError:
            number = -1
        if number < 0 or (number == 0 and not zero):
            self.refuse(f"found {quote(self.value)}. Write a positive number.")
        return number

    def truth(self, default: bool) -> bool:
        if self and str(self.value).lower() not in _TRUTH:
            self.refuse(f"found {quote(self.value)}. Write true or false.")
        return _TRUTH[self.value.lower()] if self else default

    def either(self, one: str, other: str) -> str:
        if bool(self[one]) == bool(self[other]):
            self.refuse(f"give {one} or {other}, and not both.")
        return one if self[one] else other


def distribution(node: Node) -> Distribution:
    family = node.one_of(_FIELDS)
    fields = node[family]
    fields.keys(_FIELDS[family])
    if family == "beta_distribution":
        return beta(fields["alpha"].number(), fields["beta"].number())
    if family == "uniform_distribution":
        low, high = fields["min"].number(zero=True), fields["max"].number()
        return uniform(low, high) if low < high else fields.refuse("min must be below max.")
    offset = fields["offset"].number(0, zero=True)
    if family == "exponential_distribution":
        given = fields.either("rate", "mean")
        return gamma(1, fields[given].number() ** (-1 if given == "rate" else 1), offset)
    shape, given = fields["shape"].number(), fields.either("scale", "mean")
    return gamma(shape, fields[given].number() / (shape if given == "mean" else 1), offset)


def is_estimated(block: Node) -> bool:
    """Whether the parameter is estimated, as it is unless its block says `estimate: false`.

    A `value` alone does not fix the parameter. It only says where ecoevolity's chain starts.
    """
    block.keys(("value", "estimate", "prior"))
    return block["estimate"].truth(default=True)


def parameter(block: Node, default_prior: Distribution) -> Distribution:
    if not is_estimated(block):
        return fixed(block["value"].number())
    return distribution(block["prior"]) if block["prior"] else default_prior


def scaled(prior: Distribution, factor: float, block: Node) -> Distribution:
    if not prior.can_be_scaled and factor != 1:
        block.refuse("dpplib can't rescale a beta prior. Use a gamma or a uniform one.")
    return prior.scaled(factor)


def refuse_dominant_markers(are_dominant: Node) -> None:
    if are_dominant.truth(default=False):
        are_dominant.refuse("dpplib has no model of dominant markers. Use codominant data.")


def check_frequency(frequency: Node) -> None:
    is_half = frequency["value"].value != "empirical" and frequency["value"].number(0) == 0.5
    if frequency and (is_estimated(frequency) or not is_half):
        frequency.refuse(
            "dpplib takes both alleles as equally likely. Write `value: 0.5` and `estimate: false`."
        )


def name_pattern(delimiter: Node, is_prefix: Node, names: list[str]) -> str:
    """Make a regular expression whose group finds the population in each sequence's name."""
    mark = str(delimiter.value or " ")
    if mark == " " and not any(" " in name for name in names):
        mark = "_"  # In a NEXUS name, an underscore stands for a space.
    field = f"([^{re.escape(mark)}]+)"
    return f"^{field}" if is_prefix.truth(default=True) else f"{field}$"
