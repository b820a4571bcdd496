"""A nearly best split of each of many tree nodes: integers screen the drawn columns, and the best few are solved.

The method is our own. `nodes` describes the arrays and defines the gain. The search has three steps:

1. Take up to thirty-two neighbouring nodes with the same key, and so with the same draw of columns. Round each one's
   responses to small integers, and pack them into its vector lane of a table.
2. Scan all the drawn columns roughly, for all the lanes at once, and keep four for each. See `screening_scan`.
3. Find the best threshold of each kept column in double precision, and take the best of the four.

The threshold and the saving are therefore exact, and only the choice of column can be worse than in `exact_splits`.
Step 2 takes most of the time, and step 3 visits only the node's own rows. A node's answer depends on its own rows and
key, and not on its neighbours in the scan.
"""

from typing import Any

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros

from macroml.arrays import Array
from macroml.kernels.draws import draw_columns
from macroml.kernels.jit import helper, inlined, kernel
from macroml.kernels.vectors import fetch_row
from macroml.models.trees.exact_splits import exact_splits
from macroml.models.trees.nodes import NEGLIGIBLE_VARIANCE, ROW_MASK, SPLIT, TIE, Sorted, from_cache_line, node_moments
from macroml.models.trees.screening_scan import (
    CHUNK_ROWS,
    KEPT_COLUMNS,
    LANES,
    LEAST_SPREAD,
    LIMIT_FIELDS,
    MAX_ROWS,
    NO_CHUNKS,
    POSITION_BITS,
    POSITION_MASK,
    SHORT_BITS,
    SUM_STEP,
    TOTAL_WEIGHT,
    WEIGHT_BITS,
    WEIGHT_MASK,
    WEIGHT_STEP,
    Chunks,
    half_screen,
    in_chunks,
    screen,
)

FEWEST_TRIES = 64  # with fewer columns to a split, the exact scan is nearly as fast
PARTS = 256  # a node's key is `shuffle × PARTS + part`: a shuffle of the columns, and which `tries` of them to take
_RESERVE_COLUMNS = 28  # drawn columns to solve if none of the kept ones has an allowed split

# The sum of any sixteen rows must fit in the six bits of the weight and the ten signed bits of the response.
_SAFE_WEIGHT = WEIGHT_MASK // CHUNK_ROWS  # every row of a chunk may weigh this much
_SPARE_WEIGHT = WEIGHT_MASK - CHUNK_ROWS * _SAFE_WEIGHT  # beyond that, for all of a node's rows together
_LARGEST_RESPONSE = 2 ** (SHORT_BITS - WEIGHT_BITS - 1) - 1
_LARGEST_CHUNK_SUM = _LARGEST_RESPONSE - CHUNK_ROWS  # before rounding, which may move each row by one
_LARGEST_SHORT = 2**SHORT_BITS - 1

_WORD_BITS = 64  # in each word of a bit set
_ADDS_TO_SUM = 0  # the fields of `terms`: what a row adds to S, and to C
_ADDS_TO_WEIGHT = 1


def chunks_for(data: Sorted, tries: int) -> Chunks:
    """The chunks that screening needs, or `NO_CHUNKS` if the design's shape calls for exact splits."""
    if FEWEST_TRIES <= tries <= 2**POSITION_BITS and data.rows <= MAX_ROWS:
        return in_chunks(data)
    return NO_CHUNKS


@inlined
def find_splits(
    data: Sorted, chunks: Chunks, y: Array, weight: Array, members: Array, nodes: Array, tries: int, min_leaf: int
) -> Array:
    """A `SPLIT` for each node: screened if there are chunks, and else exact."""
    if len(chunks.starts) > 0:
        return screened_splits(data, chunks, y, weight, members, nodes, tries, min_leaf)
    return exact_splits(data, y, weight, members, nodes, tries, min_leaf)


@inlined
def key_for_part(key: int, part: int) -> int:
    """The key of a node that takes this `part` of the shuffle that the random `key` picks."""
    return key - key % PARTS + part


