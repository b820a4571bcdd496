"""The innermost loop of screened splits: every drawn column, scanned roughly for thirty-two nodes at once.

A row of `table` packs, for each lane, a rounded response in ten bits and a weight in six, so that one 16-bit addition
advances both sums. The gain is worked out only at the end of each chunk of rows. Every step is an integer operation or
one correctly rounded division, and no lane reads another, so the answer is the same at any vector width.
"""

from typing import Any, NamedTuple

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from macroml.arrays import Array
from macroml.kernels.compiled import kernel
from macroml.kernels.scan import TIE, Sorted

LANES = 32
CHUNK = 16
KEPT = 4  # columns for each lane
WEIGHT_BITS = 6
DRAW_BITS = 18  # an entry of `best` is a gain, above the position of its column in the draw
MAX_ROWS = 2047  # with more, ten bits round a response too coarsely
# The rows of `limits`: what one unit of weight and of response count for, the whole weight, and the least C(N − C).
WEIGHT_STEP, SUM_STEP, WHOLE, LEAST = range(4)
_GAIN_BITS = 31 - DRAW_BITS
_EDGE = 8  # rows in a column's first and last chunks, since the best split is often near an end
_STRIDE = 8  # `offsets` count in eighths of a table row, which an address can scale for nothing
_INDEX, _SHORT, _INT, _FLOAT = ir.IntType(64), ir.IntType(16), ir.IntType(32), ir.FloatType()


class Chunks(NamedTuple):
    """Each column's sorted rows, in chunks that end between unequal values wherever they can."""

    offsets: Array  # into the table, by chunk; a short chunk is padded with the row past the last
    splits: Array  # whether a split can follow the chunk
    starts: Array  # each column's first chunk
    ranks: Array  # by column and row, the position in `Sorted.order`


NO_CHUNKS = Chunks(np.empty((0, CHUNK), np.uint16), np.empty(0, np.uint8), np.empty(0, np.int64), np.empty((0, 0), "H"))


@kernel
def _chunk_ends(order: Array, rows: int, ends: Array) -> int:
    """The rows after the last chunk are never scanned, since no split follows them."""
    count = start = 0
    while True:
        end = min(start + (CHUNK if start else _EDGE), rows - (_EDGE if rows - start > _EDGE else 1))
        if end <= start or (rows - start <= _EDGE and start and not order[start - 1] & TIE):
            return count
        if start and order[start - 1] & TIE:  # inside a run of ties, stop at its end
            at = start + 1
            while at < end and order[at - 1] & TIE:
                at += 1
        else:
            at = end
            while at > start and order[at - 1] & TIE:
                at -= 1
        ends[count] = start = at if at > start else end
        count += 1


@kernel
def _chunked(order: Array, rows: int) -> tuple[Array, Array, Array, Array]:
    starts, ends = np.zeros(len(order) + 1, np.int64), np.empty(rows, np.int64)
    for column in range(len(order)):
        starts[column + 1] = starts[column] + _chunk_ends(order[column], rows, ends)
    offsets, splits = np.full((starts[-1], CHUNK), rows * _STRIDE, np.uint16), np.empty(starts[-1], np.uint8)
    ranks = np.empty((len(order), rows), np.uint16)
    for column in range(len(order)):
        walk, start = order[column], 0
        for at in range(rows):
            ranks[column, np.uint64(walk[at] & (TIE - 1))] = at
        for chunk in range(_chunk_ends(walk, rows, ends)):
            source, copy = walk[start : ends[chunk]], offsets[starts[column] + chunk]
            for at in range(len(source)):
                copy[at] = (source[at] & (TIE - 1)) * _STRIDE
            start = ends[chunk]
            splits[starts[column] + chunk] = not walk[start - 1] & TIE
    return offsets, splits, starts, ranks


def in_chunks(data: Sorted) -> Chunks:
    return Chunks(*_chunked(data.order, data.rows))


