"""The best split between bins of each of many nodes, on responses that are rounded to small integers.

The method is our own. `nodes` defines S, C, N and the gain. The search takes thirty-two nodes at a time, one to each
lane of a vector, and they share one draw of columns:

1. Round each node's responses, and pack each with its row's weight into sixteen bits.
2. Transpose them into a table by row and lane.
3. Scan the drawn columns. One addition for each row advances both S and C in all the lanes, and the gain is looked at
   only at the end of a bin.
4. Measure each node's best split on the responses as they were before rounding.

No lane reads another, so a node's answer does not depend on its neighbours in the scan.
"""

from typing import NamedTuple

import numpy as np

from macroml.arrays import Array
from macroml.kernels.jit import inlined, kernel
from macroml.kernels.simd import (
    as_bits,
    borrowing,
    convert,
    filled,
    lane_sum,
    load,
    store,
    transpose_square,
    upper_product,
    where,
)
from macroml.kernels.vectors import CACHE_LINE_BYTES, fetch, from_cache_line
from macroml.models.trees.binned_nodes import Nodes, Sample, measure_split, training_words, weights_in
from macroml.models.trees.bins import CHUNK_ROWS, NO_BIN, OFFSETS_PER_ROW, WORD, Bins
from macroml.models.trees.growth import Rules

LANES = WORD  # so that a word of rows by all the lanes is a square
_HALF_LANES = LANES // 2

# The sum of any chunk's rows must fit in the lower six bits, of the weight, and the upper ten, of the response.
WEIGHT_BITS = 6
_WEIGHT_MASK = 2**WEIGHT_BITS - 1
MOST_WEIGHT = _WEIGHT_MASK // CHUNK_ROWS  # of one row
_LARGEST_CHUNK_SUM = 2**9 - 2 - CHUNK_ROWS  # before rounding, which may move each row by one
_LARGEST_SHORT = 2**15 - 1
_LARGEST_FRACTION = 2**16 - 1  # a gain of one, in an unsigned short
_ABOVE_ANY_SUM = 2048  # added before a running sum is cut to an integer, so that it is rounded down and not to zero

# A smaller variance is lost in single precision, and is not split.
_NEGLIGIBLE_VARIANCE = 1e-10  # times the node's squared mean
_LEAST_VARIANCE = 1e-32

# The fields of `limits`. S and the imbalance U = C − N/2 are scaled to fill sixteen bits, with a gain of at most one.
_SUM_STEP = 0  # what one unit of response adds to S
_WEIGHT_STEP = 1  # what one unit of weight adds to U
_HALF_WEIGHT = 2  # N/2
_MOST_IMBALANCE = 3  # the largest size of U that leaves both sides heavy enough
_LIMIT_FIELDS = 4

_BIN_BITS = 8  # a split is its column above these bits, and its last left bin in them
_NO_SPLIT = -1
_UNTESTED_COLUMNS = 16  # whose gains are all worked out, before the best are high enough for a cheaper test to pay
_COLUMNS_AHEAD = 2  # drawn columns lie far apart in memory, so their chunks are fetched this many columns early


class Workspace(NamedTuple):
    """The arrays in which the search works."""

    packed: Array  # by lane and row: the rounded response in the upper bits, and the weight in the lower
    table: Array  # the same by row and lane
    limits: Array  # by field and lane
    best: Array  # by lane: the split that the scan found
    queue: Array  # the nodes that are to be scanned


def workspace_for(bins: Bins, most_nodes: int) -> Workspace:
    length = WORD * training_words(bins.rows + 1)  # with the row that pads a chunk
    cells = LANES * length
    shorts = from_cache_line(np.zeros(2 * cells + CACHE_LINE_BYTES, np.int16))
    return Workspace(
        packed=shorts[:cells].reshape(LANES, length),
        table=shorts[cells : 2 * cells].reshape(length, LANES),
        limits=np.zeros((_LIMIT_FIELDS, LANES), np.int16),
        best=np.zeros(LANES, np.int32),
        queue=np.zeros(most_nodes, np.int64),
    )


