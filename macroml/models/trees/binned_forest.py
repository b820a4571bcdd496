"""A random forest of binned trees, grown only along the paths of its query rows, as in `exact_forest`.

The trees grow in bands. The trees of a band, for all the responses, grow together a level at a time and share their
draws of columns, so that their nodes fill the scans of `binned_splits`. Neighbouring bands take disjoint parts of one
shuffle, so that the forest still tries each column about equally often.
"""

import math
from typing import NamedTuple

import numpy as np

from macroml.arrays import Array
from macroml.kernels.draws import bootstrap, draw_below, draw_columns, subkey
from macroml.kernels.jit import kernel
from macroml.kernels.simd import borrowing, convert, filled, lane_sum, load, store, where
from macroml.models.trees.binned_nodes import (
    NO_ROW,
    Nodes,
    Sample,
    add_to_queries,
    make_child,
    mean_of,
    next_member,
    plant_root,
    room_for_nodes,
)
from macroml.models.trees.binned_splits import LANES, MOST_WEIGHT, Workspace, find_splits, workspace_for
from macroml.models.trees.bins import WORD, Bins
from macroml.models.trees.growth import NO_BOOTSTRAP, Forest, Rules, Yield, empty_yield

_RESPONSES_AT_ONCE = 32  # this bounds the memory

# With few columns to a draw, the draws differ more and a scan costs less, so there are more bands.
_FEW_TRIES = 100
_BANDS_WITH_FEW_TRIES = 24
_FEWEST_BANDS = 6


class _Known(NamedTuple):
    """The rows in which each response is observed."""

    mask: Array  # by response and row, as ones and zeros
    rows: Array  # by response: those rows, and then the others
    counts: Array  # by response


class _Room(NamedTuple):
    """The arrays in which a band grows."""

    level: Nodes
    next_level: Nodes
    places: Array  # 0, 1, 2 and so on, for every node of a level
    shuffled: Array  # the columns
    draws: Array  # by row: how often one tree drew it
    search: Workspace