class _Emitter:
    def __init__(self, builder: Any, arrays: list[Any], width: int) -> None:
        self.builder, self.width = builder, width
        self.offsets, self.splits, self.starts, self.drawn, self.table, self.limits, self.best = arrays

    def vector(self, kind: Any) -> Any:
        return ir.VectorType(kind, self.width)

    def all(self, kind: Any, value: float) -> Any:
        return self.vector(kind)([value] * self.width)

    def item(self, array: Any, at: Any) -> Any:
        value = self.builder.load(self.builder.gep(array.data, [at]))
        return value if value.type == _INDEX else self.builder.zext(value, _INDEX)

    def row(self, array: Any, first: Any, kind: Any = _SHORT) -> Any:
        return self.builder.bitcast(self.builder.gep(array.data, [first]), self.vector(kind).as_pointer())

    def high(self, a: Any, b: Any, signed: bool = False) -> Any:
        """The upper half of a product."""
        builder, widen = self.builder, self.builder.sext if signed else self.builder.zext
        product = builder.mul(widen(a, self.vector(_INT)), widen(b, self.vector(_INT)))
        return builder.trunc(builder.lshr(product, self.all(_INT, 16)), self.vector(_SHORT))

    def extreme(self, sign: str, a: Any, b: Any) -> Any:
        return self.builder.select(self.builder.icmp_signed(sign, a, b), a, b)

    def prefetch(self, chunk: Any) -> None:
        builder, pointer = self.builder, ir.IntType(8).as_pointer()
        kind = ir.FunctionType(ir.VoidType(), [pointer, _INT, _INT, _INT])
        address = builder.bitcast(builder.gep(self.offsets.data, [builder.mul(chunk, _INDEX(CHUNK))]), pointer)
        function = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
        builder.call(function, [address, _INT(0), _INT(3), _INT(1)])

    def chunk_sum(self, chunk: Any) -> Any:
        builder, terms = self.builder, []
        for at in range(CHUNK):
            offset = self.item(self.offsets, builder.add(builder.mul(chunk, _INDEX(CHUNK)), _INDEX(at)))
            terms.append(
                builder.load(self.row(self.table, builder.mul(offset, _INDEX(self.width // _STRIDE))), align=2)
            )
        total = terms[0]
        for term in terms[1:]:
            total = builder.add(total, term)
        return total

    def column_gain(self, column: Any, following: Any, limits: list[Any], bar: Any) -> Any:
        """S²/(C(N − C)) at the chunk's end where S² − bar × C(N − C) is greatest, or zero if it is never positive."""
        builder = self.builder
        s, c, excess, top, bottom = (cgutils.alloca_once_value(builder, self.all(_SHORT, v)) for v in (0, 0, 0, 0, 1))
        first, last = self.item(self.starts, column), self.item(self.starts, builder.add(column, _INDEX(1)))
        ahead = builder.sub(self.item(self.starts, following), first)
        with cgutils.for_range_slice(builder, first, last, _INDEX(1)) as (chunk, _):
            self.prefetch(builder.add(chunk, ahead))
            packed = self.chunk_sum(chunk)
            weight = builder.and_(packed, self.all(_SHORT, 2**WEIGHT_BITS - 1))
            response = builder.ashr(packed, self.all(_SHORT, WEIGHT_BITS))
            left = builder.add(builder.load(c), builder.mul(weight, limits[WEIGHT_STEP]))
            total = builder.add(builder.load(s), builder.mul(response, limits[SUM_STEP]))
            builder.store(left, c)
            builder.store(total, s)
            with builder.if_then(builder.icmp_unsigned("!=", self.item(self.splits, chunk), _INDEX(0)), likely=True):
                square, spread = self.high(total, total, True), self.high(left, builder.sub(limits[WHOLE], left))
                # Stirring the weight into the operands' last bits stops LLVM from doing this product in 32 bits.
                stirred = builder.or_(spread, builder.and_(weight, self.all(_SHORT, 1)))
                over = builder.sub(square, self.high(builder.or_(bar, weight), stirred))
                better = builder.and_(
                    builder.icmp_signed(">", spread, limits[LEAST]),
                    builder.icmp_signed(">", over, builder.load(excess)),
                )
                for slot, value in ((excess, over), (top, square), (bottom, spread)):
                    builder.store(builder.select(better, value, builder.load(slot)), slot)
        above, below = (builder.sitofp(builder.load(slot), self.vector(_FLOAT)) for slot in (top, bottom))
        ratio = builder.fdiv(builder.fmul(above, self.all(_FLOAT, 2.0**_GAIN_BITS)), below)
        return self.extreme("<", builder.fptosi(ratio, self.vector(_INT)), self.all(_INT, 2**_GAIN_BITS - 1))

    def emit(self) -> None:
        builder = self.builder
        limits = [builder.load(self.row(self.limits, _INDEX(at * LANES)), align=2) for at in range(LEAST + 1)]
        kept = [cgutils.alloca_once_value(builder, self.all(_INT, 0)) for _ in range(KEPT)]
        bar, later_bar = (cgutils.alloca_once_value(builder, self.all(_SHORT, 0)) for _ in range(2))
        last = builder.sub(self.drawn.nitems, _INDEX(1))
        with cgutils.for_range(builder, self.drawn.nitems) as loop:
            following = self.item(self.drawn, self.extreme("<", builder.add(loop.index, _INDEX(2)), last))
            gain = self.column_gain(self.item(self.drawn, loop.index), following, limits, builder.load(bar))
            place = builder.insert_element(self.all(_INT, 0), builder.trunc(loop.index, _INT), _INT(0))
            place = builder.shuffle_vector(place, place, self.all(_INT, 0))
            entry = builder.or_(builder.shl(gain, self.all(_INT, DRAW_BITS)), place)
            for slot in kept:
                held = builder.load(slot)
                builder.store(self.extreme(">", held, entry), slot)
                entry = self.extreme("<", held, entry)
            # The bar is the worst kept gain, a column late, so that the next column need not wait for this division.
            worst = builder.lshr(builder.load(kept[-1]), self.all(_INT, DRAW_BITS))
            builder.store(builder.load(later_bar), bar)
            builder.store(
                builder.trunc(builder.shl(worst, self.all(_INT, 16 - _GAIN_BITS)), self.vector(_SHORT)), later_bar
            )
        for at, slot in enumerate(kept):
            builder.store(builder.load(slot), self.row(self.best, _INDEX(at * LANES), _INT), align=4)


def _intrinsic(width: int) -> Any:
    def typed(
        _typing: Any, offsets: Any, splits: Any, starts: Any, drawn: Any, table: Any, limits: Any, best: Any
    ) -> Any:
        def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            pairs = zip(signature.args, arguments, strict=True)
            _Emitter(
                builder, [context.make_array(kind)(context, builder, value) for kind, value in pairs], width
            ).emit()
            return context.get_dummy_value()

        return types.void(offsets, splits, starts, drawn, table, limits, best), generate

    return intrinsic(typed)


# They fill `best`, by rank and lane, with the most promising of the `drawn` columns. `table` has their width.
screen, half_screen = _intrinsic(LANES), _intrinsic(LANES // 2)
