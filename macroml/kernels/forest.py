"""A random forest grown only along the paths of its query rows.

A node that holds no query row cannot affect a forecast, so it is never split. Columns are drawn by tree and depth,
so every node on a path has a draw of its own and each forecast is distributed as a whole forest's.
"""

from typing import NamedTuple

import numpy as np

from macroml.arrays import Array
from macroml.kernels.compiled import bootstrap, kernel, subkey
from macroml.kernels.scan import Sorted
from macroml.kernels.splits import (
    END,
    NODE_FIELDS,
    RESPONSE,
    START,
    TREE,
    best_splits,
    node_moments,
    partition,
    put_node,
)

_TREES_AT_ONCE = 1024


class Growth(NamedTuple):
    tries: int  # columns per split
    leaf: int  # least weight of a leaf
    split: int  # least weight of a node that is split
    depth: int
    block: int  # of the bootstrap, or 0 for none
    whole: bool  # also split the nodes that hold no query row


@kernel
def _grow(data: Sorted, y: Array, weight: Array, keys: Array, growth: Growth, savings: Array) -> Array:
    """Each tree's value for each query row. Tree i has response i mod len(y). All advance a level at a time."""
    trees, length = weight.shape
    members, leaves = np.empty((trees, length), np.uint32), np.empty((trees, length - data.rows))
    nodes = np.empty((trees, NODE_FIELDS), np.int64)
    for tree in range(trees):
        count = 0
        for row in range(length):
            members[tree, count] = row
            count += weight[tree, row] > 0 or row >= data.rows
        put_node(nodes, tree, tree, tree % len(y), 0, count, 0)
    depth = 0
    while len(nodes):
        count = 0
        for node in nodes:
            tree, rows = node[TREE], members[node[TREE], node[START] : node[END]]
            needed = growth.whole
            for row in rows:
                needed |= row >= data.rows
            if needed:
                total, mean, _ = node_moments(y[node[RESPONSE]], weight[tree], rows)
                for row in rows:
                    if row >= data.rows:
                        leaves[tree, row - data.rows] = mean
                if total >= max(growth.split, 2 * growth.leaf) and depth < growth.depth:
                    put_node(nodes, count, tree, node[RESPONSE], node[START], node[END], subkey(keys[tree], depth))
                    count += 1
        columns, thresholds, saved = best_splits(data, y, weight, members, nodes[:count], growth.tries, growth.leaf)
        children, born = np.empty((2 * count, NODE_FIELDS), np.int64), 0
        for at in range(count):
            if saved[at] > 0:
                tree, response, start, end = nodes[at, TREE], nodes[at, RESPONSE], nodes[at, START], nodes[at, END]
                middle = start + partition(data.values[columns[at]], thresholds[at], members[tree, start:end])
                put_node(children, born, tree, response, start, middle, 0)
                put_node(children, born + 1, tree, response, middle, end, 0)
                savings[response, columns[at]] += saved[at]
                born += 2
        nodes = children[:born]
        depth += 1
    return leaves


def forest(data: Sorted, responses: Array, trees: int, growth: Growth, seed: int) -> tuple[Array, Array]:
    """Forecasts by response and query row, and the squared error saved by response and column.

    `responses` has a column per response, with NaN in the rows that it must not use.
    """
    count, length = responses.shape[1], data.values.shape[1]
    y = np.zeros((count, length))
    y[:, : data.rows] = np.nan_to_num(responses.T)
    observed = [np.flatnonzero(np.isfinite(column)) for column in responses.T]
    forecasts, savings = np.zeros((count, length - data.rows)), np.zeros((count, len(data.values)))
    batch = max(_TREES_AT_ONCE // count, 1)
    for first in range(0, trees, batch):
        keys = np.array([subkey(seed, tree) for tree in range(first, min(first + batch, trees))])
        weight = np.zeros((len(keys), count, length))
        for response, rows in enumerate(observed):
            _resample(keys, rows, growth.block, weight, response)
        leaves = _grow(data, y, weight.reshape(-1, length), np.repeat(keys, count), growth, savings)
        for tree in leaves.reshape(len(keys), count, -1):
            forecasts += tree
    return forecasts / trees, savings / trees


@kernel
def _resample(keys: Array, rows: Array, block: int, weight: Array, response: int) -> None:
    for tree in range(len(keys)):
        if block:
            bootstrap(subkey(keys[tree], -1 - len(rows)), rows, block, weight[tree, response])
        else:
            for row in rows:
                weight[tree, response, row] = 1