@kernel
def screened_splits(
    data: Sorted, chunks: Chunks, y: Array, weight: Array, members: Array, nodes: Array, tries: int, min_leaf: int
) -> Array:
    """Each node's nearly best `SPLIT` among the `tries` columns of its key, with `min_leaf` weight on each side."""
    table_rows = data.rows + 1  # with the row that pads a chunk
    space = from_cache_line(np.empty((table_rows + 1) * LANES, np.int16))
    limits = np.empty((LIMIT_FIELDS, LANES), np.uint16)
    best = np.empty((KEPT_COLUMNS, LANES), np.int32)
    shuffled = np.empty(len(data.values), np.uint32)
    drawn = shuffled[:tries]

    learning_rows = np.empty((LANES, table_rows), np.uint32)  # by lane: the node's rows that have weight
    row_counts = np.empty(LANES, np.int64)  # how many those are, or zero if the node cannot be split
    total_weights = np.empty(LANES)
    means = np.empty(LANES)
    terms = np.empty((data.rows, 2))
    bit_set = np.zeros(data.rows // _WORD_BITS + 1, np.uint64)
    by_rank = np.empty(data.rows, np.uint16)
    splits = np.zeros(len(nodes), SPLIT)

    start = 0
    while start < len(nodes):
        key = nodes[start].key
        lanes = _count_sharing_scan(nodes, start)
        if start == 0 or nodes[start - 1].key != key:
            first_drawn = (key % PARTS) * tries
            draw_columns(key // PARTS, shuffled, first_drawn + tries)
            drawn = shuffled[first_drawn : first_drawn + tries]

        width = LANES if lanes > LANES // 2 else LANES // 2  # a narrower table takes half the loads
        cells = space[: table_rows * width]
        table = cells.reshape((table_rows, width))
        cells[:] = 0
        limits[:] = 0
        for lane in range(lanes):
            if lane + 1 < lanes:
                fetch_row(weight, nodes[start + lane + 1].tree)
                fetch_row(y, nodes[start + lane + 1].response)
            node = nodes[start + lane]
            response = y[node.response]
            weights = weight[node.tree]
            count = 0
            for row in members[node.tree, node.start : node.end]:
                learning_rows[lane, np.uint64(count)] = row  # overwritten by the next row, unless it has weight
                count += weights[row] > 0
            rows = learning_rows[lane, :count]
            total_weight, mean, variance = node_moments(response, weights, rows)
            total_weights[lane] = total_weight
            means[lane] = mean
            if variance > NEGLIGIBLE_VARIANCE * mean**2 and total_weight >= 2 * min_leaf:
                row_counts[lane] = count
                pack_lane(table, limits, lane, response, weights, rows, min_leaf)
            else:
                row_counts[lane] = 0

        if width == LANES:
            screen(chunks.offsets, chunks.can_split, chunks.starts, drawn, table, limits, best)
        else:
            half_screen(chunks.offsets, chunks.can_split, chunks.starts, drawn, table, limits, best)

        for lane in range(lanes):
            if row_counts[lane] == 0:
                continue
            node = nodes[start + lane]
            tree = node.tree
            response_at = node.response
            mean = means[lane]
            rows = learning_rows[lane, : row_counts[lane]]
            fetch_row(chunks.ranks, drawn[best[0, lane] & POSITION_MASK])
            for row in rows:
                row_weight = weight[tree, row]
                terms[row, _ADDS_TO_SUM] = row_weight * (y[response_at, row] - mean)
                terms[row, _ADDS_TO_WEIGHT] = row_weight

            split = splits[start + lane]
            gain = 0.0
            for rank in range(KEPT_COLUMNS + _RESERVE_COLUMNS):
                if rank == KEPT_COLUMNS and gain > 0:
                    break
                if rank < KEPT_COLUMNS:
                    entry = best[rank, lane]
                    column = drawn[entry & POSITION_MASK]
                else:
                    column = drawn[rank - KEPT_COLUMNS]
                _mark_ranks(chunks.ranks, column, rows, bit_set, by_rank)
                if rank + 1 < KEPT_COLUMNS:
                    fetch_row(chunks.ranks, drawn[best[rank + 1, lane] & POSITION_MASK])
                total_weight = total_weights[lane]
                gain = _try_column(data.values, column, bit_set, by_rank, terms, total_weight, min_leaf, gain, split)
            split.saving = gain * total_weights[lane]
        start += lanes
    return splits


@helper
def _count_sharing_scan(nodes: Array, start: int) -> int:
    """The number of nodes in a row, from `start` on, that have the same key, up to the number of lanes."""
    most = min(LANES, len(nodes) - start)
    count = 1
    while count < most and nodes[start + count].key == nodes[start].key:
        count += 1
    return count


@kernel
def pack_lane(table: Array, limits: Array, lane: int, y: Array, weight: Array, rows: Array, min_leaf: int) -> None:
    """Put the node with these `rows` in a lane, so scaled that no chunk's sum and no running sum can overflow."""
    # Where bootstrap weights are too heavy for six bits, the screen sees them lighter. The exact step does not.
    weights = np.empty(len(rows), np.int64)
    spare_weight = _SPARE_WEIGHT
    total_weight = 0
    total_response = 0.0
    for at in range(len(rows)):
        row = rows[at]
        row_weight = min(int(weight[row]), _SAFE_WEIGHT + spare_weight)
        spare_weight -= max(row_weight - _SAFE_WEIGHT, 0)
        weights[at] = row_weight
        total_weight += row_weight
        total_response += row_weight * y[row]
    mean = total_response / total_weight

    deviations = np.empty(len(rows))  # weighted, so they sum to zero
    largest_size = 0.0
    sum_of_sizes = 0.0
    sum_of_squares = 0.0
    for at in range(len(rows)):
        deviation = weights[at] * (y[rows[at]] - mean)
        deviations[at] = deviation
        largest_size = max(largest_size, abs(deviation))
        sum_of_sizes += abs(deviation)
        sum_of_squares += deviation * deviation
    if not sum_of_squares > 0:
        return

    # Each of the three bounds the sum of any chunk, and the tightest leaves the most bits for the responses.
    chunk_bound = min(CHUNK_ROWS * largest_size, sum_of_sizes / 2, np.sqrt(CHUNK_ROWS * sum_of_squares))
    scale = _LARGEST_CHUNK_SUM / chunk_bound

    # Rounding the running sum carries each row's error on to the next, so the rounded responses sum to zero too.
    running_sum = 0.0
    rounded_before = 0
    squared_error = 0.0  # of the node, in the rounded responses
    for at in range(len(rows)):
        running_sum += deviations[at] * scale
        rounded_sum = int(np.rint(running_sum))
        response = rounded_sum - rounded_before
        rounded_before = rounded_sum
        table[rows[at], lane] = (response << WEIGHT_BITS) + weights[at]
        squared_error += response**2 / max(weights[at], 1)

    # No split saves more than the squared error, so with these steps S² is at most C(N − C), and S fits in 16 bits.
    weight_step = _LARGEST_SHORT // total_weight
    sum_step = np.int64(weight_step * np.sqrt(total_weight / max(squared_error, 1.0)))
    smallest_spread = weight_step * weight_step * min_leaf * (total_weight - min_leaf)
    limits[WEIGHT_STEP, lane] = weight_step
    limits[SUM_STEP, lane] = max(sum_step, 1)
    limits[TOTAL_WEIGHT, lane] = weight_step * total_weight
    limits[LEAST_SPREAD, lane] = max((smallest_spread >> SHORT_BITS) - 1, 0)


@helper
def _mark_ranks(ranks: Array, column: int, rows: Array, bit_set: Array, by_rank: Array) -> None:
    """Set the bit of each row's rank in a column, and put the row and its `TIE` at that place in `by_rank`.

    Reading the bits back gives the rows in order, without a sort.
    """
    for row in rows:
        entry = ranks[column, row]
        rank = np.uint64(entry & ROW_MASK)
        by_rank[rank] = row | (entry & TIE)
        word = rank // np.uint64(_WORD_BITS)
        bit = rank % np.uint64(_WORD_BITS)
        bit_set[word] |= np.uint64(1) << bit


@helper
def _try_column(
    values: Array,
    column: int,
    bit_set: Array,
    by_rank: Array,
    terms: Array,
    total_weight: float,
    min_leaf: int,
    gain_to_beat: float,
    split: Any,
) -> float:
    """If this column gains more than `gain_to_beat`, give `split` the column and threshold. Return the larger gain.

    `bit_set` marks the ranks of the node's rows, and is left empty. The values are seldom in the cache, so they are
    read only at a tie and for the threshold.
    """
    best_gain = gain_to_beat
    last_left_row = first_right_row = np.uint64(0)  # of the best split
    left_sum = 0.0
    left_weight = 0.0
    previous_entry = np.uint16(0)
    for word in range(len(bit_set)):
        bits = bit_set[word]
        bit_set[word] = 0
        while bits:
            rank = np.uint64(_WORD_BITS * word) + trailing_zeros(bits)  # type: ignore[call-arg]
            bits &= bits - np.uint64(1)  # clears the lowest bit that is set
            entry = by_rank[rank]
            row = np.uint64(entry & ROW_MASK)

            # Try the split just before this row. The test is multiplied out, so that only a better gain is divided.
            right_weight = total_weight - left_weight
            square = left_sum * left_sum
            is_better = square > best_gain * left_weight * right_weight
            if is_better and min(left_weight, right_weight) >= min_leaf:
                previous_row = np.uint64(previous_entry & ROW_MASK)
                if previous_entry & TIE == 0 or values[column, previous_row] < values[column, row]:
                    best_gain = square / (left_weight * right_weight)
                    last_left_row = previous_row
                    first_right_row = row

            left_sum += terms[row, _ADDS_TO_SUM]
            left_weight += terms[row, _ADDS_TO_WEIGHT]
            previous_entry = entry
    if best_gain <= gain_to_beat:
        return gain_to_beat
    split.column = column
    split.threshold = (np.float64(values[column, last_left_row]) + values[column, first_right_row]) / 2
    return best_gain
