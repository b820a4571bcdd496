"""The regressors as the binned trees read them: each column cut into bins of neighbouring values.

A split sends the bins up to some bin to the left. A bin has at most fifteen rows, unless they all have one value, and
equal values are never parted. The first and the last bin are half as large, since the best split is often near an end.
Bins are smaller where that costs little: in a short sample, and in a narrow set. A query row takes the nearest bin.

The bins are held in two ways. `of_row` says which side of a split each row takes. The scan instead needs each bin's
rows, and reads them from chunks. Every chunk is stored at full length, so that adding up its rows is a fixed run of
instructions with no test. A bin is one chunk, or several if it is a long run of one value.
"""

import math
from typing import NamedTuple

import numpy as np

from macroml.arrays import Array
from macroml.kernels.jit import kernel
from macroml.kernels.simd import borrowing
from macroml.models.trees.nodes import ROW_MASK, TIE, Sorted

WORD = 32  # rows to a vector, and to a word of a node's `members`
CHUNK_ROWS = 15
# A row is stored as eight times its number. A processor can multiply an index by up to eight as it loads, so this
# reaches a row of the scan's table, of 64 bytes, without a separate multiplication.
OFFSETS_PER_ROW = 8
NO_BIN = 255

# Two neighbouring bins together have more rows than one may, so with these limits a bin's number is below `NO_BIN`.
MAX_ROWS = 2000
_MOST_BINS = 120

_FEWEST_BINS = 30
_BINS_TO_A_DRAW = 1024  # of all the drawn columns together, which take less time than the rest of a node's work


class Bins(NamedTuple):
    """Each column's bins."""

    of_row: Array  # by column and row: the training rows, the query rows, and padding up to a whole `WORD`
    chunks: Array  # by chunk: its rows times `OFFSETS_PER_ROW`, padded with the row past the last, which weighs nothing
    bin_ended: Array  # by chunk: the bin that ends with it, or `NO_BIN`
    first_chunk: Array  # by column. A last entry holds the number of chunks.
    rows: int  # the number of training rows
    queries: int  # and of query rows

    def padded(self, values: Array, dtype: type) -> Array:
        """A copy of an array whose last axis is the row, with zeros up to the length of `of_row`."""
        copy: Array = np.zeros((len(values), self.of_row.shape[1]), dtype)
        copy[:, : values.shape[1]] = values
        return copy


def cut_into_bins(data: Sorted, tries: int) -> Bins:
    """The bins of the sorted columns, for trees that draw `tries` columns for each split."""
    columns, length = data.values.shape
    wanted_bins = min(max(_BINS_TO_A_DRAW // tries, _FEWEST_BINS), _MOST_BINS)
    bin_rows = min(math.ceil(data.rows / wanted_bins), CHUNK_ROWS)

    ends = np.zeros((columns, NO_BIN), np.int16)
    first_chunk = np.zeros(columns + 1, np.int64)
    _find_ends(data, bin_rows, ends, first_chunk)

    chunk_count = first_chunk[-1]
    bins = Bins(
        of_row=np.zeros((columns, WORD * math.ceil(length / WORD)), np.uint8),
        chunks=np.full((chunk_count, CHUNK_ROWS), data.rows * OFFSETS_PER_ROW, np.uint16),
        bin_ended=np.full(chunk_count, NO_BIN, np.uint8),
        first_chunk=first_chunk,
        rows=data.rows,
        queries=length - data.rows,
    )
    _fill_bins(data, ends, bins)
    return bins


@kernel
def _find_ends(data: Sorted, bin_rows: int, ends: Array, first_chunk: Array) -> None:
    """Write into `ends`, by column, the position in the order after each bin but the last, and count the chunks."""
    edge_rows = (bin_rows + 1) // 2
    last_start = data.rows - edge_rows
    for column in range(len(ends)):
        order = data.order[column]
        chunk_count = 0
        start = 0
        for number in range(NO_BIN):
            if start >= last_start:
                break
            most_rows = bin_rows if number > 0 else edge_rows
            end = _change_of_value(order, start, min(start + most_rows, last_start))
            if end == data.rows:
                break
            ends[column, number] = end
            chunk_count += (end - start + CHUNK_ROWS - 1) // CHUNK_ROWS
            start = end
        first_chunk[column + 1] = first_chunk[column] + chunk_count


@borrowing
def _change_of_value(order: Array, start: int, furthest: int) -> int:
    """The last position after `start` and up to `furthest` at which the value changes, or else the first beyond."""
    end = furthest
    while end > start and order[end - 1] & TIE:
        end -= 1
    if end > start:
        return end
    end = furthest
    while order[end - 1] & TIE:
        end += 1
    return end


@kernel
def _fill_bins(data: Sorted, ends: Array, bins: Bins) -> None:
    """Give every row its bin, and list the rows of each bin but the last, after which no split can follow."""
    offsets = bins.chunks.reshape(-1)
    for column in range(len(ends)):
        order = data.order[column]
        values = data.values[column]
        bin_of_row = bins.of_row[column]
        chunk = bins.first_chunk[column]
        number = 0
        start = 0
        while ends[column, number] > 0:
            end = ends[column, number]
            shift = chunk * CHUNK_ROWS - start
            for position in range(start, end):
                row = np.uint64(order[np.uint64(position)] & ROW_MASK)
                bin_of_row[row] = number
                offsets[np.uint64(position + shift)] = row * np.uint64(OFFSETS_PER_ROW)
            chunk += (end - start + CHUNK_ROWS - 1) // CHUNK_ROWS
            bins.bin_ended[chunk - 1] = number

            border = (np.float64(values[order[end - 1] & ROW_MASK]) + values[order[end] & ROW_MASK]) / 2
            for query_row in range(data.rows, len(values)):
                bin_of_row[np.uint64(query_row)] += values[np.uint64(query_row)] > border
            number += 1
            start = end

        for position in range(start, data.rows):
            bin_of_row[order[position] & ROW_MASK] = number
