"""Squared-loss boosting of small trees, grown best first. With screened splits, two siblings share their columns."""

from typing import NamedTuple

import numpy as np

from macroml.arrays import Array
from macroml.kernels.compiled import helper, kernel, subkey
from macroml.kernels.lanes import Lanes
from macroml.kernels.scan import Sorted
from macroml.kernels.screen import Chunks
from macroml.kernels.screened_splits import PARTS, find_splits
from macroml.kernels.splits import NODE_FIELDS, node_moments, partition, put_node

_START, _END, _DEPTH, _COLUMN = range(4)


class Shape(NamedTuple):
    tries: int  # columns per split
    leaf: int  # least rows in a leaf
    leaves: int
    depth: int


class Tally(NamedTuple):
    """What the trees add up, each by lane."""

    savings: Array  # of squared error, by column
    credits: Array  # by query row (none, unless asked for) and column: the child's move less the parent's


@helper
def _credit(credits: Array, lanes: Lanes, lane: int, rows: Array, middle: int, column: int, training: int) -> None:
    parent = node_moments(lanes.residual[lane], lanes.weight[lane], rows)[1]
    for side in (rows[:middle], rows[middle:]):
        move = lanes.rate[lane] * (node_moments(lanes.residual[lane], lanes.weight[lane], side)[1] - parent)
        for row in side:
            if row >= training:
                credits[lane, row - training, column] += move


@kernel
def _round(
    data: Sorted, chunks: Chunks, lanes: Lanes, live: Array, shape: Shape, key: int, members: Array, tally: Tally
) -> None:
    """Grow one tree in each live lane and take it off the residuals."""
    count, length = len(live), members.shape[1]
    leaves = np.zeros((count, shape.leaves, 4), np.int64)
    saving, threshold = np.zeros((count, shape.leaves)), np.zeros((count, shape.leaves))
    sizes, fresh = np.ones(count, np.int64), np.full((2, count), -1)  # fresh: the leaves not yet searched
    nodes, owners = np.empty((2 * count, NODE_FIELDS), np.int64), np.empty((2 * count, 2), np.int64)
    for at in range(count):
        leaves[at, 0, _END], fresh[0, at] = length, 0
        for row in range(length):
            members[live[at], row] = row
    for split in range(shape.leaves - 1):
        asked = 0
        for side in range(2):
            draw = subkey(key, split) // PARTS * PARTS if len(chunks.starts) else subkey(key, 2 * split + side)
            for at in range(count):
                leaf, lane = fresh[side, at], live[at]
                if leaf >= 0 and leaves[at, leaf, _DEPTH] < shape.depth:
                    start, end = leaves[at, leaf, _START], leaves[at, leaf, _END]
                    if end - start >= 2 * shape.leaf:
                        put_node(nodes, asked, lane, lane, start, end, draw)
                        owners[asked, 0], owners[asked, 1] = at, leaf
                        asked += 1
                fresh[side, at] = -1
        found = find_splits(data, chunks, lanes.residual, lanes.weight, members, nodes[:asked], shape.tries, shape.leaf)
        for node in range(asked):
            at, leaf = owners[node, 0], owners[node, 1]
            leaves[at, leaf, _COLUMN], threshold[at, leaf], saving[at, leaf] = (
                found[0][node],
                found[1][node],
                found[2][node],
            )
        for at in range(count):
            leaf, new = np.argmax(saving[at]), sizes[at]
            if saving[at, leaf] > 0:
                start, end, column = leaves[at, leaf, _START], leaves[at, leaf, _END], leaves[at, leaf, _COLUMN]
                middle = start + partition(data.values[column], threshold[at, leaf], members[live[at], start:end])
                tally.savings[live[at], column] += saving[at, leaf]
                if tally.credits.size:
                    rows = members[live[at], start:end]
                    _credit(tally.credits, lanes, live[at], rows, middle - start, column, data.rows)
                leaves[at, leaf, _DEPTH] += 1
                leaves[at, new, _START], leaves[at, new, _END] = middle, end
                leaves[at, new, _DEPTH], leaves[at, leaf, _END] = leaves[at, leaf, _DEPTH], middle
                saving[at, leaf], fresh[0, at], fresh[1, at], sizes[at] = 0, leaf, new, new + 1
    for at in range(count):
        residual = lanes.residual[live[at]]
        for leaf in range(sizes[at]):
            rows = members[live[at], leaves[at, leaf, _START] : leaves[at, leaf, _END]]
            move = lanes.rate[live[at]] * node_moments(residual, lanes.weight[live[at]], rows)[1]
            for row in rows:
                residual[row] -= move


def boost_trees(
    data: Sorted,
    chunks: Chunks,
    shape: Shape,
    seed: int,
    tally: Tally,
    lanes: Lanes,
    start: int,
    stop: Array,
    errors: Array,
) -> None:
    """See `Lanes`."""
    members = np.empty(lanes.residual.shape, np.uint32)
    for step in range(start, stop.max()):
        live = np.flatnonzero(stop > step)
        _round(data, chunks, lanes, live, shape, subkey(seed, step), members, tally)
        errors[live, step] = (lanes.held_out[live] * lanes.residual[live] ** 2).sum(axis=1)
