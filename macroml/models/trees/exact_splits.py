"""The best split of each of many tree nodes, as in Breiman, Friedman, Olshen and Stone (1984).

`nodes` describes the arrays and defines the gain. The search has four steps:

1. Group the nodes into scans of up to sixteen, one node to each vector lane.
2. Write each node's responses and weights into its lane of a table, and draw its columns.
3. Walk each drawn column once for all the lanes, in single precision, for its greatest gain. See `exact_scan`.
4. Walk each node's best column again, in double precision, for the threshold.

Nearly all the time goes to step 3, which is fast because sixteen nodes share it, because it does not keep track of
where the greatest gain lies, and because a cheaper test rules out most columns. A node's answer depends on its own rows
and key, and not on its neighbours in the scan.
"""

from typing import Any

import numpy as np

from macroml.arrays import Array
from macroml.kernels.draws import draw_columns
from macroml.kernels.jit import helper, kernel
from macroml.kernels.vectors import from_cache_line
from macroml.models.trees.exact_scan import (
    GAIN_TO_BEAT,
    GREATEST_SPREAD,
    LANES,
    LEAST_SPREAD,
    LEAST_SPREAD_AT_TIE,
    LIMIT_FIELDS,
    MINUS_HALF_WEIGHT,
    RESPONSE,
    TABLE_FIELDS,
    WEIGHT,
    half_scan_excess,
    half_scan_gain,
    scan_excess,
    scan_gain,
)
from macroml.models.trees.nodes import NEGLIGIBLE_VARIANCE, ROW_MASK, SPLIT, Sorted, node_moments

