"""A random forest (Breiman 2001, "Random forests", Machine Learning), grown only along the paths of its query rows.

Each tree is grown on a bootstrap sample, and each node is split on the best of a random draw of columns. A tree's
forecast for a query row, which is a row to be forecast, is the mean of the leaf that the row reaches. The forest's is
the mean over its trees. `nodes` describes the arrays that hold the trees.

Two things make it fast:

- A node that holds no query row cannot affect a forecast, so it is never split. Columns are drawn by tree and depth, so
  every node on a path has a draw of its own, and each forecast is distributed as a whole forest's.
- The trees of all the responses grow together, a level at a time, so there are many nodes to share each scan of a
  column. The responses also share their draws of columns.
"""

from typing import Any

import numpy as np

from macroml.arrays import Array
from macroml.kernels.draws import bootstrap, subkey
from macroml.kernels.jit import helper, kernel
from macroml.kernels.vectors import fetch_row
from macroml.models.trees.exact_splits import exact_splits
from macroml.models.trees.growth import NO_BOOTSTRAP, Forest, Rules, Yield, empty_yield
from macroml.models.trees.nodes import NODE, Sorted, node_moments, partition

_TREES_AT_ONCE = 1024  # over all the responses; this bounds the memory


def grow_forest(data: Sorted, responses: Array, rules: Rules, forest: Forest) -> Yield:
    """Grow a forest for each column of `responses`, which has NaN in the rows that it must not use.

    The forecasts, savings and credits are means over the trees, and the pooled draws are sums.
    """
    response_count = responses.shape[1]
    columns, length = data.values.shape
    queries = length - data.rows
    y = np.zeros((response_count, length))
    y[:, : data.rows] = np.nan_to_num(responses.T)
    observed_rows = [np.flatnonzero(np.isfinite(response)) for response in responses.T]
    sums = empty_yield(forest, response_count, length, columns, queries)

    tree_keys = np.array([subkey(forest.seed, tree) for tree in range(forest.trees)])
    batch_size = max(_TREES_AT_ONCE // response_count, 1)
    for first in range(0, forest.trees, batch_size):
        batch_keys = tree_keys[first : first + batch_size]
        weight = np.zeros((len(batch_keys), response_count, length))
        for response, rows in enumerate(observed_rows):
            _resample(batch_keys, rows, forest.block, weight, response)

        # From here on, each pair of a tree and a response is a tree of its own.
        keys = np.repeat(batch_keys, response_count)
        forecasts = _grow(data, y, weight.reshape(-1, length), keys, rules, forest.whole, sums)
        for tree_forecasts in forecasts.reshape(len(batch_keys), response_count, queries):
            sums.forecasts[:] += tree_forecasts  # one at a time, so that the rounding does not depend on the batches

    return Yield(
        forecasts=sums.forecasts / forest.trees,
        savings=sums.savings / forest.trees,
        credits=sums.credits / forest.trees,
        pooled=sums.pooled[:, :, : data.rows],
    )


@kernel
def _resample(tree_keys: Array, rows: Array, block: int, weight: Array, response: int) -> None:
    """Fill `weight[tree, response]` with each tree's bootstrap sample of `rows`, or with ones if there is none."""
    for tree in range(len(tree_keys)):
        if block != NO_BOOTSTRAP:
            key = subkey(tree_keys[tree], -1 - len(rows))  # negative, since the indices from 0 up draw columns
            bootstrap(key, rows, block, weight[tree, response])
        else:
            for row in rows:
                weight[tree, response, row] = 1


@kernel
def _grow(data: Sorted, y: Array, weight: Array, keys: Array, rules: Rules, whole: bool, sums: Yield) -> Array:
    """Grow a tree for each row of `weight`, and return its forecasts by tree and query row.

    Tree i fits response i mod len(y). The savings, credits and pooled draws are added to `sums`.
    """
    trees, length = weight.shape
    members = np.empty((trees, length), np.uint32)
    forecasts = np.empty((trees, length - data.rows))  # the mean of the node that the query row has reached so far

    nodes = _roots(weight, len(y), data.rows, members)
    depth = 0
    while len(nodes) > 0:
        open_count = 0  # the nodes to be searched are moved to the front
        for node in nodes:
            rows = members[node.tree, node.start : node.end]
            holds_query = rows[-1] >= data.rows  # a node's rows ascend, and query rows come last
            if not (holds_query or whole):
                continue
            fetch_row(weight, node.tree + 1)
            moments = node_moments(y[node.response], weight[node.tree], rows)
            _move_forecasts(node, depth, moments.mean, rows, data.rows, forecasts, sums.credits)
            if moments.weight >= rules.split and depth < rules.depth:
                node.key = subkey(keys[node.tree], depth)
                nodes[open_count] = node
                open_count += 1
            else:
                _pool_leaf(node, rows, weight, data.rows, sums.pooled)

        open_nodes = nodes[:open_count]
        splits = exact_splits(data, y, weight, members, open_nodes, rules.tries, rules.leaf)
        nodes = _split_nodes(data, open_nodes, splits, weight, members, sums)
        depth += 1
    return forecasts


@helper
def _roots(weight: Array, response_count: int, training_rows: int, members: Array) -> Array:
    """Each tree's root. Its rows, which are written to `members`, are the bootstrap sample and the query rows."""
    trees, length = weight.shape
    roots = np.zeros(trees, NODE)
    for tree in range(trees):
        count = 0
        for row in range(length):
            members[tree, count] = row  # overwritten by the next row, unless it is counted
            count += weight[tree, row] > 0 or row >= training_rows
        root = roots[tree]
        root.tree = tree
        root.response = tree % response_count
        root.end = count
    return roots


@helper
def _move_forecasts(
    node: Any, depth: int, mean: float, rows: Array, training_rows: int, forecasts: Array, credits: Array
) -> None:
    """Make a node's mean the forecast of its query rows, and credit the change to the column that led to the node."""
    for row in rows:
        if row >= training_rows:
            query = row - training_rows
            if depth > 0 and credits.size > 0:
                credits[node.response, query, node.parent_column] += mean - forecasts[node.tree, query]
            forecasts[node.tree, query] = mean


@helper
def _pool_leaf(leaf: Any, rows: Array, weight: Array, training_rows: int, pooled: Array) -> None:
    """Add a leaf's bootstrap draws to the pool of each query row in it, if pools were asked for."""
    if pooled.size == 0:
        return
    for query_row in rows:
        if query_row >= training_rows:
            query = query_row - training_rows
            for row in rows:
                pooled[leaf.response, query, row] += weight[leaf.tree, row]


@helper
def _split_nodes(data: Sorted, nodes: Array, splits: Array, weight: Array, members: Array, sums: Yield) -> Array:
    """Carry out the nodes' splits, and return their children. A node whose split saves nothing is a leaf."""
    children = np.zeros(2 * len(nodes), NODE)
    count = 0
    for at in range(len(nodes)):
        if at + 1 < len(nodes):
            fetch_row(data.values, splits[at + 1].column)
        node = nodes[at]
        split = splits[at]
        rows = members[node.tree, node.start : node.end]
        if split.saving > 0:
            sums.savings[node.response, split.column] += split.saving
            middle = node.start + partition(data.values[split.column], split.threshold, rows)
            for child in range(count, count + 2):
                children[child] = node
                children[child].parent_column = split.column
            children[count].end = middle
            children[count + 1].start = middle
            count += 2
        else:
            _pool_leaf(node, rows, weight, data.rows, sums.pooled)
    return children[:count]
