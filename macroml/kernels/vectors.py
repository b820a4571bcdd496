"""Operations on vectors, and the aligning and fetching of memory before it is read, for use inside kernels.

They make no temporary array and call no BLAS routine, whose overhead would outweigh the work on a short vector. A
fetch of an address past the end of an array does no harm.
"""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from macroml.arrays import Array
from macroml.kernels.jit import helper, vectorised

CACHE_LINE_BYTES = 64
_INT = ir.IntType(32)


@vectorised
def dot(a: Array, b: Array) -> float:
    """The inner product of `a` and `b`."""
    total = 0.0
    for at in range(len(a)):
        total += a[at] * b[at]
    return total


@vectorised
def subtract_multiple(a: Array, multiple: float, b: Array) -> None:
    """Take `multiple` times `b` from `a`, in place."""
    for at in range(len(a)):
        a[at] -= multiple * b[at]


@vectorised
def squared_error(residual: Array, weight: Array) -> float:
    """The weighted sum of the squared residuals."""
    total = 0.0
    for at in range(len(weight)):
        total += weight[at] * residual[at] * residual[at]
    return total


@helper
def from_cache_line(space: Array) -> Array:
    """The part of `space` from its first cache line on. A vector that lies across two lines takes two loads."""
    bytes_before_line = -np.int64(space.ctypes.data) % CACHE_LINE_BYTES
    return space[bytes_before_line // space.itemsize :]


def _declare_fetch(_typing: Any, array: Any, at: Any) -> Any:
    def generate(context: Any, builder: Any, _signature: Any, arguments: Any) -> None:
        pointer = ir.IntType(8).as_pointer()
        signature = ir.FunctionType(ir.VoidType(), [pointer, _INT, _INT, _INT])
        function = cgutils.get_or_insert_function(builder.module, signature, "llvm.prefetch.p0")
        elements = context.make_array(array)(context, builder, arguments[0]).data
        address = builder.gep(elements, [arguments[1]])
        for_reading = _INT(0)
        into_nearest_cache = _INT(3)
        as_data = _INT(1)
        builder.call(function, [builder.bitcast(address, pointer), for_reading, into_nearest_cache, as_data])

    return types.void(array, types.int64), generate


fetch: Any = intrinsic(_declare_fetch)
"""`fetch(array, at)` starts to bring the element `at` of the flattened array into the cache."""


@helper
def fetch_row(array: Array, row: int) -> None:
    """Start to bring one row of a matrix into the cache, so that it is there after the work in hand."""
    length = array.shape[1]
    for at in range(0, length, CACHE_LINE_BYTES // array.itemsize):
        fetch(array, row * length + at)
