"""SIMD vectors: eight numbers that kernels add, subtract, multiply and divide at once.

The compiler would not vectorize a plain loop over them, as it can't rule out that one array
overlaps another. A vector is read from, and written to, the last axis of an array.
"""

import functools
import math
import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, models, overload, register_model

from dpplib.runtime.compiling import inlined
from dpplib.runtime.intrinsics import repeat

WIDTH = 8

Vector = Any  # For annotations only, as the real type exists only inside kernels.

_MACHINE_TYPE = ir.VectorType(ir.DoubleType(), WIDTH)
_FRACTION_BITS = 52
_BITS_OF_ROOT_HALF = int(np.float64(math.sqrt(0.5)).view(np.int64))


def vectors(*shape: int) -> np.ndarray:
    """Make an array (*shape, WIDTH) of zeros, in which no vector straddles two cache lines."""
    size = math.prod(shape) * WIDTH
    room = np.zeros(size + WIDTH)
    start = -room.ctypes.data // room.itemsize % WIDTH
    return room[start : start + size].reshape(*shape, WIDTH)


class _VectorType(types.Type):
    def __init__(self) -> None:
        super().__init__(name="Vector")


@register_model(_VectorType)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, _MACHINE_TYPE)


_VECTOR = _VectorType()


def _address(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    kind, index_kinds = signature.args[:2]
    array = context.make_array(kind)(context, builder, arguments[0])
    index = [
        context.cast(builder, value, index_kind, types.intp)
        for value, index_kind in zip(
            cgutils.unpack_tuple(builder, arguments[1]), index_kinds, strict=True
        )
    ]
    _, *sizes, _ = cgutils.unpack_tuple(builder, array.shape)
    offset = index[0]
    for size, position in zip(sizes, index[1:], strict=True):
        offset = builder.add(builder.mul(offset, size), position)
    return builder.gep(builder.bitcast(array.data, _MACHINE_TYPE.as_pointer()), [offset])


def _holds_vectors(array: Any, index: Any) -> bool:
    return array.dtype == types.float64 and array.layout == "C" and array.ndim == len(index) + 1


def _load(typing_context: Any, array: Any, index: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.load(_address(context, builder, signature, arguments), align=8)

    return (_VECTOR(array, index), generate) if _holds_vectors(array, index) else None


def _store(typing_context: Any, array: Any, index: Any, value: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        vector = _as_vector(context, builder, value, arguments[2])
        builder.store(vector, _address(context, builder, signature, arguments), align=8)
        return context.get_dummy_value()

    return (types.none(array, index, value), generate) if _holds_vectors(array, index) else None


def _as_vector(context: Any, builder: Any, kind: Any, value: Any) -> Any:
    """Repeat a plain number in every lane of a vector. A vector is returned as it is."""
    if kind == _VECTOR:
        return value
    return repeat(builder, context.cast(builder, value, kind, types.float64), WIDTH)


def _add_up(typing_context: Any, vector: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        lanes = (builder.extract_element(arguments[0], ir.IntType(32)(i)) for i in range(WIDTH))
        return functools.reduce(builder.fadd, lanes)

    return types.float64(vector), generate


def _add_up_in_pairs(typing_context: Any, vector: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        number = ir.DoubleType()
        kind, name = ir.FunctionType(number, [number, _MACHINE_TYPE]), f"v{WIDTH}f64"
        add = cgutils.get_or_insert_function(
            builder.module, kind, f"llvm.vector.reduce.fadd.{name}"
        )
        return builder.call(add, [number(-0.0), arguments[0]], fastmath=("reassoc",))

    return types.float64(vector), generate


def _root(typing_context: Any, vector: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        kind, name = ir.FunctionType(_MACHINE_TYPE, [_MACHINE_TYPE]), f"llvm.sqrt.v{WIDTH}f64"
        return builder.call(cgutils.get_or_insert_function(builder.module, kind, name), arguments)

    return _VECTOR(vector), generate


def _split(typing_context: Any, vector: Any) -> Any:
    """Write positive numbers as factor * 2**exponent, with a factor from sqrt(1/2) to sqrt(2)."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        words, halves = (ir.VectorType(ir.IntType(bits), WIDTH) for bits in (64, 32))
        bits, shift = builder.bitcast(arguments[0], words), words([_FRACTION_BITS] * WIDTH)
        power = builder.ashr(builder.sub(bits, words([_BITS_OF_ROOT_HALF] * WIDTH)), shift)
        factor = builder.bitcast(builder.sub(bits, builder.shl(power, shift)), _MACHINE_TYPE)
        exponent = builder.sitofp(builder.trunc(power, halves), _MACHINE_TYPE)
        return context.make_tuple(builder, signature.return_type, [factor, exponent])

    return types.UniTuple(_VECTOR, 2)(vector), generate


def _define(operation: Callable[[Any, Any], Any], instruction: str) -> None:
    def typed(typing_context: Any, left: Any, right: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            first = _as_vector(context, builder, left, arguments[0])
            second = _as_vector(context, builder, right, arguments[1])
            return getattr(builder, instruction)(first, second, flags=["contract"])

        return _VECTOR(left, right), generate

    apply: Any = intrinsic(typed)

    @overload(operation, jit_options={"forceinline": True})
    def _(left: Any, right: Any) -> Any:
        def compute(left: Any, right: Any) -> Any:
            return apply(left, right)

        return compute if _VECTOR in (left, right) else None


_define(operator.add, "fadd")
_define(operator.sub, "fsub")
_define(operator.mul, "fmul")
_define(operator.truediv, "fdiv")

load: Any = intrinsic(_load)  # load(array, (i, j)) is array[i, j, :]
store: Any = intrinsic(_store)  # store(array, (i, j), vector or number)
add_up: Any = intrinsic(_add_up)  # add_up(vector) is the sum of its numbers
# This gives the same sum faster, but adds in another order and so may round differently.
add_up_in_pairs: Any = intrinsic(_add_up_in_pairs)
sqrt: Any = intrinsic(_root)
_factor_and_exponent: Any = intrinsic(_split)


@inlined
def log(vector: Vector) -> Vector:
    """The natural logarithm to within 1e-13, by the series of artanh. Zero gives -709."""
    factor, exponent = _factor_and_exponent(vector)
    x = (factor - 1.0) / (factor + 1.0)
    y = x * x
    tail = 2 / 9 + y * (2 / 11 + y * (2 / 13 + y * (2 / 15)))
    return exponent * math.log(2) + x * (2.0 + y * (2 / 3 + y * (2 / 5 + y * (2 / 7 + y * tail))))
