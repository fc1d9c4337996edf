"""Distributions as a study file writes them: `gamma(shape=2, scale=0.5)`, or a plain number."""

import re

from dpplib.model.distributions import Distribution, distribution, fixed, is_named
from dpplib.model.families import FAMILIES
from dpplib.text.numbers import parse_number
from dpplib.text.reading import quote, suggestion

_FAMILY_OF = {name: family for family, kind in FAMILIES.items() for name in kind.forms}
_CALL = re.compile(r"([a-z]+)\s*\((.*)\)")


def parse_distribution(value: object) -> Distribution:
    if isinstance(value, Distribution):
        return value
    text = str(value).strip().lower()
    if text in ("off", "none", "no", "false"):
        return fixed(0)
    if re.fullmatch(r"[-+\d.,][-+\d.,e _]*", text):
        text = f"fixed({parse_number(text)!r})"
    call = _CALL.fullmatch(text)
    if not call:
        raise ValueError(
            f"found {quote(value)}. Write a number, or a distribution such as "
            "exponential(mean=0.005), gamma(shape=2, scale=0.5), uniform(0, 1) or beta(5, 1)"
        )
    name = "exponential" if call[1] == "exp" else call[1]
    if name not in _FAMILY_OF:
        raise ValueError(f"there is no distribution {quote(name)}. {suggestion(name, _FAMILY_OF)}")
    return _build(name, call[2], text)


def _split_arguments(text: str, count: int) -> list[str]:
    """Split a distribution's arguments at the first separator that gives `count` of them.

    A comma may be a decimal comma, so semicolons are tried first, then commas with no digit after
    them, then all commas.
    """
    splits = [re.split(separator, text) for separator in (";", r",(?!\d)", ",")]
    return next((parts for parts in splits if len(parts) == count), splits[-1])


def _build(name: str, arguments: str, text: str) -> Distribution:
    family = FAMILIES[_FAMILY_OF[name]]
    # An offset must be written as `offset=`. Otherwise the digits after a decimal comma could be
    # taken for one.
    offset = ("offset",) if family.takes_offset and "offset" in arguments else ()
    for names, to_parameters in family.forms[name].items():
        parts = _split_arguments(arguments, len(names + offset))
        values = {
            typed.strip() or default: value
            for default, (typed, _, value) in zip(
                names + offset, (part.rpartition("=") for part in parts), strict=False
            )
        }
        if len(parts) == len(values) and set(values) == set(names + offset):
            numbers = [parse_number(values[key]) for key in names]
            shift = parse_number(values["offset"]) if offset else 0.0
            try:
                return distribution(_FAMILY_OF[name], *to_parameters(*numbers), shift)
            except (ValueError, ZeroDivisionError):
                raise ValueError(
                    f"found {quote(text)}. Shapes, scales and means must be above 0, other numbers "
                    "at least 0, a sigma at most 5, and a lower bound below the upper"
                ) from None
    forms = (", ".join(f"{key}=..." for key in names + offset) for names in family.forms[name])
    raise ValueError(
        f"found {quote(text)}. Write {' or '.join(f'{name}({form})' for form in forms)}"
    )


def write_distribution(prior: Distribution) -> str:
    """Write a distribution in a form that `parse_distribution` reads back exactly."""
    if prior.is_fixed:
        return repr(prior.a)
    name, arguments = prior.member.written()
    if prior.offset:
        arguments["offset"] = prior.offset
    shown = (
        f"{key}={value!r}" if is_named(key) else repr(value) for key, value in arguments.items()
    )
    return f"{name}({', '.join(shown)})"
