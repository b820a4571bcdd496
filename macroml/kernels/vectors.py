"""Operations on vectors, for use inside kernels.

They make no temporary array and call no BLAS routine, whose overhead would outweigh the work on a short vector.
"""

from macroml.arrays import Array
from macroml.kernels.jit import vectorised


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
