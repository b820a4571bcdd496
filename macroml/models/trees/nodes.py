"""The nodes of regression trees and their splits (Breiman, Friedman, Olshen and Stone 1984), and the sorted columns.

Many exact trees grow at once, and none is stored. They are held in three arrays:

    y        by response and row: what the trees fit
    weight   by tree and row: how often the row was drawn. Query rows and held-out rows travel down the tree with the
             others, at weight zero.
    members  by tree: its rows, so arranged that each node is one stretch of them. A split only reorders its stretch.

A split sends the rows at or below a threshold to the left. Let N be the node's weight, C the weight on the left, and S
the weighted sum on the left of the responses less the node's mean. The split's *gain* is S²/(C(N − C)), and its
*saving*, the fall in the sum of squared errors, is N times that. S and C are running sums along a sorted column, so one
walk tries all of its thresholds.

Each column is sorted once for all nodes, trees and responses. No node sorts its own rows: it walks the ascending order
of all the training rows, in which the rows of other nodes weigh nothing.

An entry of an order is packed into 16 bits, so that thousands of columns stay in the processor's cache. The low 15 bits
are a row, and the top bit says that the next row has the same value. A walk therefore never reads the values.
"""

from typing import NamedTuple

import numpy as np

from macroml.arrays import Array
from macroml.kernels.jit import kernel

# Nodes and splits are NumPy records, whose fields compiled code reads and writes as attributes, such as `node.start`.
NODE = np.dtype(
    [
        ("tree", np.int64),  # its row of `weight` and of `members`
        ("response", np.int64),  # its row of `y`
        ("start", np.int64),  # its rows are members[tree, start:end]
        ("end", np.int64),
        ("key", np.int64),  # draws the columns that it may be split on
        ("parent_column", np.int64),  # the column of the split that made it; only the forest keeps this
    ],
    align=True,
)
SPLIT = np.dtype(
    [
        ("column", np.int64),
        ("threshold", np.float64),
        ("saving", np.float64),  # zero if the node cannot be split
    ],
    align=True,
)

NEGLIGIBLE_VARIANCE = 1e-24  # times a node's squared mean; a smaller variance is rounding error, and is not split


ROW_BITS = 15
TIE = 1 << ROW_BITS  # set in an entry of an order if the next value is the same, so that no split can follow it
ROW_MASK = TIE - 1  # `entry & ROW_MASK` is the entry's row
MAX_ROWS = TIE - 2  # so that the row which pads an order fits in its bits too

_SORTED_AT_ONCE = 64  # columns, whose sort keys then stay in the cache
_VALUE_SHIFT = 32  # a sort key holds the value above this bit, and the row below it
_ALL_BUT_SIGN = 0x7FFFFFFF  # of the bits of a float32


class Moments(NamedTuple):
    """A node's total weight, and the weighted mean and variance of its responses."""

    weight: float
    mean: float
    variance: float


@kernel
def node_moments(y: Array, weight: Array, rows: Array) -> Moments:
    """The moments of the response `y` over `rows`, of which at least one must have weight."""
    # Measuring from one of the values keeps the variance precise when the mean is large, and zero when all are equal.
    at = 0
    while weight[rows[at]] == 0:
        at += 1
    reference = y[rows[at]]

    total = 0.0
    deviations = 0.0
    squares = 0.0
    for at in range(len(rows)):
        row = rows[at]
        deviation = y[row] - reference
        total += weight[row]
        deviations += weight[row] * deviation
        squares += weight[row] * deviation * deviation
    mean_deviation = deviations / total
    variance = squares / total - mean_deviation**2
    return Moments(total, reference + mean_deviation, variance)


@kernel
def partition(values: Array, threshold: float, rows: Array) -> int:
    """Move the `rows` whose value is at or below the threshold to the front, and return their number.

    Each side keeps its order, so that sums over a node round the same way wherever the query rows go.
    """
    right_rows = np.empty(len(rows), rows.dtype)
    left_count = 0
    for at in range(len(rows)):
        # To save a branch, the row is written to both sides. The wrong side's copy is overwritten by a later row.
        row = rows[at]
        rows[np.uint64(left_count)] = row
        right_rows[np.uint64(at - left_count)] = row
        left_count += values[row] <= threshold
    right_side = rows[left_count:]
    for at in range(len(right_side)):
        right_side[at] = right_rows[at]
    return left_count


class Sorted(NamedTuple):
    """The regressors in single precision, and the order of the training rows in each."""

    values: Array  # by column and row; the training rows come first, and then the query rows
    # By column and position. The scan takes two positions at a time, so an odd length is padded with the row past the
    # last training row, which weighs nothing.
    order: Array
    rows: int  # the number of training rows


def sort_columns(x: Array, query: Array) -> Sorted:
    """Sort each column of the training rows `x`, and keep the rows of `query` beside them.

    It sorts integers that hold both a value and its row, which is faster than a stable `argsort` of the values.
    """
    rows, columns = x.shape
    if rows > MAX_ROWS:
        raise ValueError(f"the native tree engine takes at most {MAX_ROWS:,} training rows; set another `engine`")
    x = np.require(x, np.float64, ["C", "W"])  # any other kind of array would be compiled for anew

    values = np.empty((columns, rows + len(query)), np.float32)
    values[:, rows:] = query.T
    even_length = rows + rows % 2
    order = np.full((columns, even_length), rows, np.uint16)

    key_space = np.empty((_SORTED_AT_ONCE, rows), np.int64)
    for first in range(0, columns, _SORTED_AT_ONCE):
        batch = slice(first, first + _SORTED_AT_ONCE)
        keys = key_space[: columns - first]
        _make_sort_keys(x, first, values[batch], keys)
        keys.sort(axis=1)
        _read_order(keys, order[batch])
    return Sorted(values, order, rows)


@kernel
def _make_sort_keys(x: Array, first: int, values: Array, keys: Array) -> None:
    """Copy the columns from `first` on into `values`, and give each cell a key that sorts by value and then by row."""
    for row in range(len(x)):
        for column in range(len(keys)):
            value = np.float32(x[row, first + column])
            values[column, row] = value + np.float32(0)  # turns −0 into 0, so that equal values have equal bits

    for column in range(len(keys)):
        bits = values[column].view(np.int32)
        column_keys = keys[column]
        for row in range(len(column_keys)):
            # Read as integers, positive floats are in order and negative ones in reverse, until their bits are flipped.
            flipped = _ALL_BUT_SIGN if bits[row] < 0 else 0
            sortable = np.int64(bits[row] ^ flipped)
            column_keys[row] = (sortable << _VALUE_SHIFT) | row


@kernel
def _read_order(keys: Array, order: Array) -> None:
    """Fill `order` with the rows of the sorted `keys`, and mark the ties."""
    for column in range(len(keys)):
        column_keys = keys[column]
        next_keys = keys[column, 1:]  # a view, since an index of `at + 1` would be tested for being negative
        entries = order[column]
        last = len(next_keys)
        for at in range(last):
            is_tied = column_keys[at] >> _VALUE_SHIFT == next_keys[at] >> _VALUE_SHIFT
            mark = TIE if is_tied else 0
            entries[at] = (column_keys[at] & ROW_MASK) | mark
        entries[last] = column_keys[last] & ROW_MASK
