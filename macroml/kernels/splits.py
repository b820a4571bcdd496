"""The best split of many tree nodes, sixteen to a scan.

A tree keeps its rows in one row of `members`, and a node is a stretch of it. Query rows and held-out rows travel
with the others at weight zero. A node's answer depends on its own rows and key, not on its neighbours in the scan.
"""

import numpy as np

from macroml.arrays import Array
from macroml.kernels.compiled import draw_columns, kernel
from macroml.kernels.scan import LANES, TIE, Sorted, scan

TREE, RESPONSE, START, END, KEY = range(5)  # the columns of a table of nodes
NODE_FIELDS = 5


@kernel
def node_moments(y: Array, weight: Array, rows: Array) -> tuple[float, float, float]:
    """The total weight, mean and variance of a node."""
    total = mean = variance = 0.0
    for row in rows:
        total += weight[row]
        mean += weight[row] * y[row]
    mean /= total
    for row in rows:
        variance += weight[row] * (y[row] - mean) ** 2
    return total, mean, variance / total


@kernel
def partition(values: Array, threshold: float, rows: Array) -> int:
    """Move the rows at or below the threshold to the front, and count them."""
    left = 0
    for at in range(len(rows)):
        row = rows[at]
        rows[at] = rows[left]
        rows[left] = row
        left += values[row] <= threshold
    return left


@kernel
def _threshold(data: Sorted, column: int, y: Array, table: Array, lane: int, leaf: int, rows: Array) -> tuple[float, float]:
    """The best threshold of one column and the squared error that it saves, in double precision."""
    count, total, mean = 0, 0.0, 0.0
    for entry in data.order[column]:
        rows[count] = entry & (TIE - 1)
        count += table[entry & (TIE - 1), 1, lane] > 0
    for row in rows[:count]:
        total += table[row, 1, lane]
        mean += table[row, 1, lane] * y[row]
    mean /= total
    values = data.values[column]
    best = threshold = s = c = 0.0
    for at in range(count - 1):
        row, after = rows[at], rows[at + 1]
        s += table[row, 1, lane] * (y[row] - mean)
        c += table[row, 1, lane]
        if s * s > best * c * (total - c) and c >= leaf and total - c >= leaf and values[row] < values[after]:
            best, threshold = s * s / (c * (total - c)), (np.float64(values[row]) + np.float64(values[after])) / 2
    return threshold, best * total


@kernel
def _group(keys: Array, disjoint_draws: bool) -> tuple[Array, Array]:
    """An order of the nodes, and where each scan ends in it.

    A scan covers the columns that any of its nodes drew. So nodes with one key fill whole scans first, and what is
    left of each key is kept together.
    """
    order, ends, rest = np.empty(len(keys), np.int64), np.empty(len(keys), np.int64), np.empty((len(keys), 2), np.int64)
    placed = scans = runs = start = 0
    for end in range(1, len(keys) + 1):
        if end == len(keys) or (disjoint_draws and keys[end] != keys[start]) or end - start == LANES:
            if end - start == LANES:
                for node in range(start, end):
                    order[placed] = node
                    placed += 1
                ends[scans] = placed
                scans += 1
            else:
                rest[runs, 0], rest[runs, 1] = start, end
                runs += 1
            start = end
    filled = LANES
    for run in range(runs):
        if filled + rest[run, 1] - rest[run, 0] > LANES:
            scans += 1
            filled = 0
        for node in range(rest[run, 0], rest[run, 1]):
            order[placed] = node
            placed += 1
            filled += 1
        ends[scans - 1] = placed
    return order, ends[:scans]


@kernel
def _load_lane(table: Array, limits: Array, lane: int, y: Array, weight: Array, rows: Array, leaf: int) -> None:
    total, mean, variance = node_moments(y, weight, rows)
    if variance <= 1e-24 * mean * mean:
        return
    scale = 1 / np.sqrt(variance)
    for row in rows:
        table[row, 0, lane] = weight[row] * (y[row] - mean) * scale
        table[row, 1, lane] = weight[row]
    limits[0, lane] = (leaf - 0.5) * (total - leaf + 0.5)
    limits[2, lane] = -total / 2
    limits[3, lane] = total * total / 4


@kernel
def best_splits(
    data: Sorted, y: Array, weight: Array, members: Array, nodes: Array, tries: int, leaf: int
) -> tuple[Array, Array, Array]:
    """For each node, among `tries` columns drawn by its key: the column, threshold and saving. Zero saving is no split."""
    columns, length = data.values.shape
    space = np.empty((length + 2) * 2 * LANES, np.float32)
    skip = (-np.int64(space.ctypes.data) % 64) // 4  # start on a cache line
    cells = space[skip : skip + (length + 1) * 2 * LANES]
    table = cells.reshape((length + 1, 2, LANES))
    limits, gains = np.empty((4, LANES), np.float32), np.empty((columns, LANES), np.float32)
    draws, draw_of = np.empty((LANES, columns), np.int32), np.empty(LANES, np.int64)
    wanted, scratch = np.zeros(columns, np.bool_), np.empty(length + 2, np.int64)
    chosen, thresholds, savings = np.zeros(len(nodes), np.int64), np.zeros(len(nodes)), np.zeros(len(nodes))
    order, ends = _group(nodes[:, KEY], 2 * tries <= columns)
    start = 0
    for end in ends:
        cells[:] = 0
        limits[:2] = np.inf
        limits[2:] = 0
        for lane in range(end - start):
            node = nodes[order[start + lane]]
            rows = members[node[TREE], node[START] : node[END]]
            _load_lane(table, limits, lane, y[node[RESPONSE]], weight[node[TREE]], rows, leaf)
            if lane and node[KEY] == nodes[order[start + lane - 1], KEY]:
                draw_of[lane] = draw_of[lane - 1]
            else:
                draw_of[lane] = lane
                draw_columns(node[KEY], draws[lane], tries)
                for column in draws[lane, :tries]:
                    wanted[column] = True
        for column in range(columns):
            if wanted[column]:
                scan(data.order[column], table, limits, gains[column])
                wanted[column] = False
        for lane in range(end - start):
            at, best = order[start + lane], np.float32(0)
            for column in draws[draw_of[lane], :tries]:
                if gains[column, lane] > best:
                    best, chosen[at] = gains[column, lane], column
            if best > 0:
                response = y[nodes[at, RESPONSE]]
                thresholds[at], savings[at] = _threshold(data, chosen[at], response, table, lane, leaf, scratch)
        start = end
    return chosen, thresholds, savings


@kernel
def put_node(nodes: Array, at: int, tree: int, response: int, start: int, end: int, key: int) -> None:
    nodes[at, TREE], nodes[at, RESPONSE], nodes[at, START], nodes[at, END], nodes[at, KEY] = tree, response, start, end, key
