"""The circular block bootstrap of a mean, and what a test must allow for when the blocks are few."""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy import special

from macroml.arrays import Array
from macroml.evaluation.variance import FEWEST_TO_JUDGE

_FEWEST_BLOCKS = 3  # that the dates must fill
_FREEDOM_PER_BLOCK = 1.5  # of a variance with Bartlett's weights, which is what the bootstrap's variance is


class Bootstrap(NamedTuple):
    """The bootstrap for so many dates, of forecasts of which `overlap` in a row share a shock."""

    dates: int
    overlap: int
    block: int
    draws: int
    seed: int

    @classmethod
    def of(cls, dates: int, overlap: int, *, block: int | None, draws: int, seed: int) -> "Bootstrap":
        """Unless `block` is given, it is the cube root of the dates. It is never shorter than the overlap."""
        length = block or math.ceil(dates ** (1 / 3))
        return cls(dates, overlap, max(overlap, length), draws, seed)

    @property
    def has_enough_dates(self) -> bool:
        return self.dates >= max(FEWEST_TO_JUDGE, _FEWEST_BLOCKS * self.block)

    @property
    def weights(self) -> Array:
        """For each draw, the weight of each date in the mean."""
        return _weights(self.dates, self.block, self.draws, self.seed)

    def normal_score(self, t: float) -> float:
        """What a mean over its bootstrap deviation would be, had the deviation been known. Compare this with the draws.

        The bootstrap's variance is too small, since blocks cut overlapping errors apart and are centred on the sample's
        own mean. It is also noisy, so that the ratio has Student's tails where the draws have the normal's.
        """
        share_after_cutting = 1 - (self.overlap**2 - 1) / (3 * self.overlap * self.block)
        share_after_centring = 1 - self.block / self.dates
        unbiased_t = t * math.sqrt(share_after_cutting * share_after_centring)
        freedom = _FREEDOM_PER_BLOCK * (self.dates / self.block - 1)
        return -float(special.ndtri(special.stdtr(freedom, -unbiased_t)))


@lru_cache(maxsize=8)
def _weights(dates: int, block: int, draws: int, seed: int) -> Array:
    blocks = math.ceil(dates / block)
    starts = np.random.default_rng(seed).integers(dates, size=(draws, blocks, 1))
    end_to_end = (starts + np.arange(block)).reshape(draws, -1)
    picked = end_to_end[:, :dates] % dates
    # One count serves all the draws, since each draw's dates get a range of numbers of their own.
    numbered = picked + dates * np.arange(draws)[:, None]
    times_picked = np.bincount(numbered.ravel(), minlength=draws * dates).reshape(draws, dates)
    return times_picked / dates
