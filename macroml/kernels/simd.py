"""Short vectors as values inside a kernel, for the loops that numba does not vectorise by itself.

A `Vector` is a fixed number of numbers of one type, and each of its places is called a lane. It is LLVM's portable
vector, which becomes AVX-512, AVX2, SSE or NEON as the machine allows. A kernel uses it much like a small NumPy array:

    total = filled(np.float32(0), 32)
    for start in range(0, len(x), 32):
        values = load(x, start, 32)
        total += where(values > 0, values, 0)
    return lane_sum(total)

A number beside a vector takes the vector's type, so nothing is widened: integers wrap round, and `convert` changes a
type. Every operation is rounded as written, and `lane_sum` adds in a fixed order, so all processors give the same bits.

The functions below run at compile time. Each returns its signature, and a function that emits its instructions.
"""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_jitable, register_model, type_callable

_INT = ir.IntType(32)

# The instruction of each operator, for floats, signed integers and unsigned ones.
_ARITHMETIC = {
    operator.add: ("fadd", "add", "add"),
    operator.iadd: ("fadd", "add", "add"),
    operator.sub: ("fsub", "sub", "sub"),
    operator.mul: ("fmul", "mul", "mul"),
    operator.truediv: ("fdiv", None, None),
    operator.and_: (None, "and_", "and_"),
    operator.lshift: (None, "shl", "shl"),
    operator.rshift: (None, "ashr", "lshr"),
}
_COMPARISONS = {operator.lt: "<", operator.le: "<=", operator.gt: ">", operator.ge: ">="}

borrowing: Callable[[Any], Any] = register_jitable(_nrt=False, error_model="numpy", no_cfunc_wrapper=True)
"""Like `jit.helper`, for a step that makes no array and returns none. It does not count references to its arrays,
which would take longer than a short loop over vectors."""

_operation: Callable[[Any], Any] = intrinsic(prefer_literal=True)  # so that a width is known at compile time


class Vector(types.Type):
    """The numba type of `width` numbers of one `dtype`. A vector of booleans is called a mask."""

    def __init__(self, dtype: Any, width: int) -> None:
        self.dtype = dtype
        self.width = width
        super().__init__(f"Vector({dtype}, {width})")


@register_model(Vector)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Vector) -> None:
        lane = manager.lookup(kind.dtype).get_value_type()
        super().__init__(manager, kind, ir.VectorType(lane, kind.width))


def _shuffled(builder: Any, first: Any, second: Any, lanes: list[int]) -> Any:
    """A vector of these lanes, which are numbered through `first` and on through `second`."""
    return builder.shuffle_vector(first, second, ir.VectorType(_INT, len(lanes))(lanes))


def _as_vector(context: Any, builder: Any, value: Any, kind: Any, wanted: Vector) -> Any:
    """A vector as it is, or a number in every lane of the `wanted` type."""
    if isinstance(kind, Vector):
        return value
    number = context.cast(builder, value, kind, wanted.dtype)
    zeros = context.get_value_type(wanted)(None)
    in_first_lane = builder.insert_element(zeros, number, _INT(0))
    return _shuffled(builder, in_first_lane, zeros, [0] * wanted.width)


def _emit(builder: Any, operation: Any, dtype: Any, left: Any, right: Any) -> Any:
    """Emit an operator, or `min` or `max`, lane by lane."""
    if operation in (min, max):
        left_wins = _emit(builder, operator.lt if operation is min else operator.gt, dtype, left, right)
        return builder.select(left_wins, left, right)

    if isinstance(dtype, types.Float):
        compare = builder.fcmp_ordered
        family = 0
    elif dtype in types.signed_domain:
        compare = builder.icmp_signed
        family = 1
    else:
        compare = builder.icmp_unsigned
        family = 2
    if operation in _COMPARISONS:
        return compare(_COMPARISONS[operation], left, right)
    instruction: Any = _ARITHMETIC[operation][family]
    return getattr(builder, instruction)(left, right)


def _define_operator(operation: Any) -> None:
    """Let an operator take a vector on its left, and on its right a like vector or a number."""

    def result_type(left: Any, right: Any) -> Vector | None:
        if not isinstance(left, Vector) or not (right == left or isinstance(right, types.Number)):
            return None
        return Vector(types.boolean, left.width) if operation in _COMPARISONS else left

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        kind, right_kind = signature.args
        right = _as_vector(context, builder, arguments[1], right_kind, kind)
        return _emit(builder, operation, kind.dtype, arguments[0], right)

    type_callable(operation)(lambda _typing: result_type)
    lower_builtin(operation, Vector, Vector)(generate)
    lower_builtin(operation, Vector, types.Number)(generate)


for _operator in (*_ARITHMETIC, *_COMPARISONS):
    _define_operator(_operator)


