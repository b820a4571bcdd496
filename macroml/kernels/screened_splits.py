"""A nearly best split of many tree nodes: integers screen the drawn columns, and the best few are solved exactly.

Nodes with one key share their draw of columns and so a scan, but a node's answer depends on its own rows alone.
"""

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros

from macroml.arrays import Array
from macroml.kernels import screen as scan
from macroml.kernels.compiled import draw_columns, helper, kernel
from macroml.kernels.scan import TIE, Sorted
from macroml.kernels.screen import CHUNK, DRAW_BITS, KEPT, LANES, NO_CHUNKS, WEIGHT_BITS, Chunks, half_screen, screen
from macroml.kernels.splits import END, KEY, RESPONSE, START, TREE, best_splits, node_moments

FEWEST_TRIES = 64  # with fewer columns to a split, the exact scan is nearly as fast
PARTS = 256  # a key's last digit in this base says which of a shuffle's disjoint draws to take
_LIGHT = (2**WEIGHT_BITS - 1) // CHUNK  # a weight that every row of a chunk may have
_SPARE_WEIGHT = 2**WEIGHT_BITS - 1 - CHUNK * _LIGHT  # beyond that, for all of a node's rows together
_CHUNK_SUM = 2 ** (15 - WEIGHT_BITS) - 1 - CHUNK  # each row may be rounded away by one
_RESERVES = 28  # drawn columns to try where none of the kept ones has a legal split


def chunks_for(data: Sorted, tries: int) -> Chunks:
    """What screening needs, or nothing where the exact scan is to be used. Only the design's shape decides."""
    suits = FEWEST_TRIES <= tries <= 2**DRAW_BITS and data.rows <= scan.MAX_ROWS
    return scan.in_chunks(data) if suits else NO_CHUNKS


@kernel
def pack_lane(table: Array, limits: Array, lane: int, y: Array, weight: Array, rows: Array, leaf: int) -> None:
    """Put a node in a lane, scaled so that no chunk's sum and no running sum can overflow.

    Where bootstrap weights are too heavy for six bits, the screen sees them lighter. The exact stage does not.
    """
    counts, values = np.empty(len(rows), np.int64), np.empty(len(rows))
    spare, whole, mean = _SPARE_WEIGHT, 0, 0.0
    for at in range(len(rows)):
        count = min(int(weight[rows[at]]), _LIGHT + spare)
        spare -= max(count - _LIGHT, 0)
        counts[at] = count
        whole += count
        mean += count * y[rows[at]]
    mean /= whole
    largest = sizes = squares = 0.0
    for at in range(len(rows)):
        values[at] = value = counts[at] * (y[rows[at]] - mean)
        largest = max(largest, abs(value))
        sizes += abs(value)
        squares += value * value
    if not squares > 0:
        return
    scale = _CHUNK_SUM / min(CHUNK * largest, sizes / 2, np.sqrt(CHUNK * squares))
    running, before, rounded = 0.0, 0, 0.0
    for at in range(len(rows)):  # rounding the running sum carries each row's error on to the next
        running += values[at] * scale
        now = int(np.rint(running))
        table[rows[at], lane] = ((now - before) << WEIGHT_BITS) + counts[at]
        rounded += (now - before) ** 2 / max(counts[at], 1)
        before = now
    step = 0xFFFF // whole
    limits[scan.WEIGHT_STEP, lane], limits[scan.WHOLE, lane] = step, step * whole
    limits[scan.SUM_STEP, lane] = max(np.int64(step * np.sqrt(whole / max(rounded, 1.0))), 1)  # by Cauchy-Schwarz
    limits[scan.LEAST, lane] = max((step * step * leaf * (whole - leaf) >> 16) - 1, 0)


@helper
def _solve(
    data: Sorted, ranks: Array, column: int, rows: Array, sums: Array, total: float, leaf: int, best: float, bits: Array
) -> tuple[float, float]:
    """One column's threshold and S²/(C(N − C)), if that beats `best`. A bit set puts the node's rows in order."""
    order, values, rank, one = data.order[column], data.values[column], ranks[column], np.uint64(1)
    for row in rows:
        at = np.uint64(rank[row])
        bits[at >> np.uint64(6)] |= one << (at & np.uint64(63))
    s = c = threshold = 0.0
    before = np.uint64(0)
    for word in range(len(bits)):
        left, bits[word] = bits[word], 0
        while left:
            row = np.uint64(order[np.uint64(64 * word) + trailing_zeros(left)] & (TIE - 1))  # type: ignore[call-arg]
            left &= left - one
            if s * s > best * c * (total - c) and c >= leaf and total - c >= leaf and values[before] < values[row]:
                best, threshold = s * s / (c * (total - c)), (np.float64(values[before]) + values[row]) / 2
            s += sums[row, 0]
            c += sums[row, 1]
            before = row
    return threshold, best


