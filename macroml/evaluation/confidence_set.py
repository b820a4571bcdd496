"""The Model Confidence Set of Hansen, Lunde and Nason (2011)."""

from collections.abc import Iterator
from functools import lru_cache

import numpy as np

from macroml.arrays import Array

_FEWEST_BLOCKS = 3
_LEAST_DEVIATION = 1e-12  # losses are scaled to a mean of one


@lru_cache(maxsize=8)
def resampling(dates: int, block: int, draws: int, seed: int) -> Array:
    """For each draw of a circular block bootstrap, the weight of each date in the mean."""
    starts = np.random.default_rng(seed).integers(dates, size=(draws, -(-dates // block), 1))
    picked = (starts + np.arange(block)).reshape(draws, -1)[:, :dates] % dates
    cells = picked + dates * np.arange(draws)[:, None]
    return np.bincount(cells.ravel(), minlength=draws * dates).reshape(draws, dates) / dates


def _deviations(centred: Array) -> Array:
    return np.maximum(np.sqrt(np.mean(centred**2, axis=-1)), _LEAST_DEVIATION)


def _by_max(means: Array, centred: Array) -> Iterator[tuple[int, float]]:
    left = list(range(len(means)))
    while len(left) > 1:
        draws = centred[left] - centred[left].mean(axis=0)
        deviations = _deviations(draws)
        t = (means[left] - means[left].mean()) / deviations
        yield left.pop(int(t.argmax())), float(np.mean((draws / deviations[:, None]).max(axis=0) >= t.max()))


def _by_range(means: Array, centred: Array) -> list[tuple[int, float]]:
    """The order of elimination needs no draws, so their maxima are built up backwards, a contender at a time."""
    deviations = np.array([_deviations(centred - row) for row in centred])
    t, left, order = (means[:, None] - means) / deviations, list(range(len(means))), []
    while len(left) > 1:
        worst = t[np.ix_(left, left)].max(axis=1)
        order.append((left.pop(int(worst.argmax())), worst.max()))
    greatest, steps = np.zeros(centred.shape[1]), []
    for out, statistic in reversed(order):
        greatest = np.maximum(
            greatest, (np.abs(centred[left] - centred[out]) / deviations[out, left, None]).max(axis=0)
        )
        steps.append((out, float(np.mean(greatest >= statistic))))
        left.append(out)
    return steps[::-1]


def _first_twins(losses: Array) -> Array:
    """For each contender, the first whose losses are the same up to rounding."""
    twins, means = np.arange(losses.shape[1]), losses.mean(axis=0)
    for first, second in zip(*np.nonzero(np.triu(np.abs(means[:, None] - means) < 1e-9, 1)), strict=True):
        if np.abs(losses[:, first] - losses[:, second]).mean() < 1e-9:
            twins[second] = min(twins[second], twins[first])
    return twins


def mcs_p_values(losses: Array, block: int, draws: int, statistic: str, seed: int) -> Array:
    """A p-value for each column. Identical columns share one, and at least one is 1.

    With fewer dates than three blocks, nothing can be told apart and all are 1. With no date, all are NaN.
    """
    if not len(losses):
        return np.full(losses.shape[1], np.nan)
    p = np.ones(losses.shape[1])
    if len(losses) < _FEWEST_BLOCKS * block or not losses.any():
        return p
    losses = losses / losses.mean()
    twins = _first_twins(losses)
    distinct = np.unique(twins)
    means = losses[:, distinct].mean(axis=0)
    centred = (losses[:, distinct] - means).T @ resampling(len(losses), block, draws, seed).T
    so_far = 0.0
    for out, step in (_by_max if statistic == "max" else _by_range)(means, centred):
        p[distinct[out]] = so_far = max(so_far, step)
    return p[twins]


def block_length(dates: int, horizon: int, given: int | None) -> int:
    return max(horizon, given or int(np.ceil(dates ** (1 / 3))))
