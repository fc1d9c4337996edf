"""Statements about the pairs' times, such as `A == B and not (B < C or C > 2.5)`."""

import operator
import re
from collections.abc import Callable, Sequence

import numpy as np

from dpplib.data.numbers import parse_number
from dpplib.data.reading import fold, quote, suggestion
from dpplib.errors import InputError

_COMPARISONS = {
    "==": operator.eq,
    "=": operator.eq,
    "!=": operator.ne,
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
}
_TOKEN = re.compile(r""""[^"]*"|'[^']*'|[=!<>]=|[=<>()]|[^\s=!<>()]+|\S""")
_MOST_DEPTH = 100


def holds(statement: str, pairs: Sequence[str], times: np.ndarray) -> np.ndarray:
    """For each row of `times` (draws, pairs), whether the statement is true. It is never run."""
    reader = _Reader(statement, pairs, times)
    truth = reader.either()
    reader.expect(None, "`and`, `or` or the end")
    return truth


class _Reader:
    def __init__(self, statement: str, pairs: Sequence[str], times: np.ndarray) -> None:
        self._statement, self._pairs, self._times = statement, pairs, times
        self._tokens = _TOKEN.findall(statement)[::-1]
        self._depth = 0

    def _take(self, word: str) -> bool:
        found = bool(self._tokens) and self._tokens[-1].lower() == word
        if found:
            self._tokens.pop()
        return found

    def _refuse(self, wanted: str) -> InputError:
        found = quote(self._tokens[-1]) if self._tokens else "the end"
        return InputError(
            f"In the statement {quote(self._statement)}: found {found} where {wanted} should be. "
            """Write for instance "A == B and B < C", with quotes around a name that has spaces."""
        )

    def expect(self, word: str | None, wanted: str) -> None:
        if self._tokens if word is None else not self._take(word):
            raise self._refuse(wanted)

    def _joined(self, word: str, join: np.ufunc, part: Callable[[], np.ndarray]) -> np.ndarray:
        truth = part()
        while self._take(word):
            truth = join(truth, part())
        return truth

    def either(self) -> np.ndarray:
        return self._joined(
            "or", np.logical_or, lambda: self._joined("and", np.logical_and, self._unit)
        )

    def _unit(self) -> np.ndarray:
        self._depth += 1
        if self._depth > _MOST_DEPTH:
            raise self._refuse("a less deeply nested part")
        if self._take("not"):
            truth = ~self._unit()
        elif self._take("("):
            truth = self.either()
            self.expect(")", "a closing bracket")
        else:
            truth = self._chain()
        self._depth -= 1
        return truth

    def _chain(self) -> np.ndarray:
        left, truth = self._value(), None
        while self._tokens and self._tokens[-1] in _COMPARISONS:
            compare, right = _COMPARISONS[self._tokens.pop()], self._value()
            if isinstance(left, float) and isinstance(right, float):
                raise InputError(
                    f"The statement {quote(self._statement)} compares two numbers. Numbers are "
                    f"times; refer to pairs by name, such as {self._pairs[0]}."
                )
            truth = compare(left, right) & (True if truth is None else truth)
            left = right
        if truth is None:
            raise self._refuse("one of == != < <= > >=")
        return truth

    def _value(self) -> np.ndarray | float:
        if not self._tokens or self._tokens[-1] in (*_COMPARISONS, "(", ")"):
            raise self._refuse("a pair or a time")
        word = self._tokens.pop()
        name = word[1:-1] if word[0] in "\"'" else word
        for i, pair in enumerate(self._pairs):
            if fold(pair) == fold(name):
                return self._times[:, i]
        try:
            return parse_number(word)
        except ValueError:
            raise InputError(
                f"There is no pair {quote(name)}. {suggestion(name, self._pairs)}"
            ) from None
