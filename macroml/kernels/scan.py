"""The innermost loops of the tree models: one sorted column, scanned for sixteen nodes at once.

They are written in LLVM's portable vector type, which becomes AVX-512, AVX2, SSE or NEON as the machine allows.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from macroml.arrays import Array
from macroml.kernels.compiled import kernel

LANES = 16
TIE = 0x8000  # marks a position whose next value is the same, so that no split can follow it
MAX_ROWS = TIE - 2
# The rows of `limits`: the least C(N − C) allowed, the same after a tie (out of reach), −N/2, N²/4, and a gain to beat.
LEAST, AFTER_TIE, OFFSET, QUARTER, BAR = range(5)
_SORTED_AT_ONCE = 64  # columns, whose keys then stay in the cache
_INDEX = ir.IntType(64)


class Sorted(NamedTuple):
    """Columns as float32 rows of `values`, training rows first, and the order of the training rows in each."""

    values: Array
    order: Array  # padded to an even length with the row past the last, which weighs nothing
    rows: int


@kernel
def _sort_keys(x: Array, first: int, values: Array, keys: Array) -> None:
    """Copy some columns into `values`, and give each cell an integer that sorts by its value and then its row."""
    for row in range(len(x)):
        for column in range(len(keys)):
            values[column, row] = np.float32(x[row, first + column]) + np.float32(0)  # which makes −0 equal to 0
    for column in range(len(keys)):
        bits, key = values[column].view(np.int32), keys[column]
        for row in range(len(key)):
            key[row] = np.int64(bits[row] ^ ((bits[row] >> 31) & 0x7FFFFFFF)) << 32 | row


@kernel
def _read_order(keys: Array, order: Array) -> None:
    for column in range(len(keys)):
        key, following, walk = keys[column], keys[column, 1:], order[column]
        for at in range(len(following)):
            walk[at] = key[at] & 0xFFFF | (key[at] >> 32 == following[at] >> 32) * TIE
        walk[len(following)] = key[-1] & 0xFFFF


def sort_columns(x: Array, query: Array) -> Sorted:
    rows, columns = x.shape
    if rows > MAX_ROWS:
        raise ValueError(f"the native tree engine takes at most {MAX_ROWS:,} training rows; set another `engine`")
    values = np.empty((columns, rows + len(query)), np.float32)
    values[:, rows:] = query.T
    order, keys = np.full((columns, rows + rows % 2), rows, np.uint16), np.empty((_SORTED_AT_ONCE, rows), np.int64)
    x = np.require(x, np.float64, ["C", "W"])
    for first in range(0, columns, _SORTED_AT_ONCE):
        some, block = slice(first, first + _SORTED_AT_ONCE), keys[: columns - first]
        _sort_keys(x, first, values[some], block)
        block.sort(axis=1)
        _read_order(block, order[some])
    return Sorted(values, order, rows)


class _Loop:
    """Emits a walk along `order` that keeps each lane's running sums S and U = C − N/2, and a running maximum.

    `table[row]` holds each lane's weighted centred response, which adds to S, and then its weight, which adds to C.
    """

    def __init__(self, context: Any, builder: Any, signature: Any, arguments: Any, width: int) -> None:
        arrays = [context.make_array(t)(context, builder, a) for t, a in zip(signature.args, arguments, strict=True)]
        self.builder, self.width, self.vector = builder, width, ir.VectorType(ir.FloatType(), width)
        self.order, self.table, self.limits, self.out = arrays
        starts = self.constant(0), self.limit(_INDEX(OFFSET)), self.constant(0)
        self.s, self.u, self.greatest = (cgutils.alloca_once_value(builder, start) for start in starts)

    def constant(self, value: float) -> Any:
        return self.vector([float(value)] * self.width)

    def _address(self, array: Any, row: Any) -> Any:
        first = self.builder.gep(array.data, [self.builder.mul(row, _INDEX(LANES))])
        return self.builder.bitcast(first, self.vector.as_pointer())

    def limit(self, row: Any) -> Any:
        return self.builder.load(self._address(self.limits, row), align=4)

    def larger(self, a: Any, b: Any) -> Any:
        return self.builder.select(self.builder.fcmp_ordered(">", a, b), a, b)

    def multiply_add(self, a: Any, b: Any, c: Any) -> Any:
        kind = ir.FunctionType(self.vector, [self.vector] * 3)
        function = cgutils.get_or_insert_function(self.builder.module, kind, f"llvm.fmuladd.v{self.width}f32")
        return self.builder.call(function, [a, b, c])

    def _advance(self, position: Any) -> tuple[Any, Any, Any]:
        """S², C(N − C) and the tie flag after one more row."""
        builder = self.builder
        entry = builder.zext(builder.load(builder.gep(self.order.data, [position])), _INDEX)
        row = builder.shl(builder.and_(entry, _INDEX(TIE - 1)), _INDEX(1))
        s = builder.fadd(builder.load(self.s), builder.load(self._address(self.table, row), align=4))
        u = builder.fadd(
            builder.load(self.u), builder.load(self._address(self.table, builder.add(row, _INDEX(1))), align=4)
        )
        builder.store(s, self.s)
        builder.store(u, self.u)
        return builder.fmul(s, s), self.multiply_add(builder.fneg(u), u, self.quarter), builder.lshr(entry, _INDEX(15))

    def maximise(self, score: Callable[..., Any]) -> None:
        """Store the greatest `score`, which gets two positions at a time."""
        builder, self.quarter = self.builder, self.limit(_INDEX(QUARTER))
        with cgutils.for_range_slice(builder, _INDEX(0), self.order.nitems, _INDEX(2)) as (position, _):
            value = score(self._advance(position), self._advance(builder.add(position, _INDEX(1))))
            builder.store(self.larger(value, builder.load(self.greatest)), self.greatest)
        builder.store(builder.load(self.greatest), self._address(self.out, _INDEX(0)), align=4)


def _emit_gain(loop: _Loop) -> None:
    """The greatest S²/(C(N − C)) among the allowed splits. Two positions share a division, the slowest step."""
    builder = loop.builder

    def fraction(square: Any, spread: Any, tie: Any) -> tuple[Any, Any]:
        allowed = builder.fcmp_ordered(">", spread, loop.limit(tie))
        return builder.select(allowed, square, loop.constant(0)), loop.larger(spread, loop.constant(1))

    def score(first: Any, second: Any) -> Any:
        (a, b), (c, d) = fraction(*first), fraction(*second)
        return builder.fdiv(loop.larger(builder.fmul(a, d), builder.fmul(c, b)), builder.fmul(b, d))

    loop.maximise(score)


def _emit_excess(loop: _Loop) -> None:
    """The greatest S² − bar × C(N − C), which is positive if a gain can beat the bar. It needs no division."""
    least, minus_bar = loop.limit(_INDEX(LEAST)), loop.builder.fneg(loop.limit(_INDEX(BAR)))

    def excess(square: Any, spread: Any, _tie: Any) -> Any:
        return loop.multiply_add(minus_bar, loop.larger(spread, least), square)

    loop.maximise(lambda first, second: loop.larger(excess(*first), excess(*second)))


def _intrinsic(emit: Callable[[_Loop], None], width: int) -> Any:
    def typed(_typing: Any, order: Any, table: Any, limits: Any, out: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            emit(_Loop(context, builder, signature, arguments, width))
            return context.get_dummy_value()

        return types.void(order, table, limits, out), generate

    return intrinsic(typed)


gain, excess = (_intrinsic(emit, LANES) for emit in (_emit_gain, _emit_excess))
half_gain, half_excess = (_intrinsic(emit, LANES // 2) for emit in (_emit_gain, _emit_excess))
