"""The best split of many tree nodes, sixteen to a scan.

A tree keeps its rows in one row of `members`, and a node is a stretch of it. Query rows and held-out rows travel
with the others at weight zero. A node's answer depends on its own rows and key, not on its neighbours in the scan.
"""

import numpy as np

from macroml.arrays import Array
from macroml.kernels.compiled import draw_columns, helper, kernel
from macroml.kernels.scan import BAR, LANES, LEAST, OFFSET, QUARTER, TIE, Sorted, excess, gain, half_excess, half_gain

TREE, RESPONSE, START, END, KEY = range(5)  # the columns of a table of nodes
NODE_FIELDS = 5
_UNFILTERED = 40  # columns scanned in full before the quick test for a better gain starts to pay
_MARGIN = 0.999  # lets ties and rounding through that test, so that it never changes the result
_NEVER = 1e30


@kernel
def node_moments(y: Array, weight: Array, rows: Array) -> tuple[float, float, float]:
    """The total weight, mean and variance of a node."""
    total = first = second = 0.0
    at = 0
    while not weight[rows[at]]:
        at += 1
    shift = y[rows[at]]  # keeps the variance precise when the mean is large, and zero when all values are equal
    for at in range(len(rows)):
        w, deviation = weight[rows[at]], y[rows[at]] - shift
        total += w
        first += w * deviation
        second += w * deviation * deviation
    return total, shift + first / total, second / total - (first / total) ** 2


@kernel
def partition(values: Array, threshold: float, rows: Array) -> int:
    """Move the rows at or below the threshold to the front, and count them.

    Each side keeps its order, so that sums over a node round the same way wherever the query rows go.
    """
    above, left = np.empty(len(rows), rows.dtype), 0
    for at in range(len(rows)):
        row = rows[at]
        rows[left] = above[at - left] = row
        left += values[row] <= threshold
    for at in range(left, len(rows)):
        rows[at] = above[at - left]
    return left


@kernel
def _threshold(
    data: Sorted, column: int, y: Array, weight: Array, total: float, mean: float, leaf: int, rows: Array
) -> tuple[float, float]:
    """The best threshold of one column and the squared error that it saves, in double precision."""
    order, values, count = data.order[column], data.values[column], np.uint64(0)
    for at in range(data.rows):
        row = np.uint64(order[at] & (TIE - 1))
        rows[count] = row
        count += np.uint64(weight[row] > 0)
    best = threshold = s = c = 0.0
    for at in range(np.int64(count) - 1):
        row = rows[at]
        s += weight[row] * (y[row] - mean)
        c += weight[row]
        if s * s > best * c * (total - c) and c >= leaf and total - c >= leaf and values[row] < values[rows[at + 1]]:
            best, threshold = s * s / (c * (total - c)), (np.float64(values[row]) + values[rows[at + 1]]) / 2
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
def _load_lane(table: Array, limits: Array, lane: int, y: Array, weight: Array, rows: Array, leaf: int) -> float:
    """Put a node in a lane, and return its mean."""
    total, mean, variance = node_moments(y, weight, rows)
    if variance > 1e-24 * mean * mean:
        scale = 1 / np.sqrt(variance)
        for at in range(len(rows)):
            row = rows[at]
            table[row, 0, lane], table[row, 1, lane] = weight[row] * (y[row] - mean) * scale, weight[row]
        limits[LEAST, lane] = (leaf - 0.5) * (total - leaf + 0.5)
        limits[OFFSET, lane], limits[QUARTER, lane] = -total / 2, total * total / 4
    return mean


@kernel
def _scan_columns(order: Array, table: Array, limits: Array, wanted: Array, gains: Array) -> None:
    """Fill `gains` for the columns that some lane wants (a bit each), with zero where no lane's best can be there."""
    found, scanned = np.empty(LANES, np.float32), 0
    for column in range(len(order)):
        lanes = wanted[column]
        if not lanes:
            continue
        walk, half, promising = order[column], lanes < 1 << LANES // 2, scanned < _UNFILTERED
        scanned += 1
        if not promising:
            if half:
                half_excess(walk, table, limits, found)
            else:
                excess(walk, table, limits, found)
            for lane in range(LANES):
                promising |= (lanes >> lane & 1 > 0) & (found[lane] > 0)
                gains[column, lane] = 0
        if promising:
            if half:
                half_gain(walk, table, limits, found)
            else:
                gain(walk, table, limits, found)
            for lane in range(LANES):
                gains[column, lane] = found[lane]
                if lanes >> lane & 1:
                    limits[BAR, lane] = max(limits[BAR, lane], _MARGIN * found[lane])
        wanted[column] = 0


@kernel
def best_splits(
    data: Sorted, y: Array, weight: Array, members: Array, nodes: Array, tries: int, leaf: int
) -> tuple[Array, Array, Array]:
    """For each node, among `tries` columns drawn by its key: the column, threshold and saving (zero if no split)."""
    columns, length = data.values.shape
    space = np.empty((length + 2) * 2 * LANES, np.float32)
    skip = (-np.int64(space.ctypes.data) % 64) // 4  # start on a cache line
    cells = space[skip : skip + (length + 1) * 2 * LANES]
    table = cells.reshape((length + 1, 2, LANES))
    limits, gains = np.empty((BAR + 1, LANES), np.float32), np.empty((columns, LANES), np.float32)
    draws, draw_of, means = np.empty((LANES, columns), np.uint32), np.empty(LANES, np.int64), np.empty(LANES)
    wanted, scratch = np.zeros(columns, np.int64), np.empty(length + 1, np.uint32)
    chosen, thresholds, savings = np.zeros(len(nodes), np.int64), np.zeros(len(nodes)), np.zeros(len(nodes))
    order, ends = _group(nodes[:, KEY], 2 * tries <= columns)
    start = 0
    for end in ends:
        cells[:] = 0
        limits[:OFFSET] = _NEVER
        limits[OFFSET:] = 0
        for lane in range(end - start):
            node = nodes[order[start + lane]]
            rows = members[node[TREE], node[START] : node[END]]
            means[lane] = _load_lane(table, limits, lane, y[node[RESPONSE]], weight[node[TREE]], rows, leaf)
            if lane and node[KEY] == nodes[order[start + lane - 1], KEY]:
                draw_of[lane] = draw_of[lane - 1]
            else:
                draw_of[lane] = lane
                draw_columns(node[KEY], draws[lane], tries)
            for draw in range(tries):
                wanted[draws[draw_of[lane], draw]] |= 1 << lane
        _scan_columns(data.order, table, limits, wanted, gains)
        for lane in range(end - start):
            at, best, drawn = order[start + lane], np.float32(0), draws[draw_of[lane]]
            for draw in range(tries):
                if gains[drawn[draw], lane] > best:
                    best, chosen[at] = gains[drawn[draw], lane], drawn[draw]
            if best > 0:
                thresholds[at], savings[at] = _threshold(
                    data,
                    chosen[at],
                    y[nodes[at, RESPONSE]],
                    table[:, 1, lane],
                    -2.0 * limits[OFFSET, lane],
                    means[lane],
                    leaf,
                    scratch,
                )
        start = end
    return chosen, thresholds, savings


@helper
def put_node(nodes: Array, at: int, tree: int, response: int, start: int, end: int, key: int) -> None:
    nodes[at, TREE], nodes[at, RESPONSE], nodes[at, START], nodes[at, END], nodes[at, KEY] = (
        tree,
        response,
        start,
        end,
        key,
    )
