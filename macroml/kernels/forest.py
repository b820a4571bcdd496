"""A random forest grown only along the paths of its query rows.

A node that holds no query row cannot affect a forecast, so it is never split. Columns are drawn by tree and depth,
so every node on a path has a draw of its own and each forecast is distributed as a whole forest's.

With screened splits, a band of up to 32 trees shares its draws, so that one response fills a scan. Neighbouring bands
take disjoint parts of one shuffle, so that the forest still tries each column about equally often.
"""

from typing import NamedTuple

import numpy as np

from macroml.arrays import Array
from macroml.kernels.compiled import bootstrap, helper, kernel, subkey
from macroml.kernels.scan import Sorted
from macroml.kernels.screen import LANES, Chunks
from macroml.kernels.screened_splits import PARTS, find_splits
from macroml.kernels.splits import (
    END,
    KEY,
    NODE_FIELDS,
    RESPONSE,
    START,
    TREE,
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


class Yield(NamedTuple):
    """What a forest adds up, each by response. An array with no query rows is not asked for."""

    forecasts: Array  # by query row
    savings: Array  # of squared error, by column
    credits: Array  # by query row and column: the child's mean less the parent's, along the row's path
    pooled: Array  # by query row and training row: the bootstrap draws in the leaves that it reaches


@helper
def _pool(pooled: Array, weight: Array, rows: Array, training: int) -> None:
    for query in rows[: len(rows) if len(pooled) else 0]:
        if query >= training:
            for row in rows:
                pooled[query - training, row] += weight[row]


@kernel
def _grow(
    data: Sorted, chunks: Chunks, y: Array, weight: Array, keys: Array, parts: Array, growth: Growth, out: Yield
) -> Array:
    """Each tree's value for each query row. Tree i has response i mod len(y). All advance a level at a time."""
    trees, length = weight.shape
    members, leaves = np.empty((trees, length), np.uint32), np.empty((trees, length - data.rows))
    nodes = np.empty((trees, NODE_FIELDS), np.int64)
    for tree in range(trees):
        count = 0
        for row in range(length):
            members[tree, count] = row
            count += weight[tree, row] > 0 or row >= data.rows
        put_node(nodes, tree, tree, tree % len(y), 0, count, 0)  # until it is searched, its key is its parent's column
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
                        if depth and out.credits.size:
                            query = row - data.rows
                            out.credits[node[RESPONSE], query, node[KEY]] += mean - leaves[tree, query]
                        leaves[tree, row - data.rows] = mean
                if total >= max(growth.split, 2 * growth.leaf) and depth < growth.depth:
                    key = subkey(keys[tree], depth)
                    key += parts[tree] - key % PARTS if len(chunks.starts) else 0
                    put_node(nodes, count, tree, node[RESPONSE], node[START], node[END], key)
                    count += 1
                else:
                    _pool(out.pooled[node[RESPONSE]], weight[tree], rows, data.rows)
        found = find_splits(data, chunks, y, weight, members, nodes[:count], growth.tries, growth.leaf)
        columns, thresholds, saved = found
        children, born = np.empty((2 * count, NODE_FIELDS), np.int64), 0
        for at in range(count):
            tree, response, start, end = nodes[at, TREE], nodes[at, RESPONSE], nodes[at, START], nodes[at, END]
            if saved[at] > 0:
                middle = start + partition(data.values[columns[at]], thresholds[at], members[tree, start:end])
                put_node(children, born, tree, response, start, middle, columns[at])
                put_node(children, born + 1, tree, response, middle, end, columns[at])
                out.savings[response, columns[at]] += saved[at]
                born += 2
            else:
                _pool(out.pooled[response], weight[tree], members[tree, start:end], data.rows)
        nodes = children[:born]
        depth += 1
    return leaves


def _draws(data: Sorted, chunks: Chunks, keys: Array, tries: int, seed: int) -> tuple[Array, Array, int]:
    """Each tree's key for its columns, its part of that shuffle, and how many trees in a row share both."""
    if not len(chunks.starts):
        return keys, np.zeros(len(keys), np.int64), 1
    band = -(-len(keys) // -(-len(keys) // LANES))
    shuffles, parts = np.divmod(np.arange(len(keys)) // band, min(len(data.values) // tries, PARTS))
    return np.array([subkey(seed, -2 - shuffle) for shuffle in shuffles.tolist()]), parts, band


def forest(
    data: Sorted,
    chunks: Chunks,
    responses: Array,
    trees: int,
    growth: Growth,
    seed: int,
    credits: bool = False,
    pooled: bool = False,
) -> Yield:
    """`responses` has a column per response, with NaN in the rows that it must not use."""
    count, (columns, length) = responses.shape[1], data.values.shape
    y, queries = np.zeros((count, length)), length - data.rows
    y[:, : data.rows] = np.nan_to_num(responses.T)
    observed = [np.flatnonzero(np.isfinite(column)) for column in responses.T]
    shapes = (queries,), (columns,), (queries * credits, columns), (queries * pooled, length)
    out, keys = (
        Yield(*(np.zeros((count, *shape)) for shape in shapes)),
        np.array([subkey(seed, t) for t in range(trees)]),
    )
    draws, parts, band = _draws(data, chunks, keys, growth.tries, seed)
    batch = max(_TREES_AT_ONCE // count // band, 1) * band
    for first in range(0, trees, batch):
        some = slice(first, first + batch)
        weight = np.zeros((len(keys[some]), count, length))
        for response, rows in enumerate(observed):
            _resample(keys[some], rows, growth.block, weight, response)
        each = np.repeat(draws[some], count), np.repeat(parts[some], count)
        leaves = _grow(data, chunks, y, weight.reshape(-1, length), *each, growth, out)
        for tree in leaves.reshape(len(weight), count, -1):
            out.forecasts[:] += tree
    return Yield(out.forecasts / trees, out.savings / trees, out.credits / trees, out.pooled[:, :, : data.rows])


@kernel
def _resample(keys: Array, rows: Array, block: int, weight: Array, response: int) -> None:
    for tree in range(len(keys)):
        if block:
            bootstrap(subkey(keys[tree], -1 - len(rows)), rows, block, weight[tree, response])
        else:
            for row in rows:
                weight[tree, response, row] = 1
