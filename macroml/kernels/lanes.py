"""The state that the boosting kernels share."""

from typing import NamedTuple

from macroml.arrays import Array


class Lanes(NamedTuple):
    """Boosting runs that advance together: a lane is one response, on one set of rows, at one rate.

    Rows are the training rows and then the query rows, whose response is zero, so that their residual is minus the
    forecast. A kernel takes each lane from step `start` to its own `stop`, and writes the squared error of the
    held-out rows after each step.
    """

    residual: Array
    weight: Array  # one where the lane learns
    held_out: Array  # one where it is scored
    rate: Array
