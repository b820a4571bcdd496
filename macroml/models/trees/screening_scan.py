"""The innermost loop of screened splits: every drawn column, scanned roughly for thirty-two nodes at once.

As in `exact_scan`, each vector lane holds a node, and the Python below runs at compile time to emit LLVM instructions.
(`nodes` defines S, C, N and the gain.) Three things make this scan faster than that one:

- Its numbers are 16-bit integers, so a vector holds twice as many.
- A row's rounded response and its weight are packed into one integer, so one addition advances both S and C.
- The gain is looked at only at the end of each chunk of rows, and there is one division to a column.

The sorted columns are cut into chunks of up to sixteen rows. Every chunk is stored at full length, so that adding up
its rows is a fixed run of instructions with no loop and no test.

The loop takes the `offsets`, `can_split` and `starts` of the `Chunks`, and four more arrays:

    drawn    the columns to scan
    table    by row and lane: the response in the upper ten bits and the weight in the lower six
    limits   by field and lane: the constants of the lane's node, which scale S and C to fill 16 bits
    best     by rank and lane: the result. An entry has a gain in its upper bits and a position in `drawn` in its lower
             bits, so that sorting the gains carries their columns along.

Every step is an integer operation or one correctly rounded division, and no lane reads another, so the answer is the
same at any vector width.
"""

from typing import Any, NamedTuple

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from macroml.arrays import Array
from macroml.kernels.jit import helper, kernel
from macroml.kernels.vectors import emit_prefetch
from macroml.models.trees.nodes import ROW_MASK, TIE, Sorted

CHUNK_ROWS = 16
# A row is stored as eight times its number. A processor can multiply an index by up to eight as it loads, so this
# reaches a row of the screen's table, of up to 64 bytes, without a separate multiplication.
_OFFSETS_PER_ROW = 8
_EDGE_ROWS = 8  # before a column's first chunk end and after its last, since the best split is often near an end


LANES = 32
KEPT_COLUMNS = 4  # for each lane
MAX_ROWS = 2047  # with more, ten bits round a response too coarsely

SHORT_BITS = 16
WEIGHT_BITS = 6  # the lower bits of an entry of `table`
WEIGHT_MASK = 2**WEIGHT_BITS - 1
POSITION_BITS = 18  # the lower bits of an entry of `best`
POSITION_MASK = 2**POSITION_BITS - 1
_GAIN_BITS = 31 - POSITION_BITS  # the rest of a positive 32-bit integer

# The fields of `limits`. The spread is C(N − C), which is small if either side of the split is.
WEIGHT_STEP = 0  # what one unit of weight adds to the scaled C
SUM_STEP = 1  # what one unit of response adds to the scaled S
TOTAL_WEIGHT = 2  # the scaled N
LEAST_SPREAD = 3  # a split is allowed if its scaled spread is above this
LIMIT_FIELDS = 4

_COLUMNS_AHEAD = 2  # drawn columns lie far apart in memory, so their chunks are fetched this many columns early
_INDEX = ir.IntType(64)
_INT = ir.IntType(32)
_SHORT = ir.IntType(SHORT_BITS)
_FLOAT = ir.FloatType()


class Chunks(NamedTuple):
    """Each column's sorted rows, in chunks that end between unequal values wherever they can."""

    offsets: Array  # by chunk: its rows times _OFFSETS_PER_ROW, padded with the row past the last, which weighs nothing
    can_split: Array  # by chunk: whether the value after it is larger, so that a split can follow it
    starts: Array  # by column: its first chunk. A last entry holds the number of chunks.
    ranks: Array  # by column and row: the row's position in `Sorted.order`, with the `TIE` of its entry there


NO_CHUNKS = Chunks(
    offsets=np.empty((0, CHUNK_ROWS), np.uint16),
    can_split=np.empty(0, np.uint8),
    starts=np.empty(0, np.int64),
    ranks=np.empty((0, 0), np.uint16),
)
"""Asks for exact splits. It has the types of real chunks, so that one compiled kernel serves both kinds of split."""


def in_chunks(data: Sorted) -> Chunks:
    """Cut every sorted column into chunks."""
    return Chunks(*_cut_columns(data.order, data.rows))


