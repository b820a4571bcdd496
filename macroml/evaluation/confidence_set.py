"""The Model Confidence Set of Hansen, Lunde and Nason (2011).

The null is that all the contenders left are equally accurate. It is tested by bootstrap, the worst contender is
eliminated, and so on until one is left. A contender's p-value is the largest of any test up to the one that eliminated
it. The set at a level holds those whose p-value is at least that level.
"""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from macroml.arrays import Array

_FEWEST_BLOCKS = 3  # that the dates must fill, for a bootstrap to tell contenders apart
# These two are in losses that are scaled to a mean of one.
_LEAST_DEVIATION = 1e-12  # keeps a difference that never varies from dividing by zero
_TWIN_TOLERANCE = 1e-9  # the mean absolute difference below which two contenders are the same


class Elimination(NamedTuple):
    contender: int
    p: float  # of the test among the contenders that were left before it went


def block_length(dates: int, horizon: int, given: int | None) -> int:
    """The bootstrap's block: the `given` length, or else the cube root of the dates, but at least the horizon."""
    return max(horizon, given or math.ceil(dates ** (1 / 3)))


@lru_cache(maxsize=8)
def bootstrap_weights(dates: int, block: int, draws: int, seed: int) -> Array:
    """For each draw of a circular block bootstrap, the weight of each date in the mean."""
    blocks = math.ceil(dates / block)
    starts = np.random.default_rng(seed).integers(dates, size=(draws, blocks, 1))
    end_to_end = (starts + np.arange(block)).reshape(draws, -1)
    picked = end_to_end[:, :dates] % dates
    # One count serves all the draws, since each draw's dates get a range of numbers of their own.
    numbered = picked + dates * np.arange(draws)[:, None]
    times_picked = np.bincount(numbered.ravel(), minlength=draws * dates).reshape(draws, dates)
    return times_picked / dates


def _deviations(centred: Array) -> Array:
    """The bootstrap standard deviation of each row of centred draws."""
    return np.maximum(np.sqrt(np.mean(centred**2, axis=-1)), _LEAST_DEVIATION)


def eliminations_by_max(means: Array, centred: Array) -> list[Elimination]:
    """The eliminations under the statistic T_max, the largest t of a contender's loss less the mean of those left.

    `means` has each contender's mean loss, and `centred` its bootstrap means less that, by contender and draw.
    """
    left = list(range(len(means)))
    eliminations = []
    while len(left) > 1:
        excess_draws = centred[left]  # a copy, which is changed in place for speed
        excess_draws -= excess_draws.mean(axis=0)
        deviations = _deviations(excess_draws)
        t = (means[left] - means[left].mean()) / deviations
        drawn_statistics = (excess_draws / deviations[:, None]).max(axis=0)
        p = float(np.mean(drawn_statistics >= t.max()))
        worst = left.pop(int(t.argmax()))
        eliminations.append(Elimination(worst, p))
    return eliminations


def eliminations_by_range(means: Array, centred: Array) -> list[Elimination]:
    """The eliminations under the statistic T_R, the largest t of the difference between two contenders' losses.

    The arguments are those of `eliminations_by_max`. The order of elimination needs no draws, so it is found first.
    The draws' maxima over pairs are then built up backwards, a contender at a time, which visits each pair once.
    """
    deviations = np.array([_deviations(centred - own) for own in centred])
    t = (means[:, None] - means) / deviations
    left = list(range(len(means)))
    statistic_at_exit = {}
    while len(left) > 1:
        largest_t = t[np.ix_(left, left)].max(axis=1)
        worst = left.pop(int(largest_t.argmax()))
        statistic_at_exit[worst] = largest_t.max()

    drawn_statistics = np.zeros(centred.shape[1])
    eliminations = []
    for contender, statistic in reversed(statistic_at_exit.items()):
        drawn_t = np.abs(centred[left] - centred[contender]) / deviations[contender, left, None]
        drawn_statistics = np.maximum(drawn_statistics, drawn_t.max(axis=0))
        eliminations.append(Elimination(contender, float(np.mean(drawn_statistics >= statistic))))
        left.append(contender)
    return eliminations[::-1]


def _first_twins(losses: Array) -> Array:
    """For each contender, the first whose losses are the same up to rounding. That may be itself."""
    twins = np.arange(losses.shape[1])
    means = losses.mean(axis=0)
    same_mean = np.abs(means[:, None] - means) < _TWIN_TOLERANCE
    for first, second in np.argwhere(np.triu(same_mean, 1)):
        if np.abs(losses[:, first] - losses[:, second]).mean() < _TWIN_TOLERANCE:
            twins[second] = min(twins[second], twins[first])
    return twins


def mcs_p_values(losses: Array, block: int, draws: int, statistic: str, seed: int) -> Array:
    """A p-value for each column of losses, by the statistic `max` or `range`.

    Identical columns share one, and at least one is 1. With fewer dates than three blocks, nothing can be told apart
    and all are 1. With no date, all are NaN.
    """
    dates, contenders = losses.shape
    if not dates:
        return np.full(contenders, np.nan)
    p_values = np.ones(contenders)
    if dates < _FEWEST_BLOCKS * block or not losses.any():
        return p_values

    losses = losses / losses.mean()
    twins = _first_twins(losses)
    distinct = np.unique(twins)
    means = losses[:, distinct].mean(axis=0)
    centred = (losses[:, distinct] - means).T @ bootstrap_weights(dates, block, draws, seed).T

    eliminate = eliminations_by_max if statistic == "max" else eliminations_by_range
    largest_so_far = 0.0
    for elimination in eliminate(means, centred):
        largest_so_far = max(largest_so_far, elimination.p)
        p_values[distinct[elimination.contender]] = largest_so_far
    return p_values[twins]
