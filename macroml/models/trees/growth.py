"""What the exact trees and the binned ones are both given, and what both give back."""

from typing import NamedTuple

import numpy as np

from macroml.arrays import Array

NO_BOOTSTRAP = 0  # as a block length


class Rules(NamedTuple):
    """Which nodes are split, and on which columns."""

    tries: int  # columns drawn for each split
    leaf: int  # the least weight of a leaf
    split: int  # the least weight of a node that is split, which is at least twice `leaf`
    depth: int  # the most splits on the way to a leaf


class Forest(NamedTuple):
    """A forest to be grown, and what is asked of it."""

    trees: int
    block: int  # the length of the bootstrap's blocks, or `NO_BOOTSTRAP`
    seed: int
    whole: bool  # also split the nodes that hold no query row
    credits: bool  # these two ask for those parts of the `Yield`
    pooled: bool


class Yield(NamedTuple):
    """What a forest adds up over its trees, each by response. An array that was not asked for has no query rows."""

    forecasts: Array  # by query row
    savings: Array  # of squared error, by column
    credits: Array  # by query row and column: the child's mean less the parent's, along the row's path (Saabas 2014)
    pooled: Array  # by query row and training row: the bootstrap draws in the leaves that it reaches


def empty_yield(forest: Forest, responses: int, rows: int, columns: int, queries: int) -> Yield:
    """The zeros to which a forest's trees are added."""
    return Yield(
        forecasts=np.zeros((responses, queries)),
        savings=np.zeros((responses, columns)),
        credits=np.zeros((responses, queries if forest.credits else 0, columns)),
        pooled=np.zeros((responses, queries if forest.pooled else 0, rows)),
    )


class Tally(NamedTuple):
    """What boosted trees add up, each by lane."""

    savings: Array  # of squared error, by column
    # By query row and column: the child's move less the parent's, along the row's path (Saabas 2014). It has no query
    # rows unless it is asked for.
    credits: Array
