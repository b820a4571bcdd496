"""Squared-loss boosting of small trees, grown best first."""

from typing import NamedTuple

import numpy as np

from macroml.arrays import Array
from macroml.kernels.compiled import kernel, subkey
from macroml.kernels.lanes import Lanes
from macroml.kernels.scan import Sorted
from macroml.kernels.splits import NODE_FIELDS, best_splits, node_moments, partition, put_node

_START, _END, _DEPTH, _COLUMN = range(4)


class Shape(NamedTuple):
    tries: int  # columns per split
    leaf: int  # least rows in a leaf
    leaves: int
    depth: int


@kernel
def _round(data: Sorted, lanes: Lanes, live: Array, shape: Shape, key: int, members: Array, savings: Array) -> None:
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
            for at in range(count):
                leaf, lane = fresh[side, at], live[at]
                if leaf >= 0 and leaves[at, leaf, _DEPTH] < shape.depth:
                    start, end = leaves[at, leaf, _START], leaves[at, leaf, _END]
                    if end - start >= 2 * shape.leaf:
                        put_node(nodes, asked, lane, lane, start, end, subkey(key, 2 * split + side))
                        owners[asked, 0], owners[asked, 1] = at, leaf
                        asked += 1
                fresh[side, at] = -1
        found = best_splits(data, lanes.residual, lanes.weight, members, nodes[:asked], shape.tries, shape.leaf)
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
                savings[live[at], column] += saving[at, leaf]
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
    data: Sorted, shape: Shape, seed: int, savings: Array, lanes: Lanes, start: int, stop: Array, errors: Array
) -> None:
    """See `Lanes`. `savings` adds up the squared error saved, by lane and column."""
    members = np.empty(lanes.residual.shape, np.uint32)
    for step in range(start, stop.max()):
        live = np.flatnonzero(stop > step)
        _round(data, lanes, live, shape, subkey(seed, step), members, savings)
        errors[live, step] = (lanes.held_out[live] * lanes.residual[live] ** 2).sum(axis=1)
