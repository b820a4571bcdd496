"""Whether two versions of a series are on different bases, and the factor that chains them.

A new base year, or a new unit, multiplies every figure by about the same number. A revision moves only recent figures,
or moves them unevenly, or adds the same amount to all, as a new definition of a rate does.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

from macroml.arrays import Array

_RECENT_PERIODS = 24  # the last that both versions have give the factor, since new weights make the ratio drift
FEWEST_PERIODS = 4  # that two versions must share
_USUAL_SHARE = 0.8  # of the periods, that must agree; the newest few may have been revised as well
_LEAST_CHANGE = 0.02  # in logs
_STEADINESS = 3  # how many times the change must exceed the scatter around it
_MOST_SCATTER = 0.2  # as a share of the level; with more, the versions are different things, whatever their ratio
_LEAST_EXACT_CHANGE = 0.005  # a smaller change than the least still counts where little but rounding blurs it
_EXACT_STEADINESS = 20
_LEAST_SHARE_OF_CHANGE = 0.25  # that the whole history must show
_BREAK = 8  # how many times a jump must exceed the usual step, where no second version shows its cause
_CLEARLY_BETTER = 0.5  # the scatter that adding a constant leaves, as a share of what multiplying leaves


def _scatter(gaps: Array) -> float:
    """The size that most of these gaps do not exceed."""
    return float(np.quantile(np.abs(gaps), _USUAL_SHARE))


def _typical_ratio(old: Array, new: Array) -> float:
    with np.errstate(divide="ignore"):
        return float(np.median(new / old))


def _is_steady(old: Array, new: Array, factor: float) -> bool:
    """Whether the change by this factor stands out from the revisions around it."""
    change = abs(np.log(factor))
    scatter = _scatter(new - factor * old) / np.median(np.abs(new))
    scatter *= np.sqrt(_RECENT_PERIODS / len(new))  # a few periods may agree by chance
    is_large = change > max(_LEAST_CHANGE, _STEADINESS * scatter)
    is_exact = change > max(_LEAST_EXACT_CHANGE, _EXACT_STEADINESS * scatter)
    return bool((is_large or is_exact) and scatter < _MOST_SCATTER)


def _multiplies_history(old: Array, new: Array, factor: float) -> bool:
    """Whether the whole history has moved the way of the factor, and not by having a constant added."""
    ratio = _typical_ratio(old, new)
    if not 0 < ratio < np.inf or np.log(ratio) / np.log(factor) < _LEAST_SHARE_OF_CHANGE:
        return False
    shift = np.median(new - old)
    return _scatter(new - old - shift) > _CLEARLY_BETTER * _scatter(new - ratio * old)


def base_factor(old: Array, new: Array) -> float:
    """The number that puts `old` on the base of `new`. It is exactly 1 where they share a base, or too few dates.

    Both hold the untransformed figures of the same dates, oldest first, with NaN where a version has none.
    """
    is_shared = np.isfinite(old) & np.isfinite(new) & ((old != 0) | (new != 0))
    old = old[is_shared]
    new = new[is_shared]
    if len(old) < FEWEST_PERIODS:
        return 1.0
    recent = slice(-_RECENT_PERIODS, None)
    factor = _typical_ratio(old[recent], new[recent])
    if factor == 1 or not 0 < factor < np.inf:
        return 1.0
    is_rebased = _is_steady(old[recent], new[recent], factor) and _multiplies_history(old, new, factor)
    return factor if is_rebased else 1.0


def stands_out(factor: float, figures: Array) -> bool:
    """Whether a step by this factor would stand out among the series' own steps."""
    figures = figures[np.isfinite(figures)]
    steps = np.diff(figures) / np.maximum(np.abs(figures[:-1]), np.finfo(float).eps)
    return abs(factor - 1) > _STEADINESS * _scatter(steps - np.median(steps))


def first_break(figures: Array) -> int | None:
    """The position at which a positive series first jumps as it would if two bases had been joined there."""
    positions = np.flatnonzero(np.isfinite(figures))
    if len(positions) < 2 * FEWEST_PERIODS or (figures[positions] <= 0).any():
        return None
    steps = np.diff(np.log(figures[positions]))
    surprises = np.abs(steps - np.median(steps))
    is_break = surprises > max(_LEAST_CHANGE, _BREAK * _scatter(surprises))
    return int(positions[1 + np.argmax(is_break)]) if is_break.any() else None


def lasting_step(ratios: Array) -> int | None:
    """The position from which the ratios of two series are steady at another number than before, if there is one."""
    step = first_break(ratios)
    if step is None:
        return None
    before = np.log(ratios[:step][-FEWEST_PERIODS:])
    after = np.log(ratios[step:][:FEWEST_PERIODS])
    if min(len(before), len(after)) < FEWEST_PERIODS:
        return None
    change = abs(after.mean() - before.mean())
    return step if change > _BREAK * max(np.ptp(before), np.ptp(after)) else None


def base_scales(versions: Array) -> Array:
    """The base of each version as a multiple of the first one's. `versions` is by version, oldest first, and date.

    A figure of version `j` is put on the base of version `i` by multiplying it by `scales[i] / scales[j]`.
    """
    factors = np.ones(len(versions))
    before = versions[0]
    for position, version in enumerate(versions[1:], start=1):
        factors[position] = base_factor(before, version)
        before = np.where(np.isfinite(version), version, factors[position] * before)
    return np.cumprod(factors)


@dataclass(frozen=True, eq=False)
class Bases:
    """The bases that one series has had, oldest first."""

    days: Array  # the ordinal of the day on which each base after the first came in
    scales: Array  # each as a multiple of the first

    @classmethod
    def single(cls) -> Self:
        return cls(np.empty(0), np.ones(1))

    @classmethod
    def of(cls, versions: Array, days: Array) -> Self:
        """From figures by version and date, and the day of each version."""
        scales = base_scales(versions)
        changes = 1 + np.flatnonzero(np.diff(scales))
        return cls(days[changes], scales[[0, *changes]])

    @property
    def have_changed(self) -> bool:
        return len(self.scales) > 1

    def position_on(self, days: Array) -> Array:
        """The position of the base that held on each day. A missing day gets the newest."""
        return np.searchsorted(self.days, days, side="right")

    def scale_on(self, days: Array) -> Array:
        return self.scales[self.position_on(days)]
