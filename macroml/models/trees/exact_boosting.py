"""Squared-loss boosting of small trees (Friedman 2001, "Greedy function approximation", Annals of Statistics).

Each step grows a tree on the residuals, and takes the learning rate times each leaf's mean off the residuals in that
leaf. A tree is grown best first: of all its leaves, the one whose split saves the most is split next.

`lanes` describes the runs, and `nodes` the arrays of the trees. A lane's number is both its tree and its response.

It is fast because the trees of all live lanes grow in step and draw the same columns, so their nodes share each scan of
a column. A leaf is searched once, when it is made, and remembers its best split. One lane alone has nothing to
share a scan with, and gains much less.
"""

import numpy as np

from macroml.arrays import Array
from macroml.kernels.draws import subkey
from macroml.kernels.jit import helper, kernel
from macroml.kernels.lanes import Lanes
from macroml.models.trees.exact_splits import exact_splits
from macroml.models.trees.growth import Rules, Tally
from macroml.models.trees.nodes import NODE, Sorted, node_moments, partition

_LEAF = np.dtype(
    [
        ("start", np.int64),  # its rows are members[lane, start:end]
        ("end", np.int64),
        ("depth", np.int64),
        ("column", np.int64),  # of its best split
        ("threshold", np.float64),
        ("saving", np.float64),  # zero if it has not been searched, or cannot be split
    ],
    align=True,
)
_LEFT = 0  # the two sides of a split
_RIGHT = 1
_NO_LEAF = -1


def boost_trees(
    data: Sorted,
    rules: Rules,
    leaves: int,
    seed: int,
    tally: Tally,
    lanes: Lanes,
    start: int,
    stop: Array,
    errors: Array,
) -> None:
    """Take each lane from step `start` to its own `stop`, and write its held-out `errors` after each step."""
    members = np.empty(lanes.residual.shape, np.uint32)
    for step in range(start, stop.max()):
        live = np.flatnonzero(stop > step)
        _add_trees(data, lanes, live, rules, leaves, subkey(seed, step), members, tally)
        held_out_squares = lanes.held_out[live] * lanes.residual[live] ** 2
        errors[live, step] = held_out_squares.sum(axis=1)


@kernel
def _add_trees(
    data: Sorted, lanes: Lanes, live: Array, rules: Rules, most_leaves: int, key: int, members: Array, tally: Tally
) -> None:
    """Grow one tree in each of the `live` lanes, and take it off the lane's residuals."""
    trees = len(live)
    length = members.shape[1]
    leaves = np.zeros((trees, most_leaves), _LEAF)
    leaf_counts = np.empty(trees, np.int64)
    new_leaves = np.empty((trees, 2), np.int64)  # by tree and side: the leaves that have not been searched yet
    for tree in range(trees):
        for row in range(length):
            members[live[tree], row] = row
        leaves[tree, 0].end = length
        leaf_counts[tree] = 1
        new_leaves[tree, _LEFT] = 0
        new_leaves[tree, _RIGHT] = _NO_LEAF

    nodes = np.zeros(2 * trees, NODE)
    tree_of_node = np.empty(2 * trees, np.int64)
    leaf_of_node = np.empty(2 * trees, np.int64)
    for turn in range(most_leaves - 1):
        # List the new leaves that may be split. They go side by side, so that nodes with one key are neighbours.
        count = 0
        for side in range(2):
            node_key = subkey(key, 2 * turn + side)
            for tree in range(trees):
                if new_leaves[tree, side] == _NO_LEAF:
                    continue
                leaf = leaves[tree, new_leaves[tree, side]]
                if leaf.depth < rules.depth and leaf.end - leaf.start >= rules.split:
                    node = nodes[count]
                    node.tree = live[tree]
                    node.response = live[tree]
                    node.start = leaf.start
                    node.end = leaf.end
                    node.key = node_key
                    tree_of_node[count] = tree
                    leaf_of_node[count] = new_leaves[tree, side]
                    count += 1
                new_leaves[tree, side] = _NO_LEAF

        splits = exact_splits(data, lanes.residual, lanes.weight, members, nodes[:count], rules.tries, rules.leaf)
        for at in range(count):
            leaf = leaves[tree_of_node[at], leaf_of_node[at]]
            leaf.column = splits[at].column
            leaf.threshold = splits[at].threshold
            leaf.saving = splits[at].saving

        _split_best_leaves(data, lanes, live, members, leaves, leaf_counts, new_leaves, tally)

    _take_off_residuals(lanes, live, members, leaves, leaf_counts)


@helper
def _split_best_leaves(
    data: Sorted,
    lanes: Lanes,
    live: Array,
    members: Array,
    leaves: Array,
    leaf_counts: Array,
    new_leaves: Array,
    tally: Tally,
) -> None:
    """In each tree, split the leaf that saves the most, if it saves anything, and note its children in `new_leaves`."""
    for tree in range(len(live)):
        best = 0
        for other in range(1, leaf_counts[tree]):
            if leaves[tree, other].saving > leaves[tree, best].saving:
                best = other
        leaf = leaves[tree, best]
        if leaf.saving == 0:
            continue

        lane = live[tree]
        rows = members[lane, leaf.start : leaf.end]
        left_count = partition(data.values[leaf.column], leaf.threshold, rows)
        tally.savings[lane, leaf.column] += leaf.saving
        if tally.credits.size > 0:
            _credit_split(tally.credits, lanes, lane, rows, left_count, leaf.column, data.rows)

        # The right child is added at the end, and the leaf itself becomes the left child.
        right_child = leaves[tree, leaf_counts[tree]]
        right_child.start = leaf.start + left_count
        right_child.end = leaf.end
        right_child.depth = leaf.depth + 1
        leaf.end = right_child.start
        leaf.depth = right_child.depth
        leaf.saving = 0
        new_leaves[tree, _LEFT] = best
        new_leaves[tree, _RIGHT] = leaf_counts[tree]
        leaf_counts[tree] += 1


@helper
def _credit_split(
    credits: Array, lanes: Lanes, lane: int, rows: Array, left_count: int, column: int, training_rows: int
) -> None:
    """Credit a split's column with the change that it makes to the forecast of each query row among `rows`."""
    residual = lanes.residual[lane]
    weight = lanes.weight[lane]
    parent_mean = node_moments(residual, weight, rows).mean
    for child_rows in (rows[:left_count], rows[left_count:]):
        child_mean = node_moments(residual, weight, child_rows).mean
        change = lanes.rate[lane] * (child_mean - parent_mean)
        for row in child_rows:
            if row >= training_rows:
                credits[lane, row - training_rows, column] += change


@helper
def _take_off_residuals(lanes: Lanes, live: Array, members: Array, leaves: Array, leaf_counts: Array) -> None:
    """Take the learning rate times each leaf's mean off the residuals of all its rows, with weight or without."""
    for tree in range(len(live)):
        lane = live[tree]
        residual = lanes.residual[lane]
        weight = lanes.weight[lane]
        for at in range(leaf_counts[tree]):
            leaf = leaves[tree, at]
            rows = members[lane, leaf.start : leaf.end]
            move = lanes.rate[lane] * node_moments(residual, weight, rows).mean
            for row in rows:
                residual[row] -= move
