"""Named tuples whose fields are arrays with the same rows, or are such tuples themselves."""

from collections.abc import Sequence
from typing import Any, TypeVar

import numpy as np

T = TypeVar("T", bound=tuple)


def concatenate(parts: Sequence[T]) -> T:
    """Concatenate records field by field. A field that is None stays so."""
    return type(parts[0])(*map(_concatenate_field, zip(*parts, strict=True)))


def _concatenate_field(values: Sequence[Any]) -> Any:
    if values[0] is None:
        return None
    return concatenate(values) if isinstance(values[0], tuple) else np.concatenate(values)


def take(record: T, rows: np.ndarray) -> T:
    """Select `rows` along the first axis of every field. `rows` may have any shape."""
    return type(record)(*(_take_field(values, rows) for values in record))


def _take_field(values: Any, rows: np.ndarray) -> Any:
    if values is None:
        return None
    return take(values, rows) if isinstance(values, tuple) else values.take(rows, axis=0)
