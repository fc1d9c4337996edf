"""Distributions as a study file writes them: `gamma(shape=2, scale=0.5)`, or a plain number."""

import re
from collections.abc import Callable

from dpplib.data.numbers import parse_number
from dpplib.data.reading import quote, suggestion
from dpplib.model.distributions import Distribution, beta, exponential, fixed, gamma, uniform

_FORMS: dict[str, dict[tuple[str, ...], Callable[..., Distribution]]] = {
    "gamma": {
        ("shape", "scale"): gamma,
        ("shape", "mean"): lambda shape, mean: gamma(shape, mean / shape),
        ("shape", "scale", "offset"): gamma,
        ("shape", "mean", "offset"): lambda shape, mean, offset: gamma(shape, mean / shape, offset),
    },
    "exponential": {("mean",): exponential, ("mean", "offset"): exponential},
    "uniform": {("low", "high"): uniform},
    "beta": {("a", "b"): beta},
    "fixed": {("value",): fixed},
}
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
    family = "exponential" if call[1] == "exp" else call[1]
    if family not in _FORMS:
        raise ValueError(f"there is no distribution {quote(family)}. {suggestion(family, _FORMS)}")
    count = len(next(iter(_FORMS[family]))) + ("offset" in call[2])
    return _build(family, _split_arguments(call[2], count), text)


def _split_arguments(text: str, count: int) -> list[str]:
    """By the separator that gives `count` of them, since a comma may be a decimal one."""
    splits = [re.split(separator, text) for separator in (";", r",(?!\d)", ",")]
    return next((parts for parts in splits if len(parts) == count), splits[-1])


def _build(family: str, arguments: list[str], text: str) -> Distribution:
    typed = [(name.strip(), value) for name, _, value in (a.rpartition("=") for a in arguments)]
    for names, build in _FORMS[family].items():
        values = {
            name or default: value for default, (name, value) in zip(names, typed, strict=False)
        }
        # An offset must be named, or a decimal comma could pass for one.
        is_named = ("offset" in names) == ("offset" in dict(typed))
        if is_named and len(typed) == len(names) and set(values) == set(names):
            numbers = [parse_number(values[name]) for name in names]
            try:
                return build(*numbers)
            except (ValueError, ZeroDivisionError):
                raise ValueError(
                    f"found {quote(text)}. Shapes, scales and means must be above 0, other numbers "
                    "at least 0, and a lower bound below the upper"
                ) from None
    meant = (names for names in _FORMS[family] if "offset" not in names or "offset" in text)
    forms = (f"{family}({', '.join(f'{name}=...' for name in names)})" for names in meant)
    raise ValueError(f"found {quote(text)}. Write {' or '.join(forms)}")


def write_distribution(distribution: Distribution) -> str:
    """The form that `parse_distribution` reads back exactly."""
    family, a, b = distribution.family, distribution.a, distribution.b
    if family == "fixed":
        return repr(a)
    if family == "gamma":
        form = f"exponential(mean={b!r}" if a == 1 else f"gamma(shape={a!r}, scale={b!r}"
        return f"{form}, offset={distribution.offset!r})" if distribution.offset else f"{form})"
    return f"{family}({a!r}, {b!r})"
