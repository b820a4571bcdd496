"""Whether the pandemic of 2020 threw a series, or much of a panel, wildly out of its range, and for how long.

A series is judged by its changes, in logs where its code takes logs, once its season and its recent pace are allowed
for. No other dates are searched, since a rule that searches them all takes every December of some series for a crisis.
"""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from macroml.arrays import Array, median_and_spread, quantiles_by_column, shifted
from macroml.data.codes import growth_in_logs, levels, without_log
from macroml.data.dates import period
from macroml.data.panel import MONTHS_IN, Panel, label
from macroml.data.seasonality import seasonal_means
from macroml.errors import listing

ONSET = period("2020-03", "M")
_END_OF_FIRST_WAVE = period("2020-08", "M")
_LATEST_END = period("2021-06", "M")
USUAL_FROM = period("2005-03", "M")  # the months from here to the onset give a series' usual range
_PACE_FROM = period("2015-03", "M")  # and these its pace

_FEWEST_USUAL = {"M": 24, "Q": 12, "Y": 8}  # changes; a series with fewer makes them up from after the first wave
_WILD = 6  # spreads, which are eight deviations of a normal
_STILL_WILD = 3  # spreads
_WILD_SHARE = 0.2  # of a panel's series
_LARGE_QUANTILE = 0.95  # of the usual moves' sizes; no move up to this is wild at all, as a dummy's are not
_ROUNDING = 1e-9  # a spread that is this share of a series' level, or less, is rounding error


def first_wave(freq: str) -> range:
    """The periods that hold March to August 2020."""
    return range(ONSET // MONTHS_IN[freq], _END_OF_FIRST_WAVE // MONTHS_IN[freq] + 1)


def longest_course(freq: str) -> range:
    """The periods from March 2020 to June 2021, outside which none is ever left out."""
    return range(ONSET // MONTHS_IN[freq], _LATEST_END // MONTHS_IN[freq] + 1)


def _are_usual(changes: Array, periods: Array, freq: str) -> Array:
    """By row and column, whether a change is among those that give its series' usual range."""
    wave = first_wave(freq)
    is_before = (periods < wave.start)[:, None]
    is_after = (periods > wave.stop)[:, None]  # the first change after the wave starts from within it
    is_candidate = np.isfinite(changes) & (is_before | is_after)
    return is_candidate & (is_before | (is_candidate.cumsum(axis=0) <= _FEWEST_USUAL[freq]))


class _Moves(NamedTuple):
    """How far each change of some series is from what is usual, in spreads."""

    sizes: Array  # by period from the onset, and column; NaN in a gap, and for a series that has no usual range
    is_short: Array  # by column, whether it has values in the first wave, but as yet too few others to judge them by

    @classmethod
    def of(cls, panel: Panel) -> "_Moves":
        periods = np.arange(panel.first, panel.last + 1)
        level = levels(panel.values, [growth_in_logs(code) for code in panel.codes])
        changes = level - shifted(level, 1)
        is_usual = _are_usual(changes, periods, panel.freq)
        is_long_enough = is_usual.sum(axis=0) >= _FEWEST_USUAL[panel.freq]
        is_usual &= is_long_enough

        # The season is read from the latest years, so the rows after the last usual one are cut off.
        last_usual = np.flatnonzero(is_usual.any(axis=1)).max(initial=0)
        seasons = seasonal_means(np.where(is_usual, changes, np.nan)[: last_usual + 1], panel.first, panel.per_year)
        changes = changes - seasons[periods % panel.per_year]
        usual = np.where(is_usual, changes, np.nan)
        median, spread = median_and_spread(usual)
        (large,) = quantiles_by_column(np.abs(usual - median), [_LARGE_QUANTILE])
        spread = np.maximum(spread, large / _STILL_WILD)
        varies = spread > _ROUNDING * np.abs(level).max(axis=0, initial=0, where=is_usual)
        (pace,) = quantiles_by_column(usual[periods * MONTHS_IN[panel.freq] >= _PACE_FROM], [0.5])

        sizes = np.abs(changes - pace) / np.where(varies, spread, np.nan)
        has_no_log = np.isnan(level) & np.isfinite(panel.values)  # such as arrivals at a closed border
        sizes[has_no_log] = np.inf
        wave = first_wave(panel.freq)
        has_wave = np.isfinite(panel.values[np.isin(periods, wave)]).any(axis=0)
        before_start = np.full((max(panel.first - wave.start, 0), len(panel.names)), np.nan)
        return cls(np.vstack([before_start, sizes[periods >= wave.start]]), has_wave & ~is_long_enough)


def _balances_without_logs(panel: Panel) -> Panel:
    """A series that is negative by the end of the first wave is a balance, for which crossing zero is no collapse."""
    rows = max(first_wave(panel.freq).stop - panel.first, 0)
    are_balances = (panel.values[:rows] < 0).any(axis=0)
    codes = np.where(are_balances, [without_log(growth_in_logs(code)) for code in panel.codes], panel.codes)
    return replace(panel, codes=tuple(codes.tolist()))


def shook_panel(by_frequency: list[Panel]) -> bool:
    """Whether a fifth of these series were wild in the first wave, of those that can be judged."""
    judged = 0
    wild = 0
    for panel in by_frequency:
        sizes = _Moves.of(_balances_without_logs(panel)).sizes[: len(first_wave(panel.freq))]
        judged += int((~np.isnan(sizes)).any(axis=0).sum())
        wild += int((sizes > _WILD).any(axis=0).sum())
    return wild > 0 and wild >= _WILD_SHARE * judged


class Course(NamedTuple):
    """What the pandemic has done to one series."""

    was_wild: bool  # in the first wave
    periods: range  # the first wave, and the periods after it for as long as the series stayed wild
    is_over: bool  # whether later values can change neither of these

    @classmethod
    def of(cls, series: Panel) -> "Course":
        """From a panel of that series alone."""
        wave = first_wave(series.freq)
        latest_end = longest_course(series.freq)[-1]
        moves = _Moves.of(series)
        sizes = moves.sizes[: latest_end - wave.start + 1, 0]
        stays_wild = np.logical_and.accumulate(sizes[len(wave) :] > _STILL_WILD)
        periods = range(wave.start, wave.stop + int(stays_wild.sum()))
        has_ended = series.last >= min(periods.stop, latest_end)
        return cls(bool((sizes[: len(wave)] > _WILD).any()), periods, has_ended and not moves.is_short[0])


def _in_words(periods: Sequence[int], freq: str) -> str:
    """Periods in order, as in `2008-10, 2020-03 to 2020-08`."""
    runs = np.split(np.array(periods), np.flatnonzero(np.diff(periods) > 1) + 1)
    ends = [dict.fromkeys([label(run[0], freq), label(run[-1], freq)]) for run in runs]
    return ", ".join(" to ".join(pair) for pair in ends)


def dates_by_target(excluded: Mapping[str, Sequence[int]], freq: str) -> str:
    """The excluded periods in words. Targets are named only if theirs differ, and it is empty if none has any."""
    targets_of = defaultdict(list)
    for name, periods in excluded.items():
        if periods:
            targets_of[_in_words(periods, freq)].append(name)
    if any(len(names) == len(excluded) for names in targets_of.values()):
        return next(iter(targets_of))
    return " and ".join(f"{dates} (for {listing(names, 3)})" for dates, names in targets_of.items())