@kernel
def find_splits(
    bins: Bins, sample: Sample, nodes: Nodes, searched: Array, drawn: Array, rules: Rules, space: Workspace
) -> None:
    """Give each node that is listed in `searched` its best split on the `drawn` columns, if the rules allow one."""
    count = _queue_open_nodes(nodes.records, searched, rules, space.queue)
    for first in range(0, count, LANES):
        scanned = space.queue[first : min(first + LANES, count)]
        _fill_table(bins, sample, nodes, scanned, rules.leaf, space)
        _scan(bins, drawn, len(scanned), space)
        _take_splits(bins, sample, nodes, scanned, space.best)


@borrowing
def _queue_open_nodes(records: Array, searched: Array, rules: Rules, queue: Array) -> int:
    """Queue those of the `searched` nodes that may be split, and return their number."""
    count = 0
    for at in searched:
        queue[count] = at  # overwritten by the next node, unless it is counted
        count += (records[at].weight >= rules.split) & (records[at].depth < rules.depth)
    return count


@borrowing
def _fill_table(bins: Bins, sample: Sample, nodes: Nodes, scanned: Array, min_leaf: int, space: Workspace) -> None:
    """Put each `scanned` node in a lane. The other lanes allow no split."""
    store(space.limits, (_MOST_IMBALANCE, 0), filled(np.int16(-1), LANES))
    for lane in range(len(scanned)):
        _pack_lane(bins.rows, sample, nodes, scanned[lane], min_leaf, space, lane)
    for start in range(0, bins.rows, WORD):
        transpose_square(space.packed, space.table, start, WORD)


@inlined
def _pack_lane(rows: int, sample: Sample, nodes: Nodes, at: int, min_leaf: int, space: Workspace, lane: int) -> None:
    """Write a node's lane of `packed` and of `limits`, unless it is constant, so scaled that no sum can overflow."""
    node = nodes.records[at]
    mean = node.total / node.weight
    squared_errors = filled(np.float32(0), WORD)
    squared_terms = filled(np.float32(0), WORD)
    for word in range(training_words(rows)):
        weights = weights_in(sample.weight, node.tree, word, nodes.members[at, word])
        deviations = load(sample.y, (node.response, word * WORD), WORD) - mean
        terms = convert(weights, np.float32) * deviations
        squared_errors += terms * deviations
        squared_terms += terms * terms
    variance = lane_sum(squared_errors) / node.weight
    if not variance > _NEGLIGIBLE_VARIANCE * mean * mean + _LEAST_VARIANCE:
        return

    # By the Cauchy-Schwarz inequality, this scale keeps the sum of any chunk in bounds.
    scale = np.float32(_LARGEST_CHUNK_SUM) / np.sqrt(np.float32(CHUNK_ROWS) * lane_sum(squared_terms))

    # Rounding running sums carries each row's error on to a later row, so the rounded responses sum to nearly zero.
    running_sums = filled(np.float32(_ABOVE_ANY_SUM + 0.5), WORD)
    rounded_sums = filled(np.int16(_ABOVE_ANY_SUM), WORD)
    for word in range(training_words(rows)):
        weights = weights_in(sample.weight, node.tree, word, nodes.members[at, word])
        deviations = load(sample.y, (node.response, word * WORD), WORD) - mean
        running_sums += convert(weights, np.float32) * deviations * scale
        rounded_before = rounded_sums
        rounded_sums = convert(convert(running_sums, np.int32), np.int16)
        responses = rounded_sums - rounded_before
        store(space.packed, (lane, word * WORD), (responses << WEIGHT_BITS) + convert(weights, np.int16))

    # S is at most half of the responses' sizes and their sum together. Rounding adds up to one to each size.
    sum_of_sizes = node.weight * (np.sqrt(variance) * scale + np.float32(1))
    largest_sum = (sum_of_sizes + abs(lane_sum(rounded_sums - _ABOVE_ANY_SUM))) / 2
    half_step = int(np.float32(_LARGEST_SHORT) / node.weight)
    half_weight = half_step * int(node.weight)
    space.limits[_SUM_STEP, lane] = int(half_weight / largest_sum)
    space.limits[_WEIGHT_STEP, lane] = 2 * half_step
    space.limits[_HALF_WEIGHT, lane] = half_weight
    space.limits[_MOST_IMBALANCE, lane] = half_weight - 2 * half_step * min_leaf


