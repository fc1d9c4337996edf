"""Operations that numba can't express in plain Python."""

from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic

LANES = 64


def _select_or_zero(typing_context: Any, condition: Any, value: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        choice = builder.select(arguments[0], arguments[1], arguments[1].type(0))
        # Without this hint LLVM turns the choice into a jump, which a search mispredicts.
        choice.set_metadata("unpredictable", builder.module.add_metadata([]))
        return choice

    return value(condition, value), generate


def _compare_lanes(typing_context: Any, values: Any, start: Any, limit: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        vector = ir.VectorType(ir.FloatType(), LANES)
        data = context.make_array(values)(context, builder, arguments[0]).data
        address = builder.bitcast(builder.gep(data, [arguments[1]]), vector.as_pointer())
        first = builder.insert_element(vector(ir.Undefined), arguments[2], ir.IntType(32)(0))
        limits = builder.shuffle_vector(first, first, ir.VectorType(ir.IntType(32), LANES)(None))
        within = builder.fcmp_ordered("<=", builder.load(address, align=4), limits)
        return builder.bitcast(within, ir.IntType(LANES))

    if values.dtype != types.float32 or values.layout != "C":
        return None
    return types.uint64(values, types.int64, types.float32), generate


def _count_trailing_zeros(typing_context: Any, word: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.cttz(arguments[0], ir.IntType(1)(0))

    return types.int64(types.uint64), generate


# if_true(condition, integer): the integer or 0, without a jump.
if_true: Any = intrinsic(_select_or_zero)
# mask_at_most(float32 array, start, limit): bit i is array[start + i] <= limit, for LANES bits.
mask_at_most: Any = intrinsic(_compare_lanes)
# lowest_bit(uint64): the place of the lowest bit that is set.
lowest_bit: Any = intrinsic(_count_trailing_zeros)
