"""Statements about the pairs' times, such as `A == B and not abs(B - C) > 2.5`."""

import operator
import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from functools import reduce

import numpy as np

from dpplib.errors import InputError
from dpplib.text.numbers import parse_number
from dpplib.text.reading import fold, quote, suggestion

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
_SUMS = {"+": operator.add, "-": operator.sub, "\u2212": operator.sub}
_PRODUCTS = {"*": operator.mul, "/": operator.truediv}
_SIGN = re.compile(r"([-+*/,\u2212])")
_FUNCTIONS: dict[str, Callable] = {"abs": np.abs, "max": np.maximum, "min": np.minimum}
_GROUPED = re.compile(r"\d+(,\d{3})+")
_MOST_DEPTH = 50  # This limit on nesting keeps the parser within Python's limit on recursion.
# A name with signs in it, such as a-b, is recognised up to this many words and signs.
_MOST_PIECES = 41

Value = np.ndarray | np.float64


def holds(
    statement: str,
    pairs: Sequence[str],
    times: np.ndarray,
    other_names: Mapping[str, int] | None = None,
) -> np.ndarray:
    """Tell for each row of `times` (draws, pairs) whether the statement is true.

    The statement is parsed, and never run as Python. It names a column of `times` by its pair, or
    by one of the `other_names`.
    """
    reader = _Reader(statement, pairs, times, other_names or {})
    with np.errstate(all="ignore"):
        truth = reader.either()
    reader.expect(None, "`and`, `or` or the end")
    return truth


def is_expression(text: str) -> bool:
    """Whether the text asks for a value, such as `a / b`, and states nothing."""
    return not any(word in _COMPARISONS for word in _TOKEN.findall(text))


def value_of(
    expression: str, pairs: Sequence[str], times: np.ndarray, other_names: Mapping[str, int]
) -> np.ndarray:
    """Evaluate an expression for each row of `times`."""
    reader = _Reader(expression, pairs, times, other_names)
    with np.errstate(all="ignore"):
        value = reader.sum()
    reader.expect(None, "one of == != < <= > >=, or the end")
    if np.ndim(value) == 0 or not np.isfinite(value).all():
        raise InputError(
            f"The expression {quote(expression)} names no pair, or divides by 0 in some draws. "
            f"Write for instance {pairs[0]} / {pairs[-1]}."
        )
    return np.asarray(value)


class _Reader:
    """A recursive descent parser that evaluates a statement for all draws as it reads."""

    def __init__(
        self,
        statement: str,
        pairs: Sequence[str],
        times: np.ndarray,
        other_names: Mapping[str, int],
    ) -> None:
        self._statement, self._pairs, self._times = statement, pairs, times
        self._columns = {fold(name): column for name, column in other_names.items()}
        self._columns |= {fold(pair): column for column, pair in enumerate(pairs)}
        words = _TOKEN.findall(statement)
        self._tokens = [token for word in words for token in self._apart(word)][::-1]
        self._depth = 0

    def _apart(self, word: str) -> Iterator[str]:
        """Cut a word at its arithmetic signs and commas, except within a name or a number."""
        pieces = [word] if word[0] in "\"'" else [piece for piece in _SIGN.split(word) if piece]
        while pieces:
            lengths = range(min(len(pieces), _MOST_PIECES), 0, -1)
            whole = (n for n in lengths if self._is_value("".join(pieces[:n])))
            up_to_comma = pieces.index(",") if "," in pieces else len(pieces)
            length = next(whole, 1 if _SIGN.fullmatch(pieces[0]) else up_to_comma)
            yield "".join(pieces[:length])
            del pieces[:length]

    def _is_value(self, text: str) -> bool:
        # A number such as 1,000 is never two arguments, even if it then can't be read.
        if _GROUPED.fullmatch(text):
            return True
        with suppress(ValueError):
            return fold(text) in self._columns or (
                parse_number(text) >= 0 and not _SIGN.match(text)
            )
        return False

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

    @contextmanager
    def _nested(self) -> Iterator[None]:
        self._depth += 1
        if self._depth > _MOST_DEPTH:
            raise self._refuse("a less deeply nested part")
        yield
        self._depth -= 1

    def _unit(self) -> np.ndarray:
        with self._nested():
            if self._take("not"):
                return ~self._unit()
            if self._opens_a_sum() or not self._take("("):
                return self._chain()
            truth = self.either()
            self.expect(")", "a closing bracket")
            return truth

    def _opens_a_sum(self) -> bool:
        """Whether a bracket comes next that closes before any comparison."""
        depth = 0
        for token in reversed(self._tokens):
            depth += (token == "(") - (token == ")")
            if depth <= 0 or token in _COMPARISONS:
                return depth == 0
        return False

    def _chain(self) -> np.ndarray:
        left, truth = self.sum(), None
        while self._tokens and self._tokens[-1] in _COMPARISONS:
            compare, right = _COMPARISONS[self._tokens.pop()], self.sum()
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

    def sum(self) -> Value:
        return self._combined(_SUMS, lambda: self._combined(_PRODUCTS, self._factor))

    def _combined(self, signs: Mapping[str, Callable], part: Callable[[], Value]) -> Value:
        value = part()
        while self._tokens and self._tokens[-1] in signs:
            value = signs[self._tokens.pop()](value, part())
        return value

    def _factor(self) -> Value:
        with self._nested():
            if self._tokens and self._tokens[-1] in _SUMS:
                return _SUMS[self._tokens.pop()](0, self._factor())
            is_call = self._tokens[-2:-1] == ["("] and self._tokens[-1].lower() in _FUNCTIONS
            function = _FUNCTIONS[self._tokens.pop().lower()] if is_call else None
            if not self._take("("):
                return self._value()
            if function in (np.maximum, np.minimum):
                value = reduce(function, self._arguments())
            else:
                value = function(self.sum()) if function else self.sum()
            self.expect(")", "a closing bracket")
            return value

    def _arguments(self) -> list[Value]:
        """Read values between commas. `all` stands for every pair, unless one has that name."""
        if "all" not in self._columns and self._take("all"):
            return list(self._times.T)
        values = [self.sum()]
        while self._take(","):
            values.append(self.sum())
        return values

    def _value(self) -> Value:
        if not self._tokens or self._tokens[-1] in (*_COMPARISONS, *_PRODUCTS, ")", ","):
            raise self._refuse("a pair or a time")
        word = self._tokens.pop()
        name = word[1:-1] if word[0] in "\"'" else word
        if fold(name) in self._columns:
            return self._times[:, self._columns[fold(name)]]
        try:
            return np.float64(parse_number(word))
        except ValueError as error:
            if _GROUPED.fullmatch(word):
                raise InputError(f"In the statement {quote(self._statement)}: {error}.") from None
            raise InputError(
                f"There is no pair {quote(name)}. {suggestion(name, self._pairs)}"
            ) from None
