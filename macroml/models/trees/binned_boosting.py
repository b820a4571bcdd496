"""Squared-loss boosting of binned trees, each grown best first, as in `exact_boosting`.

The trees of all live lanes grow in step. At each turn every tree splits its best leaf, and all the new leaves share one
draw of columns, so that they fill the scans of `binned_splits`. A lane's number is both its tree and its response, and
each lane has a stretch of the nodes for its leaves.
"""

from typing import NamedTuple

import numpy as np

from macroml.arrays import Array
from macroml.kernels.draws import draw_columns, subkey
from macroml.kernels.jit import kernel
from macroml.kernels.lanes import Lanes
from macroml.kernels.simd import as_mask, borrowing, filled, lane_sum, load, store, where
from macroml.models.trees.binned_nodes import (
    Nodes,
    Sample,
    add_to_queries,
    make_child,
    mean_of,
    plant_root,
    room_for_nodes,
)
from macroml.models.trees.binned_splits import Workspace, find_splits, workspace_for
from macroml.models.trees.bins import WORD, Bins
from macroml.models.trees.growth import Rules, Tally


class _Trees(NamedTuple):
    """The arrays in which one tree grows for each lane."""

    most_leaves: int  # in a tree
    leaves: Nodes  # those of a lane start at `lane × most_leaves`
    leaf_counts: Array  # by lane; zero if it is not live
    new_leaves: Array  # the places of those that have not been searched yet
    shuffled: Array  # the columns
    search: Workspace


def boost_trees(
    bins: Bins, rules: Rules, leaves: int, seed: int, tally: Tally, lanes: Lanes, start: int, stop: Array, errors: Array
) -> None:
    """Take each lane from step `start` to its own `stop`, and write its held-out `errors` after each step."""
    lane_count, length = lanes.residual.shape
    most_leaves = min(leaves, max(bins.rows // rules.leaf, 1))
    trees = _Trees(
        most_leaves=most_leaves,
        leaves=room_for_nodes(lane_count * most_leaves, bins),
        leaf_counts=np.zeros(lane_count, np.int64),
        new_leaves=np.zeros(2 * lane_count, np.int64),
        shuffled=np.empty(len(bins.of_row), np.uint32),
        search=workspace_for(bins, 2 * lane_count),
    )
    sample = Sample(bins.padded(lanes.residual, np.float32), bins.padded(lanes.weight, np.uint8))
    held_out = bins.padded(lanes.held_out, np.float32)
    _boost(bins, sample, held_out, lanes.rate, rules, seed, start, stop, trees, tally, errors)
    lanes.residual[:] = sample.y[:, :length]


@kernel
def _boost(
    bins: Bins,
    sample: Sample,
    held_out: Array,
    rates: Array,
    rules: Rules,
    seed: int,
    start: int,
    stop: Array,
    trees: _Trees,
    tally: Tally,
    errors: Array,
) -> None:
    """The steps of `boost_trees`, on the residuals in `sample`."""
    drawn = trees.shuffled[: rules.tries]
    for step in range(start, errors.shape[1]):
        new_count = _plant_trees(bins, sample, step, stop, trees)
        if new_count == 0:
            break
        for turn in range(trees.most_leaves - 1):
            draw_columns(subkey(subkey(seed, step), turn), trees.shuffled, rules.tries)
            find_splits(bins, sample, trees.leaves, trees.new_leaves[:new_count], drawn, rules, trees.search)
            new_count = _split_best_leaves(bins, rates, trees, tally)
            if new_count == 0:
                break
        _take_off_residuals(sample.y, held_out, rates, trees, errors[:, step])


@borrowing
def _plant_trees(bins: Bins, sample: Sample, step: int, stop: Array, trees: _Trees) -> int:
    """Give each lane that is live at this step a root, and return their number."""
    count = 0
    for lane in range(len(stop)):
        trees.leaf_counts[lane] = 0
        if step < stop[lane]:
            root = lane * trees.most_leaves
            plant_root(bins, sample, trees.leaves, root, lane, lane)
            trees.leaf_counts[lane] = 1
            trees.new_leaves[count] = root
            count += 1
    return count


@borrowing
def _split_best_leaves(bins: Bins, rates: Array, trees: _Trees, tally: Tally) -> int:
    """In each tree, split the leaf that saves the most, if it saves anything. Return the number of new leaves."""
    leaves = trees.leaves
    count = 0
    for lane in range(len(rates)):
        first = lane * trees.most_leaves
        end = first + trees.leaf_counts[lane]
        best = first
        for other in range(first + 1, end):
            if leaves.records[other].saving > leaves.records[best].saving:
                best = other
        parent = leaves.records[best]
        if end == first or parent.saving == 0:
            continue

        column = parent.column
        parent_mean = mean_of(parent)
        tally.savings[lane, column] += parent.saving
        trees.leaf_counts[lane] += 1
        for child in (end, best):  # the right child is added at the end, and then the left takes its parent's place
            make_child(bins, leaves, best, child == best, leaves, child)
            trees.new_leaves[count] = child
            count += 1
            if tally.credits.size > 0:
                change = rates[lane] * (mean_of(leaves.records[child]) - parent_mean)
                add_to_queries(tally.credits[lane, :, column], change, leaves.members, child, bins.rows)
    return count


@borrowing
def _take_off_residuals(residual: Array, held_out: Array, rates: Array, trees: _Trees, errors: Array) -> None:
    """Take the rate times each leaf's mean off the residuals of all its rows, and write each live lane's error."""
    members = trees.leaves.members
    for lane in range(len(rates)):
        if trees.leaf_counts[lane] == 0:
            continue
        first = lane * trees.most_leaves
        for leaf in range(first, first + trees.leaf_counts[lane]):
            move = rates[lane] * mean_of(trees.leaves.records[leaf])
            for word in range(members.shape[1]):
                before = load(residual, (lane, word * WORD), WORD)
                store(residual, (lane, word * WORD), where(as_mask(members[leaf, word]), before - move, before))

        squares = filled(np.float32(0), WORD)
        for start in range(0, residual.shape[1], WORD):
            scored = load(residual, (lane, start), WORD) * load(held_out, (lane, start), WORD)
            squares += scored * scored
        errors[lane] = lane_sum(squares)