def grow_forest(bins: Bins, responses: Array, rules: Rules, forest: Forest) -> Yield:
    """Grow a forest for each column of `responses`, which has NaN in the rows that it must not use.

    The forecasts, savings and credits are means over the trees, and the pooled draws are sums.
    """
    observed = np.isfinite(responses.T)
    counts = observed.sum(axis=1)
    # Single precision serves for a response in any units, and beside any outlier, if it is measured from its median.
    medians = np.sort(responses.T, axis=1)[np.arange(len(counts)), counts // 2, None]
    deviations = np.where(observed, responses.T - medians, 0)
    scales = np.abs(deviations).max(axis=1, keepdims=True)
    scales[scales == 0] = 1
    y = bins.padded(deviations / scales, np.float32)
    known = _Known(bins.padded(observed, np.uint8), np.argsort(~observed, axis=1, kind="stable").copy(), counts)

    fewest_bands = _BANDS_WITH_FEW_TRIES if rules.tries < _FEW_TRIES else _FEWEST_BANDS
    bands = min(max(math.ceil(forest.trees / LANES), fewest_bands), forest.trees)
    trees_at_once = math.ceil(forest.trees / bands) * min(len(y), _RESPONSES_AT_ONCE)
    weight = np.zeros((trees_at_once, y.shape[1]), np.uint8)
    room = _room_for(bins, trees_at_once, rules, forest)

    sums = empty_yield(forest, len(y), bins.rows, len(bins.of_row), bins.queries)
    for first in range(0, len(y), _RESPONSES_AT_ONCE):
        batch = slice(first, first + _RESPONSES_AT_ONCE)
        batch_known = _Known(*(array[batch] for array in known))
        batch_sums = Yield(*(array[batch] for array in sums))
        _grow(bins, Sample(y[batch], weight), batch_known, rules, forest, bands, room, batch_sums)

    return Yield(
        forecasts=medians + scales * sums.forecasts / forest.trees,
        savings=scales**2 * sums.savings / forest.trees,
        credits=scales[:, :, None] * sums.credits / forest.trees,
        pooled=sums.pooled,
    )


def _room_for(bins: Bins, trees: int, rules: Rules, forest: Forest) -> _Room:
    most_leaves = max(bins.rows // rules.leaf, 1)
    most_in_level = most_leaves if forest.whole else min(most_leaves, max(bins.queries, 1))
    most_nodes = trees * most_in_level + 1  # a child is made before it is known to be needed
    columns, length = bins.of_row.shape
    return _Room(
        level=room_for_nodes(most_nodes, bins),
        next_level=room_for_nodes(most_nodes, bins),
        places=np.arange(most_nodes),
        shuffled=np.empty(columns, np.uint32),
        draws=np.empty(length, np.uint8),
        search=workspace_for(bins, most_nodes),
    )


@kernel
def _grow(
    bins: Bins, sample: Sample, known: _Known, rules: Rules, forest: Forest, bands: int, room: _Room, sums: Yield
) -> None:
    """Grow all the trees of each response of the `sample`, and add them to `sums`."""
    parts_per_shuffle = len(bins.of_row) // rules.tries
    for band in range(bands):
        level = room.level
        next_level = room.next_level
        count = 0
        for tree in range(band, forest.trees, bands):
            _plant_trees(bins, sample, known, subkey(forest.seed, tree), forest.block, room.draws, level, count)
            count += len(sample.y)

        shuffle_key = subkey(forest.seed, -2 - band // parts_per_shuffle)  # negative, to differ from the trees' keys
        first_drawn = band % parts_per_shuffle * rules.tries
        drawn = room.shuffled[first_drawn : first_drawn + rules.tries]
        while count > 0:
            draw_columns(subkey(shuffle_key, level.records[0].depth), room.shuffled, first_drawn + rules.tries)
            find_splits(bins, sample, level, room.places[:count], drawn, rules, room.search)
            count = _split_level(bins, sample.weight, level, count, forest.whole, next_level, sums)
            level, next_level = next_level, level


@borrowing
def _plant_trees(
    bins: Bins, sample: Sample, known: _Known, key: int, block: int, draws: Array, roots: Nodes, first: int
) -> None:
    """Draw one tree's sample for each response, and make their roots. Trees and roots are numbered from `first`."""
    if block == 1:
        _clear(draws)
        for index in range(bins.rows):
            draws[np.uint64(draw_below(key, index, bins.rows))] += 1

    for response in range(len(sample.y)):
        tree = first + response
        weight = sample.weight[tree]
        if block == 1:
            keep_known_draws(key, draws, bins.rows, known.mask[response], known.counts[response], weight)
        elif block == NO_BOOTSTRAP:
            for start in range(0, len(weight), WORD):
                store(weight, start, load(known.mask, (response, start), WORD))
        else:
            _clear(weight)
            bootstrap(key, known.rows[response, : known.counts[response]], block, weight)

        for start in range(0, bins.rows, WORD):
            weights = load(weight, start, WORD)
            store(weight, start, where(weights < MOST_WEIGHT, weights, MOST_WEIGHT))
        plant_root(bins, sample, roots, tree, tree, response)


@borrowing
def _clear(weight: Array) -> None:
    for start in range(0, len(weight), WORD):
        store(weight, start, filled(np.uint8(0), WORD))


@borrowing
def keep_known_draws(key: int, draws: Array, rows: int, is_known: Array, known_count: int, weight: Array) -> None:
    """Fill `weight` with a bootstrap sample of the known rows: the first `known_count` of the key's draws to hit one.

    `draws` counts the key's first `rows` draws, for all the responses. Only a few must be added or taken back.
    """
    hits = filled(np.int16(0), WORD)
    for start in range(0, rows, WORD):
        weights = load(draws, start, WORD) * load(is_known, start, WORD)
        store(weight, start, weights)
        hits += convert(weights, np.int16)

    missing = known_count - lane_sum(hits)
    step = 1 if missing > 0 else -1
    index = rows if missing > 0 else rows - 1
    while missing != 0:
        row = draw_below(key, index, rows)
        weight[row] += step * is_known[row]
        missing -= step * is_known[row]
        index += step


@borrowing
def _split_level(bins: Bins, weight: Array, level: Nodes, count: int, whole: bool, children: Nodes, sums: Yield) -> int:
    """Split the nodes of a level, and return the number of children kept. A node that saves nothing is a leaf."""
    kept = 0
    for at in range(count):
        node = level.records[at]
        if node.saving == 0:
            add_to_queries(sums.forecasts[node.response], mean_of(node), level.members, at, bins.rows)
            if sums.pooled.size > 0:
                _pool_leaf(sums.pooled[node.response], weight[node.tree], level.members, at)
            continue

        sums.savings[node.response, node.column] += node.saving
        for side in range(2):
            make_child(bins, level, at, side == 0, children, kept)
            if sums.credits.size > 0:
                change = mean_of(children.records[kept]) - mean_of(node)
                add_to_queries(sums.credits[node.response, :, node.column], change, children.members, kept, bins.rows)
            holds_query = next_member(children.members, kept, bins.rows) != NO_ROW
            kept += holds_query | whole
    return kept


@borrowing
def _pool_leaf(pooled: Array, weight: Array, members: Array, at: int) -> None:
    """Add the bootstrap draws in the leaf `at` to the pool of each query row in it."""
    rows = pooled.shape[1]
    query_row = next_member(members, at, rows)
    while query_row != NO_ROW:
        row = next_member(members, at, 0)
        while row < rows:
            pooled[query_row - rows, row] += weight[row]
            row = next_member(members, at, row + 1)
        query_row = next_member(members, at, query_row + 1)