@_operation
def filled(_typing: Any, number: Any, width: Any) -> Any:
    """A vector with this number in every lane."""
    result = Vector(types.unliteral(number), width.literal_value)

    def generate(context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        return _as_vector(context, builder, arguments[0], number, result)

    return result(number, width), generate


def _address(context: Any, builder: Any, signature: Any, arguments: Any, vector: Vector) -> Any:
    """A pointer to the vector at `array[index]`, where these are the first two arguments."""
    array_kind = signature.args[0]
    array = context.make_array(array_kind)(context, builder, arguments[0])
    index = [arguments[1]] if array_kind.ndim == 1 else cgutils.unpack_tuple(builder, arguments[1])
    element = cgutils.get_item_pointer(context, builder, array_kind, array, index)
    return builder.bitcast(element, context.get_value_type(vector).as_pointer())


def _index_type(array: Any) -> Any:
    return types.intp if array.ndim == 1 else types.UniTuple(types.intp, array.ndim)


@_operation
def load(_typing: Any, array: Any, index: Any, width: Any) -> Any:
    """The `width` elements from `array[index]` on. They must all lie inside the array."""
    result = Vector(array.dtype, width.literal_value)

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.load(_address(context, builder, signature, arguments, result), align=1)

    return result(array, _index_type(array), width), generate


@_operation
def store(_typing: Any, array: Any, index: Any, vector: Any) -> Any:
    """Write a vector to the elements from `array[index]` on."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        builder.store(arguments[2], _address(context, builder, signature, arguments, vector), align=1)

    return types.void(array, _index_type(array), Vector(array.dtype, vector.width)), generate


@_operation
def where(_typing: Any, mask: Any, vector: Any, otherwise: Any) -> Any:
    """`vector` in the lanes where the mask holds, and elsewhere `otherwise`, which may be a number."""

    def generate(context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        other = _as_vector(context, builder, arguments[2], otherwise, vector)
        return builder.select(arguments[0], arguments[1], other)

    return vector(mask, vector, otherwise), generate


def _resized(builder: Any, integers: Any, dtype: Any, wanted: Any) -> Any:
    """A vector of integers of this `dtype`, cut or extended to the `wanted` LLVM type."""
    if wanted.element.width < dtype.bitwidth:
        return builder.trunc(integers, wanted)
    extend = builder.sext if dtype.signed else builder.zext
    return extend(integers, wanted)


@_operation
def convert(_typing: Any, vector: Any, to: Any) -> Any:
    """Integers as another type, such as `np.float32`, or floats cut towards zero to `np.int32`."""
    result = Vector(to.instance_type, vector.width)

    def generate(context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        wanted = context.get_value_type(result)
        if isinstance(vector.dtype, types.Float):
            return builder.fptosi(arguments[0], wanted)
        if isinstance(result.dtype, types.Float):
            to_float = builder.sitofp if vector.dtype.signed else builder.uitofp
            return to_float(arguments[0], wanted)
        return _resized(builder, arguments[0], vector.dtype, wanted)

    return result(vector, to), generate


@_operation
def upper_product(_typing: Any, left: Any, right: Any) -> Any:
    """The upper 16 bits of the product of two like vectors of 16-bit integers, which is one instruction."""

    def generate(_context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        wide = ir.VectorType(_INT, left.width)
        factors = [_resized(builder, argument, left.dtype, wide) for argument in arguments]
        upper_bits = builder.lshr(builder.mul(*factors), wide([16] * left.width))
        return builder.trunc(upper_bits, arguments[0].type)

    return left(left, left), generate


@_operation
def as_bits(_typing: Any, mask: Any) -> Any:
    """A mask of up to 32 lanes as an integer, whose lowest bit is the first lane."""

    def generate(_context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        return builder.zext(builder.bitcast(arguments[0], ir.IntType(mask.width)), _INT)

    return types.uint32(mask), generate


@_operation
def as_mask(_typing: Any, bits: Any) -> Any:
    """The reverse of `as_bits`, for 32 lanes."""
    result = Vector(types.boolean, _INT.width)

    def generate(context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        return builder.bitcast(arguments[0], context.get_value_type(result))

    return result(types.uint32), generate


def _reduction(operation: Any) -> Any:
    """A function that folds a vector in half by this operation, again and again, down to one number."""

    def reduce(_typing: Any, vector: Any) -> Any:
        def generate(_context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
            folded = arguments[0]
            while folded.type.count > 1:
                half = folded.type.count // 2
                first = _shuffled(builder, folded, folded, list(range(half)))
                second = _shuffled(builder, folded, folded, list(range(half, 2 * half)))
                folded = _emit(builder, operation, vector.dtype, first, second)
            return builder.extract_element(folded, _INT(0))

        return vector.dtype(vector), generate

    return _operation(reduce)


lane_sum = _reduction(operator.add)
lane_min = _reduction(min)
lane_max = _reduction(max)


@_operation
def transpose_square(_typing: Any, source: Any, target: Any, start: Any, width: Any) -> Any:
    """Set `target[start : start + width, :width]` to the transpose of `source[:width, start : start + width]`."""
    size = width.literal_value
    half = size // 2
    row_type = Vector(source.dtype, size)
    first_halves = [lane + offset for lane in range(half) for offset in (0, size)]
    second_halves = [lane + half for lane in first_halves]

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        def address(argument: int, row: Any, column: Any) -> Any:
            kind = signature.args[argument]
            array = context.make_array(kind)(context, builder, arguments[argument])
            element = cgutils.get_item_pointer(context, builder, kind, array, [row, column])
            return builder.bitcast(element, context.get_value_type(row_type).as_pointer())

        first = arguments[2]
        index = first.type
        rows = [builder.load(address(0, index(row), first), align=1) for row in range(size)]
        # Interleaving the upper rows with the lower ones log₂(size) times transposes them.
        for _ in range(half.bit_length()):
            pairs = zip(rows[:half], rows[half:], strict=True)
            rows = [_shuffled(builder, *pair, lanes) for pair in pairs for lanes in (first_halves, second_halves)]
        for at, row in enumerate(rows):
            builder.store(row, address(1, builder.add(first, index(at)), index(0)), align=1)

    return types.void(source, target, types.intp, width), generate
