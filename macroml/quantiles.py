"""The grid of quantiles that models give and scores use."""

import re
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from macroml.arrays import Array

PERCENTS = tuple(range(5, 100, 5))
TAUS = np.array(PERCENTS) / 100
_COLUMN = re.compile(r"q(?!00)\d\d|q\d\d?\.\d+")


def column_of(percent: float) -> str:
    """The name of a quantile's column, such as q05 or q97.5."""
    percent = round(percent, 6)
    return f"q{int(percent):02}" if percent % 1 == 0 else f"q{percent:g}"


def regridded(quantiles: Array, own: Array, wanted: Array) -> Array:
    """From the levels `own` in the last axis to others, by straight lines in normal scores. Exact for a normal."""
    from scipy.special import ndtri

    have, want = ndtri(own), ndtri(wanted)
    left = np.clip(np.searchsorted(have, want + 1e-9) - 1, 0, len(have) - 2)
    share = np.round((want - have[left]) / (have[left + 1] - have[left]), 9)
    return quantiles[..., left] * (1 - share) + quantiles[..., left + 1] * share


def as_columns(rows: Sequence[Any]) -> dict[str, Array]:
    """Each row's list of quantiles, or None, as a column for each."""
    table = np.full((len(rows), len(PERCENTS)), np.nan)
    for at, row in enumerate(rows):
        if row is not None:
            table[at] = row
    return dict(zip(map(column_of, PERCENTS), table.T, strict=True))


def percents_in(columns: Iterable[str]) -> list[float]:
    """The levels, in percent and in order, of the columns that `column_of` could have named."""
    numbers = [name[1:] for name in columns if _COLUMN.fullmatch(name)]
    return sorted(float(number) if "." in number else int(number) for number in numbers)