@kernel
def _cut_columns(order: Array, rows: int) -> tuple[Array, Array, Array, Array]:
    """The fields of `Chunks`. A first pass counts the chunks, and a second fills them."""
    columns = len(order)
    ends = np.empty(rows, np.int64)
    starts = np.zeros(columns + 1, np.int64)
    for column in range(columns):
        starts[column + 1] = starts[column] + _find_chunk_ends(order[column], rows, ends)

    padding = rows * _OFFSETS_PER_ROW
    offsets = np.full((starts[-1], CHUNK_ROWS), padding, np.uint16)
    can_split = np.empty(starts[-1], np.uint8)
    ranks = np.empty((columns, rows), np.uint16)
    for column in range(columns):
        column_order = order[column]
        for position in range(rows):
            row = np.uint64(column_order[position] & ROW_MASK)
            ranks[column, row] = position | (column_order[position] & TIE)

        start = 0
        for nth in range(_find_chunk_ends(column_order, rows, ends)):
            chunk = starts[column] + nth
            end = ends[nth]
            entries = column_order[start:end]
            chunk_offsets = offsets[chunk]
            for at in range(len(entries)):
                chunk_offsets[at] = (entries[at] & ROW_MASK) * _OFFSETS_PER_ROW
            can_split[chunk] = column_order[end - 1] & TIE == 0
            start = end
    return offsets, can_split, starts, ranks


@helper
def _find_chunk_ends(order: Array, rows: int, ends: Array) -> int:
    """Write into `ends` the position after each chunk of one column, and return the number of chunks.

    The rows after the last chunk are never scanned, since no split follows them.
    """
    count = 0
    start = 0
    while True:
        is_near_end = rows - start <= _EDGE_ROWS
        starts_in_tie = start > 0 and order[start - 1] & TIE != 0
        if is_near_end and start > 0 and not starts_in_tie:
            return count

        longest = _EDGE_ROWS if start == 0 else CHUNK_ROWS
        left_over = 1 if is_near_end else _EDGE_ROWS
        furthest = min(start + longest, rows - left_over)
        if furthest <= start:
            return count

        if starts_in_tie:  # stop as soon as the run of equal values does
            end = start + 1
            while end < furthest and order[end - 1] & TIE:
                end += 1
        else:  # go back to the last place where the value changes
            end = furthest
            while end > start and order[end - 1] & TIE:
                end -= 1
            if end == start:
                end = furthest
        ends[count] = end
        count += 1
        start = end


class _BestSplit(NamedTuple):
    """The LLVM variables that hold a column's most promising split so far, each by lane."""

    excess: Any  # S² − (gain to beat) × C(N − C)
    square: Any  # S²
    spread: Any  # C(N − C)


