"""The Model Confidence Set of Hansen, Lunde and Nason (2011).

The null is that all the contenders left are equally accurate. It is tested by bootstrap, the worst contender is
eliminated, and so on until one is left. A contender's p-value is the largest of any test up to the one that eliminated
it. The set at a level holds those whose p-value is at least that level.
"""

from typing import NamedTuple

import numpy as np

from macroml.arrays import Array
from macroml.evaluation.bootstrap import Bootstrap

_NOISE_PER_TIER = 5  # how many times as much the losses of one tier vary as those of the tier below
# These two are in losses that are scaled to a mean of one.
_LEAST_DEVIATION = 1e-12  # keeps a difference that never varies from dividing by zero
_TWIN_TOLERANCE = 1e-9  # the mean absolute difference below which two contenders are the same


class Elimination(NamedTuple):
    contender: int
    p: float  # of the test among the contenders that were left before it went


def _deviations(centred: Array) -> Array:
    """The bootstrap standard deviation of each row of centred draws."""
    return np.maximum(np.sqrt(np.mean(centred**2, axis=-1)), _LEAST_DEVIATION)


def _eliminations_by_max(means: Array, centred: Array, bootstrap: Bootstrap) -> list[Elimination]:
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
        drawn_t = excess_draws / deviations[:, None]
        # Each draw counts with both signs. Losses are skewed to the right, but a mean over its own deviation is not.
        drawn_statistics = np.concatenate([drawn_t.max(axis=0), -drawn_t.min(axis=0)])
        p = float(np.mean(drawn_statistics >= bootstrap.normal_score(t.max())))
        worst = left.pop(int(t.argmax()))
        eliminations.append(Elimination(worst, p))
    return eliminations


def _eliminations_by_range(means: Array, centred: Array, bootstrap: Bootstrap) -> list[Elimination]:
    """The eliminations under the statistic T_R, the largest t of the difference between two contenders' losses.

    The arguments are those of `_eliminations_by_max`. The order of elimination needs no draws, so it is found first.
    The draws' maxima over pairs are then built up backwards, a contender at a time, which visits each pair once.
    """
    deviations = np.array([_deviations(centred - own) for own in centred])
    t = (means[:, None] - means) / deviations
    left = list(range(len(means)))
    statistic_at_exit = {}
    while len(left) > 1:
        largest_t = t[np.ix_(left, left)].max(axis=1)
        worst = left.pop(int(largest_t.argmax()))
        statistic_at_exit[worst] = bootstrap.normal_score(largest_t.max())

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


def _p_values(losses: Array, bootstrap: Bootstrap, statistic: str) -> Array:
    """The p-values of one set, in which identical columns of losses share one."""
    p_values = np.ones(losses.shape[1])
    if not losses.any():
        return p_values

    losses = losses / losses.mean()
    twins = _first_twins(losses)
    distinct = np.unique(twins)
    means = losses[:, distinct].mean(axis=0)
    centred = (losses[:, distinct] - means).T @ bootstrap.weights.T

    eliminate = _eliminations_by_max if statistic == "max" else _eliminations_by_range
    largest_so_far = 0.0
    for elimination in eliminate(means, centred, bootstrap):
        largest_so_far = max(largest_so_far, elimination.p)
        p_values[distinct[elimination.contender]] = largest_so_far
    return p_values[twins]


def _tiers(losses: Array) -> Array:
    """For each contender, by how many powers of `_NOISE_PER_TIER` its losses vary more than the best one's."""
    spreads = losses.std(axis=0)
    spread_of_best = spreads[losses.mean(axis=0).argmin()]
    if spread_of_best == 0:
        return np.zeros(len(spreads))
    ratios = np.maximum(spreads / spread_of_best, 1)
    return np.floor(np.log(ratios) / np.log(_NOISE_PER_TIER))


def mcs_p_values(losses: Array, bootstrap: Bootstrap, statistic: str) -> Array:
    """A p-value for each column of losses, by the statistic `max` or `range`. With too few dates, all are NaN.

    One wild forecast makes its contender too noisy to eliminate, and under `max` nobody can go before it does. So a
    contender is tested among those of its own tier of noise and below. Usually all are in one tier.
    """
    p_values = np.full(losses.shape[1], np.nan)
    if not bootstrap.has_enough_dates:
        return p_values
    tiers = _tiers(losses)
    for tier in np.unique(tiers)[::-1]:
        rivals = tiers <= tier
        p_values[rivals] = _p_values(losses[:, rivals], bootstrap, statistic)
    return p_values