_UNTESTED_COLUMNS = 40  # scanned in full, before the gains to beat are high enough for the cheaper test to pay
_MARGIN = 0.999  # the gain to beat is this share of the best, so that ties and rounding never fail that test
_OUT_OF_REACH = 1e30  # a least spread that no split has
_FIRST_HALF = (1 << (LANES // 2)) - 1  # the first half of the lanes, as a bit for each
_NO_COLUMN = -1


@kernel
def exact_splits(
    data: Sorted, y: Array, weight: Array, members: Array, nodes: Array, tries: int, min_leaf: int
) -> Array:
    """Each node's best `SPLIT` among the `tries` columns that its key draws, with `min_leaf` weight on each side."""
    columns, length = data.values.shape
    table_rows = length + 1  # with the row that pads an order
    row_size = TABLE_FIELDS * LANES
    space = np.empty((table_rows + 1) * row_size, np.float32)
    cells = from_cache_line(space)[: table_rows * row_size]
    table = cells.reshape((table_rows, TABLE_FIELDS, LANES))
    limits = np.empty((LIMIT_FIELDS, LANES), np.float32)

    means = np.empty(LANES)
    draws = np.empty((LANES, columns), np.uint32)  # each starts with the drawn columns
    draw_of_lane = np.empty(LANES, np.int64)  # neighbours with the same key share one
    wanted_by = np.zeros(columns, np.int64)  # by column, a bit for each lane that drew it
    gains = np.empty((columns, LANES), np.float32)
    row_space = np.empty(table_rows, np.uint32)
    splits = np.zeros(len(nodes), SPLIT)

    keep_keys_together = 2 * tries <= columns  # larger draws overlap so much that it would save little
    queue, scan_ends = _group_into_scans(nodes, keep_keys_together)
    scan_start = 0
    for scan_end in scan_ends:
        scanned = queue[scan_start:scan_end]
        scan_start = scan_end
        cells[:] = 0
        _clear_limits(limits)

        for lane in range(len(scanned)):
            node = nodes[scanned[lane]]
            rows = members[node.tree, node.start : node.end]
            means[lane] = _load_lane(table, limits, lane, y[node.response], weight[node.tree], rows, min_leaf)
            if lane > 0 and node.key == nodes[scanned[lane - 1]].key:
                draw_of_lane[lane] = draw_of_lane[lane - 1]
            else:
                draw_of_lane[lane] = lane
                draw_columns(node.key, draws[lane], tries)
            drawn = draws[draw_of_lane[lane]]
            for at in range(tries):
                wanted_by[drawn[at]] |= 1 << lane

        _scan_columns(data.order, table, limits, wanted_by, gains)

        for lane in range(len(scanned)):
            column = _best_column(gains, lane, draws[draw_of_lane[lane]], tries)
            if column == _NO_COLUMN:
                continue
            node = nodes[scanned[lane]]
            split = splits[scanned[lane]]
            split.column = column
            node_weights = table[:, WEIGHT, lane]  # zero outside the node
            total_weight = -2.0 * limits[MINUS_HALF_WEIGHT, lane]
            _place_threshold(
                data, split, y[node.response], node_weights, total_weight, means[lane], min_leaf, row_space
            )
    return splits


@helper
def _group_into_scans(nodes: Array, keep_keys_together: bool) -> tuple[Array, Array]:
    """The nodes' positions in the order in which they are to be scanned, and where each scan ends in that queue.

    A scan walks every column that any of its nodes drew, so it is shortest if they all have one key. Runs of nodes with
    one key therefore fill whole scans first. The short runs that are left share scans, and none is divided.
    """
    queue = np.empty(len(nodes), np.int64)
    queued = 0
    scan_ends = np.empty(len(nodes), np.int64)
    scans = 0
    short_starts = np.empty(len(nodes), np.int64)
    short_ends = np.empty(len(nodes), np.int64)
    short_runs = 0

    start = 0
    for end in range(1, len(nodes) + 1):
        if end - start == LANES:
            for position in range(start, end):
                queue[queued] = position
                queued += 1
            scan_ends[scans] = queued
            scans += 1
            start = end
        elif end == len(nodes) or (keep_keys_together and nodes[end].key != nodes[start].key):
            short_starts[short_runs] = start
            short_ends[short_runs] = end
            short_runs += 1
            start = end

    free_lanes = 0
    for run in range(short_runs):
        run_length = short_ends[run] - short_starts[run]
        if run_length > free_lanes:
            scans += 1
            free_lanes = LANES
        for position in range(short_starts[run], short_ends[run]):
            queue[queued] = position
            queued += 1
        free_lanes -= run_length
        scan_ends[scans - 1] = queued
    return queue, scan_ends[:scans]


@helper
def _clear_limits(limits: Array) -> None:
    """Give every lane the limits of an empty one, which allow no split."""
    for lane in range(LANES):
        limits[LEAST_SPREAD, lane] = _OUT_OF_REACH
        limits[LEAST_SPREAD_AT_TIE, lane] = _OUT_OF_REACH
        limits[MINUS_HALF_WEIGHT, lane] = 0
        limits[GREATEST_SPREAD, lane] = 0
        limits[GAIN_TO_BEAT, lane] = 0


@helper
def _load_lane(table: Array, limits: Array, lane: int, y: Array, weight: Array, rows: Array, min_leaf: int) -> float:
    """Put the node with these `rows` in a lane, and return its mean. A constant response leaves the lane empty."""
    total, mean, variance = node_moments(y, weight, rows)
    if variance > NEGLIGIBLE_VARIANCE * mean * mean:
        scale = 1 / np.sqrt(variance)  # so that single precision serves for a response in any units
        for at in range(len(rows)):
            row = rows[at]
            table[row, RESPONSE, lane] = weight[row] * (y[row] - mean) * scale
            table[row, WEIGHT, lane] = weight[row]
        # One comparison of C(N − C) tests both sides. Weights are whole, so half a unit keeps it clear of rounding.
        limits[LEAST_SPREAD, lane] = (min_leaf - 0.5) * (total - min_leaf + 0.5)
        limits[MINUS_HALF_WEIGHT, lane] = -total / 2
        limits[GREATEST_SPREAD, lane] = total * total / 4
    return mean


@helper
def _scan_columns(order: Array, table: Array, limits: Array, wanted_by: Array, gains: Array) -> None:
    """Fill `gains` for each column that some lane wants, and clear `wanted_by` for the next scan.

    A column that cannot be the best of any lane that wants it may be given gains of zero.
    """
    found = np.empty(LANES, np.float32)
    columns_scanned = 0
    for column in range(len(order)):
        lane_bits = wanted_by[column]
        if lane_bits == 0:
            continue
        wanted_by[column] = 0
        columns_scanned += 1
        column_order = order[column]
        half_is_enough = lane_bits <= _FIRST_HALF

        is_promising = columns_scanned <= _UNTESTED_COLUMNS
        if not is_promising:
            if half_is_enough:
                half_scan_excess(column_order, table, limits, found)
            else:
                scan_excess(column_order, table, limits, found)
            for lane in range(LANES):
                is_wanted = (lane_bits >> lane) & 1 == 1
                is_promising |= is_wanted & (found[lane] > 0)  # `|` and `&` do not branch, as `or` and `and` do
                gains[column, lane] = 0

        if is_promising:
            if half_is_enough:
                half_scan_gain(column_order, table, limits, found)
            else:
                scan_gain(column_order, table, limits, found)
            for lane in range(LANES):
                gains[column, lane] = found[lane]
                is_wanted = (lane_bits >> lane) & 1 == 1
                if is_wanted:
                    limits[GAIN_TO_BEAT, lane] = max(limits[GAIN_TO_BEAT, lane], _MARGIN * found[lane])


@helper
def _best_column(gains: Array, lane: int, drawn: Array, tries: int) -> int:
    """The drawn column with a lane's greatest gain, or `_NO_COLUMN` if none gains. Of equals, the first drawn wins."""
    best_column = _NO_COLUMN
    best_gain = np.float32(0)
    for at in range(tries):
        column = drawn[at]
        if gains[column, lane] > best_gain:
            best_gain = gains[column, lane]
            best_column = column
    return best_column


@helper
def _place_threshold(
    data: Sorted, split: Any, y: Array, weight: Array, total_weight: float, mean: float, min_leaf: int, rows: Array
) -> None:
    """Give `split` the best threshold of its column, and its saving. `rows` is working space."""
    order = data.order[split.column]
    values = data.values[split.column]

    # List the node's rows in ascending order. A row of another node is overwritten by the next.
    count = np.uint64(0)
    for at in range(data.rows):
        row = np.uint64(order[at] & ROW_MASK)
        rows[count] = row
        count += np.uint64(weight[row] > 0)

    best_gain = 0.0
    threshold = 0.0
    left_sum = 0.0
    left_weight = 0.0
    for at in range(np.int64(count) - 1):
        row = rows[at]
        left_sum += weight[row] * (y[row] - mean)
        left_weight += weight[row]
        right_weight = total_weight - left_weight
        square = left_sum * left_sum
        if square > best_gain * left_weight * right_weight:  # multiplied out, so that only a better gain is divided
            next_row = rows[at + 1]
            if left_weight >= min_leaf and right_weight >= min_leaf and values[row] < values[next_row]:
                best_gain = square / (left_weight * right_weight)
                threshold = (np.float64(values[row]) + values[next_row]) / 2
    split.threshold = threshold
    split.saving = best_gain * total_weight
