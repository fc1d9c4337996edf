"""Operations that numba can't express in plain Python."""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

LANES = 64  # `products_at_most` compares this many sums, one for each bit of its result.
WINDOW = 16  # `count_at_most` compares this many values at once.


def _select_or_zero(typing_context: Any, condition: Any, value: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        choice = builder.select(arguments[0], arguments[1], arguments[1].type(0))
        # Without this hint LLVM turns the choice into a jump, which the processor often mispredicts
        # in a binary search.
        choice.set_metadata("unpredictable", builder.module.add_metadata([]))
        return choice

    return value(condition, value), generate


def _load(builder: Any, data: Any, start: Any, lanes: int) -> Any:
    address = builder.gep(data, [start])
    vector = ir.VectorType(data.type.pointee, lanes)
    return builder.load(builder.bitcast(address, vector.as_pointer()), align=4)


def repeat(builder: Any, value: Any, lanes: int) -> Any:
    vector, index = ir.VectorType(value.type, lanes), ir.IntType(32)
    first = builder.insert_element(vector(ir.Undefined), value, index(0))
    return builder.shuffle_vector(first, first, ir.VectorType(index, lanes)(None))


def _mask_at_most(builder: Any, vector: Any, limit: Any) -> Any:
    lanes = vector.type.count
    within = builder.fcmp_ordered("<=", vector, repeat(builder, limit, lanes))
    return builder.zext(builder.bitcast(within, ir.IntType(lanes)), ir.IntType(64))


def _compare_products(typing_context: Any, factors: Any, terms: Any, limit: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        vector = context.make_array(factors)(context, builder, arguments[0])
        matrix = context.make_array(terms)(context, builder, arguments[1])
        sums = cgutils.alloca_once_value(builder, ir.VectorType(ir.FloatType(), LANES)(None))
        with cgutils.for_range(builder, vector.nitems) as loop:
            factor = repeat(builder, builder.load(builder.gep(vector.data, [loop.index])), LANES)
            row = _load(
                builder, matrix.data, builder.mul(loop.index, loop.index.type(LANES)), LANES
            )
            product = builder.fmul(factor, row, flags=["contract"])
            builder.store(builder.fadd(builder.load(sums), product, flags=["contract"]), sums)
        return _mask_at_most(builder, builder.load(sums), arguments[2])

    if any(array.dtype != types.float32 or array.layout != "C" for array in (factors, terms)):
        return None
    return types.uint64(factors, terms, types.float32), generate


def _count_lanes(typing_context: Any, values: Any, start: Any, limit: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        data = context.make_array(values)(context, builder, arguments[0]).data
        window = _load(builder, data, arguments[1], WINDOW)
        return builder.ctpop(_mask_at_most(builder, window, arguments[2]))

    if values.dtype != types.float64 or values.layout != "C":
        return None
    return types.uint64(values, types.uint64, types.float64), generate


def _dot_quarters(typing_context: Any, first: Any, second: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        narrow, wide = (ir.VectorType(ir.IntType(bits), 4) for bits in (16, 32))
        products = builder.mul(*(builder.sext(builder.bitcast(x, narrow), wide) for x in arguments))
        kind = ir.FunctionType(ir.IntType(32), [wide])
        add_up = cgutils.get_or_insert_function(
            builder.module, kind, "llvm.vector.reduce.add.v4i32"
        )
        return builder.zext(builder.call(add_up, [products]), ir.IntType(64))

    return types.int64(types.int64, types.int64), generate


def _count_trailing_zeros(typing_context: Any, word: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.cttz(arguments[0], ir.IntType(1)(0))

    return types.int64(types.uint64), generate


# if_true(condition, integer): the integer or 0, without a jump.
if_true: Any = intrinsic(_select_or_zero)
# products_at_most(factors, terms, limit), of float32 (k,) and (k, LANES): bit i tells whether
# (factors @ terms)[i] <= limit.
products_at_most: Any = intrinsic(_compare_products)
# count_at_most(float64 array, start, limit): how many of WINDOW values from start are <= limit.
count_at_most: Any = intrinsic(_count_lanes)
# packed_dot(int64, int64): the dot product of their four 16-bit parts.
packed_dot: Any = intrinsic(_dot_quarters)
# lowest_bit(uint64): the position of the lowest bit that is set.
lowest_bit: Any = intrinsic(_count_trailing_zeros)
