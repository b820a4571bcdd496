"""The innermost loop of the tree models: one sorted column, scanned for sixteen nodes at once.

It is written in LLVM's portable vector type, which becomes AVX-512, AVX2, SSE or NEON as the machine allows.
"""

from typing import Any, NamedTuple

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from macroml.arrays import Array

LANES = 16
TIE = 0x8000  # marks a position whose next value is the same, so that no split can follow it
MAX_ROWS = TIE - 2


class Sorted(NamedTuple):
    """Columns as float32 rows of `values`, training rows first, and the order of the training rows in each."""

    values: Array
    order: Array  # padded to an even length with the row past the last, which weighs nothing
    rows: int


def sort_columns(x: Array, query: Array) -> Sorted:
    rows, columns = x.shape
    if rows > MAX_ROWS:
        raise ValueError(f"the native tree engine takes at most {MAX_ROWS:,} training rows; set another `engine`")
    values = np.empty((columns, rows + len(query)), np.float32)
    values[:, :rows], values[:, rows:] = x.T, query.T
    bits = (values[:, :rows] + np.float32(0)).view(np.int32)  # adding zero makes −0 equal to 0
    keys = (bits ^ ((bits >> 31) & 0x7FFFFFFF)).astype(np.int64) << 32 | np.arange(rows)
    keys.sort(axis=1)
    order = np.full((columns, rows + rows % 2), rows, np.uint16)
    order[:, :rows] = keys & 0xFFFF
    keys >>= 32
    order[:, : rows - 1] |= (keys[:, 1:] == keys[:, :-1]) * np.uint16(TIE)
    return Sorted(values, order, rows)


@intrinsic
def scan(_typing: Any, order: Any, table: Any, limits: Any, out: Any) -> Any:
    """Write to `out` each lane's greatest S²/(C(N − C)) along `order`.

    `table[row]` holds each lane's weighted centred response and then its weight; S and C are their running sums.
    `limits` holds the least C(N − C) allowed, infinity (the same after a tie), −N/2 and N²/4. Two positions share
    one division, which is the slowest instruction here.
    """

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        vector, index = ir.VectorType(ir.FloatType(), LANES), ir.IntType(64)
        arrays = [context.make_array(t)(context, builder, a) for t, a in zip(signature.args, arguments, strict=True)]
        rows, bounds, result = (builder.bitcast(array.data, vector.as_pointer()) for array in arrays[1:])
        multiply_add = cgutils.get_or_insert_function(
            builder.module, ir.FunctionType(vector, [vector] * 3), f"llvm.fmuladd.v{LANES}f32"
        )

        def load(pointer: Any, at: Any) -> Any:
            return builder.load(builder.gep(pointer, [at], source_etype=vector), typ=vector, align=4)

        def larger(a: Any, b: Any) -> Any:
            return builder.select(builder.fcmp_ordered(">", a, b), a, b)

        zero, one, quarter = vector([0.0] * LANES), vector([1.0] * LANES), load(bounds, index(3))
        total, offset, best = (cgutils.alloca_once_value(builder, v) for v in (zero, load(bounds, index(2)), zero))

        def advance(position: Any) -> tuple[Any, Any]:
            entry = builder.zext(builder.load(builder.gep(arrays[0].data, [position])), index)
            at = builder.shl(builder.and_(entry, index(TIE - 1)), index(1))
            s = builder.fadd(builder.load(total), load(rows, at))
            u = builder.fadd(builder.load(offset), load(rows, builder.add(at, index(1))))  # C − N/2
            builder.store(s, total)
            builder.store(u, offset)
            spread = builder.call(multiply_add, [builder.fneg(u), u, quarter])
            allowed = builder.fcmp_ordered(">", spread, load(bounds, builder.lshr(entry, index(15))))
            return builder.select(allowed, builder.fmul(s, s), zero), larger(spread, one)

        with cgutils.for_range_slice(builder, index(0), arrays[0].nitems, index(2)) as (position, _):
            (a, below_a), (b, below_b) = advance(position), advance(builder.add(position, index(1)))
            gain = builder.fdiv(larger(builder.fmul(a, below_b), builder.fmul(b, below_a)), builder.fmul(below_a, below_b))
            builder.store(larger(gain, builder.load(best)), best)
        builder.store(builder.load(best), result, align=4)
        return context.get_dummy_value()

    return types.void(order, table, limits, out), generate
