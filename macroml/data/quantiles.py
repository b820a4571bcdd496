"""The grid of quantiles that models give and scores use."""

import re
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from macroml.arrays import Array

PERCENTS = tuple(range(5, 100, 5))  # the levels of the grid: 5%, 10%, .., 95%
TAUS = np.array(PERCENTS) / 100  # the same levels as probabilities

_COLUMN = re.compile(r"q(?!00)\d\d|q\d\d?\.\d+")  # q05 or q97.5
_NAME_DECIMALS = 6  # of the percent in a column's name

# A wanted level that is on the grid, but for rounding error, gets exactly that grid point's quantile.
_SCORE_SLACK = 1e-9
_WEIGHT_DECIMALS = 9


def column_of(percent: float) -> str:
    """The name of a quantile's column, such as q05 or q97.5."""
    percent = round(percent, _NAME_DECIMALS)
    if percent % 1 == 0:
        return f"q{int(percent):02}"
    return f"q{percent:g}"


def regridded(quantiles: Array, own: Array, wanted: Array) -> Array:
    """The quantiles at the levels `wanted`, from those at the levels `own` in the last axis.

    They are interpolated, or extrapolated, along straight lines in normal scores. That is exact for a normal.
    """
    from scipy.special import ndtri

    own_scores = ndtri(own)
    wanted_scores = ndtri(wanted)
    below = np.searchsorted(own_scores, wanted_scores + _SCORE_SLACK) - 1
    left = np.clip(below, 0, len(own_scores) - 2)
    right = left + 1
    right_weight = (wanted_scores - own_scores[left]) / (own_scores[right] - own_scores[left])
    right_weight = np.round(right_weight, _WEIGHT_DECIMALS)
    return quantiles[..., left] * (1 - right_weight) + quantiles[..., right] * right_weight


def as_columns(rows: Sequence[Any]) -> dict[str, Array]:
    """A named column for each level of the grid, from each row's list of quantiles. A row of None is missing."""
    table = np.full((len(rows), len(PERCENTS)), np.nan)
    for position, row in enumerate(rows):
        if row is not None:
            table[position] = row
    names = [column_of(percent) for percent in PERCENTS]
    return dict(zip(names, table.T, strict=True))


def percents_in(columns: Iterable[str]) -> list[float]:
    """The levels, in percent and in order, of the columns that `column_of` could have named."""
    numbers = [name.removeprefix("q") for name in columns if _COLUMN.fullmatch(name)]
    percents = [float(number) if "." in number else int(number) for number in numbers]
    return sorted(percents)
