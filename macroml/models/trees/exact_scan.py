"""The innermost loops of exact splits: one sorted column, scanned for sixteen nodes at once.

A vector instruction works on sixteen numbers in the time of one, and each of its places is called a lane. Here every
lane holds another node. All nodes walk a column in the same order, so two vector additions advance S and C for all of
them. (`nodes` defines S, C, N and the gain.) The loops take four arrays, all but the first in single precision:

    order    a column of `Sorted.order`
    table    by row, field and lane: what the row adds to S and to C, or zeros if it is not in the lane's node
    limits   by field and lane: the constants of the lane's node
    out      by lane: the result

numba does not find this form by itself, so the loops are written in LLVM's portable vector type, which becomes AVX-512,
AVX2, SSE or NEON as the machine allows. The Python below runs once, at compile time, and emits the instructions of:

    for entry in order:
        S += table[row of entry, RESPONSE]
        C += table[row of entry, WEIGHT]
        out = maximum(out, score(S², C(N − C)))
"""

from collections.abc import Callable
from typing import Any, NamedTuple

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from macroml.models.trees.nodes import ROW_BITS, ROW_MASK

LANES = 16

# The fields of `table`.
RESPONSE = 0  # the row's weight times its standardised response
WEIGHT = 1
TABLE_FIELDS = 2

# The fields of `limits`. The spread is C(N − C), which is small if either side of the split is.
LEAST_SPREAD = 0  # a split is allowed if its spread is above this
LEAST_SPREAD_AT_TIE = 1  # out of reach. An entry's tie bit picks one of these two fields, which saves a branch.
MINUS_HALF_WEIGHT = 2  # −N/2
GREATEST_SPREAD = 3  # N²/4
GAIN_TO_BEAT = 4
LIMIT_FIELDS = 5

_INDEX = ir.IntType(64)
_FLOAT_BYTES = 4


class _Candidate(NamedTuple):
    """The split after one position of the order, as LLVM values."""

    square: Any  # S², by lane
    spread: Any  # C(N − C), by lane
    tie: Any  # one if the next value is the same, and else zero


class _Walk:
    """Emits a walk along a sorted column, for the first `width` lanes.

    In place of C it keeps the imbalance U = C − N/2. The spread is then N²/4 − U², which is one instruction.
    """

    def __init__(self, builder: Any, arrays: list[Any], width: int) -> None:
        self.builder = builder
        self.width = width
        self.vector = ir.VectorType(ir.FloatType(), width)
        self.order, self.table, self.limits, self.out = arrays
        self.left_sum = cgutils.alloca_once_value(builder, self.constant(0))
        self.imbalance = cgutils.alloca_once_value(builder, self.limit(_INDEX(MINUS_HALF_WEIGHT)))
        self.greatest_spread = self.limit(_INDEX(GREATEST_SPREAD))

    def constant(self, value: float) -> Any:
        """A vector with this value in every lane."""
        return self.vector([float(value)] * self.width)

    def limit(self, field: Any) -> Any:
        """One field of `limits`, by lane."""
        return self._load(self.limits, field)

    def larger(self, a: Any, b: Any) -> Any:
        """The larger of `a` and `b` in each lane."""
        a_is_larger = self.builder.fcmp_ordered(">", a, b)
        return self.builder.select(a_is_larger, a, b)

    def multiply_add(self, a: Any, b: Any, c: Any) -> Any:
        """a × b + c, as one instruction where the processor has it."""
        signature = ir.FunctionType(self.vector, [self.vector] * 3)
        function = cgutils.get_or_insert_function(self.builder.module, signature, f"llvm.fmuladd.v{self.width}f32")
        return self.builder.call(function, [a, b, c])

    def maximise(self, score: Callable[[_Candidate, _Candidate], Any]) -> None:
        """Emit the loop, which leaves in `out` the greatest `score` or else zero. A score is of two positions."""
        builder = self.builder
        greatest = cgutils.alloca_once_value(builder, self.constant(0))
        with cgutils.for_range_slice(builder, _INDEX(0), self.order.nitems, _INDEX(2)) as (position, _):
            first = self._advance(position)
            second = self._advance(builder.add(position, _INDEX(1)))
            value = score(first, second)
            builder.store(self.larger(value, builder.load(greatest)), greatest)
        builder.store(builder.load(greatest), self._address(self.out, _INDEX(0)), align=_FLOAT_BYTES)

    def _advance(self, position: Any) -> _Candidate:
        """Move the row at this position of the order to the left side."""
        builder = self.builder
        entry = builder.load(builder.gep(self.order.data, [position]))
        entry = builder.zext(entry, _INDEX)
        row = builder.and_(entry, _INDEX(ROW_MASK))
        tie = builder.lshr(entry, _INDEX(ROW_BITS))

        left_sum = self._accumulate(self.left_sum, row, RESPONSE)
        imbalance = self._accumulate(self.imbalance, row, WEIGHT)
        square = builder.fmul(left_sum, left_sum)
        spread = self.multiply_add(builder.fneg(imbalance), imbalance, self.greatest_spread)
        return _Candidate(square, spread, tie)

    def _accumulate(self, variable: Any, row: Any, field: int) -> Any:
        """Add one field of a row of `table` to a running sum, and return the new sum."""
        builder = self.builder
        first_field = builder.mul(row, _INDEX(TABLE_FIELDS))
        term = self._load(self.table, builder.add(first_field, _INDEX(field)))
        total = builder.fadd(builder.load(variable), term)
        builder.store(total, variable)
        return total

    def _address(self, array: Any, index: Any) -> Any:
        """A pointer to the `index`-th vector of an array whose last axis is the lane."""
        first_lane = self.builder.gep(array.data, [self.builder.mul(index, _INDEX(LANES))])
        return self.builder.bitcast(first_lane, self.vector.as_pointer())

    def _load(self, array: Any, index: Any) -> Any:
        return self.builder.load(self._address(array, index), align=_FLOAT_BYTES)