class _Screen:
    """Emits the scan, for a table with `width` lanes."""

    def __init__(self, builder: Any, arrays: list[Any], width: int) -> None:
        self.builder = builder
        self.width = width
        self.offsets, self.can_split, self.starts, self.drawn, self.table, limits, self.best = arrays
        self.limits = [self._load_shorts(limits, _INDEX(field * LANES)) for field in range(LIMIT_FIELDS)]

    def emit(self) -> None:
        """Emit the loop over the drawn columns, which leaves each lane's most promising ones in `best`."""
        builder = self.builder
        kept = [self._variable(_INT, 0) for _ in range(KEPT_COLUMNS)]
        gain_to_beat = self._variable(_SHORT, 0)
        next_gain_to_beat = self._variable(_SHORT, 0)
        last_position = builder.sub(self.drawn.nitems, _INDEX(1))

        with cgutils.for_range(builder, self.drawn.nitems) as loop:
            position_ahead = self._smaller(builder.add(loop.index, _INDEX(_COLUMNS_AHEAD)), last_position)
            column_ahead = self._item(self.drawn, position_ahead)
            column = self._item(self.drawn, loop.index)
            gain = self._column_gain(column, column_ahead, builder.load(gain_to_beat))
            self._keep_if_among_best(kept, gain, loop.index)
            # The gain to beat is the worst kept one. It comes a column late, so the next need not wait for a division.
            builder.store(builder.load(next_gain_to_beat), gain_to_beat)
            builder.store(self._short_gain(builder.load(kept[-1])), next_gain_to_beat)

        for rank, variable in enumerate(kept):
            address = self._address(self.best, _INDEX(rank * LANES), _INT)
            builder.store(builder.load(variable), address, align=4)

    def _column_gain(self, column: Any, column_ahead: Any, gain_to_beat: Any) -> Any:
        """The gain at the chunk end where the excess is greatest, or zero if the excess is never positive."""
        builder = self.builder
        left_sum = self._variable(_SHORT, 0)
        left_weight = self._variable(_SHORT, 0)
        best = _BestSplit(
            excess=self._variable(_SHORT, 0),
            square=self._variable(_SHORT, 0),
            spread=self._variable(_SHORT, 1),
        )
        first_chunk = self._item(self.starts, column)
        end_chunk = self._item(self.starts, builder.add(column, _INDEX(1)))
        chunks_ahead = builder.sub(self._item(self.starts, column_ahead), first_chunk)

        with cgutils.for_range_slice(builder, first_chunk, end_chunk, _INDEX(1)) as (chunk, _):
            chunk_ahead = builder.add(chunk, chunks_ahead)
            emit_prefetch(builder, self.offsets, builder.mul(chunk_ahead, _INDEX(CHUNK_ROWS)))
            packed = self._chunk_sum(chunk)
            chunk_weight = builder.and_(packed, self._constant(_SHORT, WEIGHT_MASK))
            chunk_response = builder.ashr(packed, self._constant(_SHORT, WEIGHT_BITS))
            weight_so_far = self._accumulate(left_weight, chunk_weight, self.limits[WEIGHT_STEP])
            sum_so_far = self._accumulate(left_sum, chunk_response, self.limits[SUM_STEP])
            can_split = builder.icmp_unsigned("!=", self._item(self.can_split, chunk), _INDEX(0))
            with builder.if_then(can_split, likely=True):
                self._try_split(best, sum_so_far, weight_so_far, gain_to_beat, chunk_weight)
        return self._gain_of(best)

    def _chunk_sum(self, chunk: Any) -> Any:
        """The sum of the rows of `table` that are in a chunk."""
        builder = self.builder
        first_offset = builder.mul(chunk, _INDEX(CHUNK_ROWS))
        lanes_per_offset = _INDEX(self.width // _OFFSETS_PER_ROW)
        terms = []
        for at in range(CHUNK_ROWS):
            offset = self._item(self.offsets, builder.add(first_offset, _INDEX(at)))
            terms.append(self._load_shorts(self.table, builder.mul(offset, lanes_per_offset)))
        total = terms[0]
        for term in terms[1:]:
            total = builder.add(total, term)
        return total

    def _try_split(self, best: _BestSplit, left_sum: Any, left_weight: Any, gain_to_beat: Any, noise: Any) -> None:
        """Make this split the `best` in the lanes where it is allowed and has a greater excess.

        `noise` is any small number that changes with the chunk.
        """
        builder = self.builder
        right_weight = builder.sub(self.limits[TOTAL_WEIGHT], left_weight)
        square = self._upper_product(left_sum, left_sum, signed=True)
        spread = self._upper_product(left_weight, right_weight)

        # Noise in the last bits of both factors stops LLVM from taking their product in 32 bits, at half the speed.
        noise_bit = builder.and_(noise, self._constant(_SHORT, 1))
        noisy_spread = builder.or_(spread, noise_bit)
        noisy_gain = builder.or_(gain_to_beat, noise)
        excess = builder.sub(square, self._upper_product(noisy_gain, noisy_spread))

        is_allowed = builder.icmp_signed(">", spread, self.limits[LEAST_SPREAD])
        is_greater = builder.icmp_signed(">", excess, builder.load(best.excess))
        is_better = builder.and_(is_allowed, is_greater)
        self._store_where(is_better, excess, best.excess)
        self._store_where(is_better, square, best.square)
        self._store_where(is_better, spread, best.spread)

    def _gain_of(self, split: _BestSplit) -> Any:
        """A split's gain, which the scaling puts between zero and one, as an integer of `_GAIN_BITS` bits."""
        builder = self.builder
        square = builder.sitofp(builder.load(split.square), self._vector(_FLOAT))
        spread = builder.sitofp(builder.load(split.spread), self._vector(_FLOAT))
        scaled_square = builder.fmul(square, self._constant(_FLOAT, 2.0**_GAIN_BITS))
        gain = builder.fptosi(builder.fdiv(scaled_square, spread), self._vector(_INT))
        return self._smaller(gain, self._constant(_INT, 2**_GAIN_BITS - 1))

    def _keep_if_among_best(self, kept: list[Any], gain: Any, position: Any) -> None:
        """Insert a column into `kept`, which is in descending order. Each place passes the smaller entry down."""
        builder = self.builder
        shifted_gain = builder.shl(gain, self._constant(_INT, POSITION_BITS))
        entry = builder.or_(shifted_gain, self._in_every_lane(position))
        for variable in kept:
            held = builder.load(variable)
            builder.store(self._larger(held, entry), variable)
            entry = self._smaller(held, entry)

    def _short_gain(self, entry: Any) -> Any:
        """The gain of an entry of `best`, as a fraction of 2¹⁶."""
        builder = self.builder
        gain = builder.lshr(entry, self._constant(_INT, POSITION_BITS))
        rescaled = builder.shl(gain, self._constant(_INT, SHORT_BITS - _GAIN_BITS))
        return builder.trunc(rescaled, self._vector(_SHORT))

    def _upper_product(self, a: Any, b: Any, signed: bool = False) -> Any:
        """The upper 16 bits of the product of two 16-bit vectors, which LLVM turns into one instruction."""
        builder = self.builder
        widen = builder.sext if signed else builder.zext
        wide_a = widen(a, self._vector(_INT))
        wide_b = widen(b, self._vector(_INT))
        upper_bits = builder.lshr(builder.mul(wide_a, wide_b), self._constant(_INT, SHORT_BITS))
        return builder.trunc(upper_bits, self._vector(_SHORT))

    def _accumulate(self, variable: Any, units: Any, step: Any) -> Any:
        """Add `units` × `step` to a running sum, and return the new sum."""
        builder = self.builder
        total = builder.add(builder.load(variable), builder.mul(units, step))
        builder.store(total, variable)
        return total

    def _store_where(self, condition: Any, value: Any, variable: Any) -> None:
        """Set a variable to `value` in the lanes where the condition holds."""
        held = self.builder.load(variable)
        self.builder.store(self.builder.select(condition, value, held), variable)

    def _larger(self, a: Any, b: Any) -> Any:
        return self.builder.select(self.builder.icmp_signed(">", a, b), a, b)

    def _smaller(self, a: Any, b: Any) -> Any:
        return self.builder.select(self.builder.icmp_signed("<", a, b), a, b)

    def _vector(self, kind: Any) -> Any:
        """The type that has a number of this kind in every lane."""
        return ir.VectorType(kind, self.width)

    def _constant(self, kind: Any, value: float) -> Any:
        """A vector with this value in every lane."""
        return self._vector(kind)([value] * self.width)

    def _variable(self, kind: Any, value: float) -> Any:
        """A vector that can be stored to, and that starts with this value in every lane."""
        return cgutils.alloca_once_value(self.builder, self._constant(kind, value))

    def _in_every_lane(self, index: Any) -> Any:
        """A 32-bit vector of copies of an index that is known only at run time."""
        builder = self.builder
        zeros = self._constant(_INT, 0)
        in_first_lane = builder.insert_element(zeros, builder.trunc(index, _INT), _INT(0))
        return builder.shuffle_vector(in_first_lane, in_first_lane, zeros)

    def _item(self, array: Any, at: Any) -> Any:
        """One element of an array of integers, widened to an index."""
        value = self.builder.load(self.builder.gep(array.data, [at]))
        if value.type == _INDEX:
            return value
        return self.builder.zext(value, _INDEX)

    def _address(self, array: Any, first: Any, kind: Any) -> Any:
        """A pointer to the vector that starts at the element `first` of the flattened array."""
        element = self.builder.gep(array.data, [first])
        return self.builder.bitcast(element, self._vector(kind).as_pointer())

    def _load_shorts(self, array: Any, first: Any) -> Any:
        return self.builder.load(self._address(array, first, _SHORT), align=2)


def _as_function(width: int) -> Any:
    """The emitted loop as a function of the seven arrays, which only compiled code can call."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        typed_arguments = zip(signature.args, arguments, strict=True)
        arrays = [context.make_array(kind)(context, builder, value) for kind, value in typed_arguments]
        _Screen(builder, arrays, width).emit()
        return context.get_dummy_value()

    def declare(
        _typing: Any, offsets: Any, can_split: Any, starts: Any, drawn: Any, table: Any, limits: Any, best: Any
    ) -> Any:
        return types.void(offsets, can_split, starts, drawn, table, limits, best), generate

    return intrinsic(declare)


screen = _as_function(LANES)
half_screen = _as_function(LANES // 2)  # for a table of half the width; `limits` and `best` keep their full width
