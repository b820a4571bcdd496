"""The nodes of binned trees. Many trees grow at once, and none is stored.

A node has a record, and a row of `members` with a bit for each row of the data. All the work on a node is then a few
passes over all the rows, a vector of thirty-two at a time, with no list of rows and no branch to guess. Query rows and
held-out rows travel down the tree with the others, at weight zero.
"""

from typing import Any, NamedTuple

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros

from macroml.arrays import Array
from macroml.kernels.simd import as_bits, as_mask, borrowing, convert, filled, lane_max, lane_min, lane_sum, load, where
from macroml.models.trees.bins import NO_BIN, WORD, Bins

NODE = np.dtype(
    [
        ("tree", np.int32),  # its row of `weight`
        ("response", np.int32),  # its row of `y`
        ("depth", np.int32),
        ("weight", np.float32),
        ("total", np.float32),  # the weighted sum of its responses
        # The rest describe its best split.
        ("column", np.int32),
        ("last_left_bin", np.int32),
        ("left_weight", np.float32),
        ("left_total", np.float32),
        ("right_total", np.float32),
        ("saving", np.float64),  # the fall in the sum of squared errors; zero if the node cannot be split
    ],
    align=True,
)
NO_ROW = -1
_ALL_BITS = 2**WORD - 1


class Sample(NamedTuple):
    """What the trees are grown on. Each array has as many rows of data as `Bins.of_row`."""

    y: Array  # by response and row, in single precision
    weight: Array  # by tree and row, in bytes


class Nodes(NamedTuple):
    """Room for many nodes."""

    records: Array  # of type `NODE`
    members: Array  # by node and word: a bit for each row that is in the node


def room_for_nodes(count: int, bins: Bins) -> Nodes:
    return Nodes(np.zeros(count, NODE), np.zeros((count, bins.of_row.shape[1] // WORD), np.uint32))


@borrowing
def training_words(rows: int) -> int:
    """The number of words that hold any of the training `rows`."""
    return (rows + WORD - 1) // WORD


@borrowing
def weights_in(weight: Array, tree: int, word: int, members: int) -> Any:
    """A vector of the weights of one word's rows, with zero for those that are not among these `members`."""
    return where(as_mask(members), load(weight, (tree, word * WORD), WORD), 0)


@borrowing
def mean_of(node: Any) -> float:
    return np.float64(node.total) / node.weight


@borrowing
def plant_root(bins: Bins, sample: Sample, nodes: Nodes, at: int, tree: int, response: int) -> None:
    """Make the node `at` the root of a tree, with every row in it."""
    length = bins.rows + bins.queries
    for word in range(nodes.members.shape[1]):
        padding = max((word + 1) * WORD - length, 0)
        nodes.members[at, word] = _ALL_BITS >> padding

    weight = filled(np.float32(0), WORD)
    total = filled(np.float32(0), WORD)
    for start in range(0, bins.rows, WORD):
        weights = convert(load(sample.weight, (tree, start), WORD), np.float32)
        weight += weights
        total += weights * load(sample.y, (response, start), WORD)

    root = nodes.records[at]
    root.tree = tree
    root.response = response
    root.depth = 0
    root.weight = lane_sum(weight)
    root.total = lane_sum(total)
    root.saving = 0


@borrowing
def measure_split(bins: Bins, sample: Sample, nodes: Nodes, at: int) -> None:
    """Given the column and the bin of a node's split, work out its two sides and its saving.

    The split is also moved to the middle of the gap between the two sides' rows, which decides where the others go.
    """
    node = nodes.records[at]
    left_weight = filled(np.uint8(0), WORD)  # each lane adds at most 63 weights, of at most four
    left_total = filled(np.float32(0), WORD)
    right_total = filled(np.float32(0), WORD)
    last_left = filled(np.uint8(0), WORD)
    first_right = filled(np.uint8(NO_BIN), WORD)
    for word in range(training_words(bins.rows)):
        weights = weights_in(sample.weight, node.tree, word, nodes.members[at, word])
        terms = convert(weights, np.float32) * load(sample.y, (node.response, word * WORD), WORD)
        row_bins = load(bins.of_row, (node.column, word * WORD), WORD)
        is_left = (row_bins <= node.last_left_bin) & (weights > 0)
        is_right = (row_bins > node.last_left_bin) & (weights > 0)
        left_weight += where(is_left, weights, 0)
        left_total += where(is_left, terms, 0)
        right_total += where(is_right, terms, 0)
        last_left = where(is_left & (row_bins > last_left), row_bins, last_left)
        first_right = where(is_right & (row_bins < first_right), row_bins, first_right)

    node.left_weight = lane_sum(convert(left_weight, np.int16))
    node.left_total = lane_sum(left_total)
    node.right_total = lane_sum(right_total)
    right_weight = node.weight - node.left_weight
    difference = np.float64(node.left_total / node.left_weight - node.right_total / right_weight)
    node.saving = difference * difference * node.left_weight * right_weight / node.weight

    rounding = node.column % 2  # a bin in the very middle goes left in half of the columns
    node.last_left_bin = (np.int64(lane_max(last_left)) + np.int64(lane_min(first_right)) - 1 + rounding) // 2


@borrowing
def make_child(bins: Bins, nodes: Nodes, at: int, is_left: bool, children: Nodes, child_at: int) -> None:
    """Make the node `child_at` of `children` one side of the node `at`. It may take its parent's place."""
    parent = nodes.records[at]
    flipped = 0 if is_left else _ALL_BITS
    for word in range(nodes.members.shape[1]):
        left_bits = as_bits(load(bins.of_row, (parent.column, word * WORD), WORD) <= parent.last_left_bin)
        children.members[child_at, word] = nodes.members[at, word] & (left_bits ^ flipped)

    child = children.records[child_at]
    child.tree = parent.tree
    child.response = parent.response
    child.depth = parent.depth + 1
    child.weight = parent.left_weight if is_left else parent.weight - parent.left_weight
    child.total = parent.left_total if is_left else parent.right_total
    child.saving = 0


@borrowing
def next_member(members: Array, at: int, row: int) -> int:
    """The first row from `row` on that is in the node `at`, or `NO_ROW`."""
    skipped = row % WORD
    for word in range(row // WORD, members.shape[1]):
        bits = np.int64(members[at, word]) >> skipped
        if bits:
            return word * WORD + skipped + trailing_zeros(bits)  # type: ignore[call-arg]
        skipped = 0
    return NO_ROW


@borrowing
def add_to_queries(by_query: Array, amount: float, members: Array, at: int, training_rows: int) -> None:
    """Add `amount` to the entry of each query row that is in the node `at`."""
    row = next_member(members, at, training_rows)
    while row != NO_ROW:
        by_query[row - training_rows] += amount
        row = next_member(members, at, row + 1)
