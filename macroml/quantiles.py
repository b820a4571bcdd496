"""The grid of quantiles that models give and scores use."""

import re
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from macroml.arrays import Array

PERCENTS = tuple(range(5, 100, 5))
TAUS = np.array(PERCENTS) / 100


def column_of(percent: int) -> str:
    return f"q{percent:02}"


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


def percents_in(columns: Iterable[str]) -> list[int]:
    return sorted(int(name[1:]) for name in columns if re.fullmatch(r"q(?!00)\d\d", name))