@borrowing
def _scan(bins: Bins, drawn: Array, lanes: int, space: Workspace) -> None:
    """Where the processor's vectors are narrower than the table, half of the lanes take half of the time."""
    if lanes > _HALF_LANES:
        _scan_lanes(bins, drawn, space, LANES)
    else:
        _scan_lanes(bins, drawn, space, _HALF_LANES)


@inlined
def _scan_lanes(bins: Bins, drawn: Array, space: Workspace, width: int) -> None:
    """Leave in `best` the split of greatest gain for each of the first `width` lanes. Of equals, the first wins."""
    sum_step = load(space.limits, (_SUM_STEP, 0), width)
    weight_step = load(space.limits, (_WEIGHT_STEP, 0), width)
    half_weight = load(space.limits, (_HALF_WEIGHT, 0), width)
    most_imbalance = load(space.limits, (_MOST_IMBALANCE, 0), width)
    zeros = filled(np.int16(0), width)
    greatest_spread = convert(half_weight, np.float32) * convert(half_weight, np.float32)
    rough_greatest_spread = upper_product(half_weight, half_weight) - 1

    best_split = filled(np.int32(_NO_SPLIT), width)
    best_gain = filled(np.float32(0), width)
    rough_best_gain = filled(np.uint16(0), width)
    for position in range(len(drawn)):
        column = np.int64(drawn[position])
        column_ahead = drawn[min(position + _COLUMNS_AHEAD, len(drawn) - 1)]
        chunks_ahead = bins.first_chunk[column_ahead] - bins.first_chunk[column]

        left_sum = zeros
        imbalance = zeros - half_weight
        for chunk in range(bins.first_chunk[column], bins.first_chunk[column + 1]):
            fetch(bins.chunks, (chunk + chunks_ahead) * CHUNK_ROWS)
            packed = zeros
            for at in range(CHUNK_ROWS):
                offset = np.int64(bins.chunks[np.uint64(chunk), at])
                packed += load(space.table, (0, offset * (LANES // OFFSETS_PER_ROW)), width)
            left_sum += (packed >> WEIGHT_BITS) * sum_step
            imbalance += (packed & _WEIGHT_MASK) * weight_step
            ended = bins.bin_ended[np.uint64(chunk)]
            if ended == NO_BIN:
                continue

            # The gain is S² over the spread N²/4 − U². In upper halves of products, rounded so that a better gain is
            # never missed, most splits are seen to be no better than the best without a division.
            is_allowed = where(imbalance < 0, zeros - imbalance, imbalance) <= most_imbalance
            rough_square = upper_product(left_sum, left_sum)
            rough_spread = convert(rough_greatest_spread - upper_product(imbalance, imbalance), np.uint16)
            square_to_beat = convert(upper_product(rough_best_gain, rough_spread), np.int16)
            may_be_better = is_allowed & (rough_square >= square_to_beat)
            if position >= _UNTESTED_COLUMNS and as_bits(may_be_better) == 0:
                continue

            square = convert(left_sum, np.float32) * convert(left_sum, np.float32)
            spread = greatest_spread - convert(imbalance, np.float32) * convert(imbalance, np.float32)
            gain = square / spread
            is_better = is_allowed & (gain > best_gain)
            best_gain = where(is_better, gain, best_gain)
            best_split = where(is_better, filled(np.int32((column << _BIN_BITS) + ended), width), best_split)
            fraction = where(best_gain < 1, best_gain, 1) * _LARGEST_FRACTION
            rough_best_gain = convert(convert(fraction, np.int32), np.uint16)
    store(space.best, 0, best_split)


@borrowing
def _take_splits(bins: Bins, sample: Sample, nodes: Nodes, scanned: Array, best: Array) -> None:
    """Give each `scanned` node the split that was found for its lane."""
    length = bins.of_row.shape[1]
    for lane in range(len(scanned)):
        for row in range(0, bins.rows, CACHE_LINE_BYTES):
            fetch(bins.of_row, (best[lane] >> _BIN_BITS) * length + row)
    for lane in range(len(scanned)):
        if best[lane] != _NO_SPLIT:
            node = nodes.records[scanned[lane]]
            node.column = best[lane] >> _BIN_BITS
            node.last_left_bin = best[lane] % 2**_BIN_BITS
            measure_split(bins, sample, nodes, scanned[lane])