def _emit_gain(walk: _Walk) -> None:
    """Emit the loop that finds the greatest gain among the allowed splits."""
    builder = walk.builder

    def numerator(candidate: _Candidate) -> Any:
        least_spread = walk.limit(candidate.tie)
        is_allowed = builder.fcmp_ordered(">", candidate.spread, least_spread)
        return builder.select(is_allowed, candidate.square, walk.constant(0))

    def denominator(candidate: _Candidate) -> Any:
        return walk.larger(candidate.spread, walk.constant(1))  # the spread is zero while a side is empty

    def larger_gain(first: _Candidate, second: _Candidate) -> Any:
        # max(a/b, c/d) is max(ad, cb)/bd, so two positions share a division, which is the slowest step.
        a = numerator(first)
        b = denominator(first)
        c = numerator(second)
        d = denominator(second)
        larger_product = walk.larger(builder.fmul(a, d), builder.fmul(c, b))
        return builder.fdiv(larger_product, builder.fmul(b, d))

    walk.maximise(larger_gain)


def _emit_excess(walk: _Walk) -> None:
    """Emit the loop that finds the greatest excess, S² − (gain to beat) × C(N − C).

    The excess is positive wherever a gain is above the one to beat. It needs no division and ignores ties, so it rules
    a column out more cheaply than its gain would.
    """
    least_spread = walk.limit(_INDEX(LEAST_SPREAD))
    minus_gain_to_beat = walk.builder.fneg(walk.limit(_INDEX(GAIN_TO_BEAT)))

    def excess(candidate: _Candidate) -> Any:
        spread = walk.larger(candidate.spread, least_spread)
        return walk.multiply_add(minus_gain_to_beat, spread, candidate.square)

    def larger_excess(first: _Candidate, second: _Candidate) -> Any:
        return walk.larger(excess(first), excess(second))

    walk.maximise(larger_excess)


def _as_function(emit: Callable[[_Walk], None], width: int) -> Any:
    """The emitted loop as a function of (order, table, limits, out), which only compiled code can call."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        typed_arguments = zip(signature.args, arguments, strict=True)
        arrays = [context.make_array(kind)(context, builder, value) for kind, value in typed_arguments]
        emit(_Walk(builder, arrays, width))
        return context.get_dummy_value()

    def declare(_typing: Any, order: Any, table: Any, limits: Any, out: Any) -> Any:
        return types.void(order, table, limits, out), generate

    return intrinsic(declare)


scan_gain = _as_function(_emit_gain, LANES)
scan_excess = _as_function(_emit_excess, LANES)
# These scan only the first half of the lanes, which halves the work where the processor's vectors are narrower.
half_scan_gain = _as_function(_emit_gain, LANES // 2)
half_scan_excess = _as_function(_emit_excess, LANES // 2)