@kernel
def screened_splits(
    data: Sorted, chunks: Chunks, y: Array, weight: Array, members: Array, nodes: Array, tries: int, leaf: int
) -> tuple[Array, Array, Array]:
    """As `best_splits`."""
    space = np.empty((data.rows + 2) * LANES, np.int16)
    skip = (-np.int64(space.ctypes.data) % 64) // 2  # start on a cache line
    limits = np.empty((scan.LEAST + 1, LANES), np.uint16)
    best, pool = np.empty((KEPT, LANES), np.int32), np.empty(len(data.values), np.uint32)
    learning, counts = np.empty((LANES, data.rows + 1), np.uint32), np.empty(LANES, np.int64)
    totals, means, sums = np.empty(LANES), np.empty(LANES), np.empty((data.rows, 2))
    bits, drawn = np.zeros(data.rows // 64 + 1, np.uint64), pool[:tries]
    chosen, thresholds, savings = np.zeros(len(nodes), np.int64), np.zeros(len(nodes)), np.zeros(len(nodes))
    start = 0
    while start < len(nodes):
        key, end = nodes[start, KEY], start + 1
        while end < min(start + LANES, len(nodes)) and nodes[end, KEY] == key:
            end += 1
        if not start or nodes[start - 1, KEY] != key:
            draw_columns(key // PARTS, pool, (key % PARTS + 1) * tries)
            drawn = pool[key % PARTS * tries :][:tries]
        width = LANES if end - start > LANES // 2 else LANES // 2
        cells = space[skip : skip + (data.rows + 1) * width]
        table = cells.reshape((data.rows + 1, width))
        cells[:] = 0
        limits[:] = 0
        for lane in range(end - start):
            node, count = nodes[start + lane], 0
            weights, response = weight[node[TREE]], y[node[RESPONSE]]
            for row in members[node[TREE], node[START] : node[END]]:
                learning[lane, count] = row
                count += weights[row] > 0
            totals[lane], means[lane], variance = node_moments(response, weights, learning[lane, :count])
            counts[lane] = count if variance > 1e-24 * means[lane] ** 2 and totals[lane] >= 2 * leaf else 0
            if counts[lane]:
                pack_lane(table, limits, lane, response, weights, learning[lane, :count], leaf)
        if width == LANES:
            screen(chunks.offsets, chunks.splits, chunks.starts, drawn, table, limits, best)
        else:
            half_screen(chunks.offsets, chunks.splits, chunks.starts, drawn, table, limits, best)
        for lane in range(end - start):
            at, rows, gain = start + lane, learning[lane, : counts[lane]], 0.0
            weights, response = weight[nodes[at, TREE]], y[nodes[at, RESPONSE]]
            for row in rows:
                sums[row, 0], sums[row, 1] = weights[row] * (response[row] - means[lane]), weights[row]
            for rank in range(KEPT + _RESERVES if len(rows) else 0):
                if rank == KEPT and gain > 0:
                    break
                column = drawn[best[rank, lane] & (2**DRAW_BITS - 1) if rank < KEPT else rank - KEPT]
                threshold, found = _solve(data, chunks.ranks, column, rows, sums, totals[lane], leaf, gain, bits)
                if found > gain:
                    chosen[at], thresholds[at], gain = column, threshold, found
            savings[at] = gain * totals[lane]
        start = end
    return chosen, thresholds, savings


@helper
def find_splits(
    data: Sorted, chunks: Chunks, y: Array, weight: Array, members: Array, nodes: Array, tries: int, leaf: int
) -> tuple[Array, Array, Array]:
    """Screened if there are chunks, and else exact."""
    if len(chunks.starts):
        return screened_splits(data, chunks, y, weight, members, nodes, tries, leaf)
    return best_splits(data, y, weight, members, nodes, tries, leaf)
