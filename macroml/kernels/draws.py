"""The random numbers that kernels draw.

There is no generator with a state. A draw is a function of a key and an index, so no forecast depends on what else is
computed beside it, and a tree can skip a node without changing the draws of the others. The function is SplitMix64
(Steele, Lea and Flood 2014, "Fast splittable pseudorandom number generators"), which takes three multiplications.
"""

import numpy as np

from macroml.arrays import Array
from macroml.kernels.jit import helper, kernel, uncached

# The constants of SplitMix64: the step between its states, and the multipliers that scramble a state.
_STATE_STEP = np.uint64(0x9E3779B97F4A7C15)
_FIRST_MULTIPLIER = np.uint64(0xBF58476D1CE4E5B9)
_SECOND_MULTIPLIER = np.uint64(0x94D049BB133111EB)


@uncached
def subkey(key: int, index: int) -> int:
    """The `index`-th output of SplitMix64 started at `key`, cut to 63 bits so that it is never negative."""
    bits = np.uint64(key) + np.uint64(index + 1) * _STATE_STEP
    bits ^= bits >> np.uint64(30)
    bits *= _FIRST_MULTIPLIER
    bits ^= bits >> np.uint64(27)
    bits *= _SECOND_MULTIPLIER
    bits ^= bits >> np.uint64(31)
    return np.int64(bits >> np.uint64(1))  # type: ignore[return-value]


@helper
def draw_below(key: int, index: int, bound: int) -> int:
    """A uniform draw from 0 to `bound` − 1. It scales 32 random bits, which saves the division of a remainder."""
    top_32_bits = subkey(key, index) >> 31
    return (top_32_bits * bound) >> 32


@kernel
def draw_columns(key: int, pool: Array, count: int) -> None:
    """Fill `pool` with its own positions, the first `count` being a random sample in random order.

    This is a Fisher-Yates shuffle that stops after `count` swaps.
    """
    for at in range(len(pool)):
        pool[at] = at
    for at in range(count):
        other = at + draw_below(key, at, len(pool) - at)
        pool[at], pool[other] = pool[other], pool[at]


@kernel
def bootstrap(key: int, rows: Array, block: int, weight: Array) -> None:
    """Draw as many of `rows` as there are, with replacement, and add one to a row's `weight` each time it is drawn.

    They are drawn in stretches of `block` rows, which wrap round from the last row to the first: the circular block
    bootstrap (Politis and Romano 1992). A `block` of one is the ordinary bootstrap.
    """
    count = len(rows)
    for drawn in range(0, count, block):
        start = draw_below(key, drawn, count)
        length = min(block, count - drawn)
        for at in range(start, start + length):
            wrapped = at if at < count else at - count
            weight[rows[wrapped]] += 1
