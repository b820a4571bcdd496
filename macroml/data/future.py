"""Rows that are dated in the future, such as an assumed path for oil or blank padding. They are not published data."""

import datetime
from collections.abc import Collection
from dataclasses import dataclass, replace

import numpy as np

from macroml.arrays import Array
from macroml.data.history import History
from macroml.data.panel import MONTHS_IN, Panel, label
from macroml.data.ragged import last_months
from macroml.errors import listing

SEE_SCENARIOS = "put it under `scenarios` and run `macroml scenario`, as docs/rounds.md shows"
SEE_KNOWN_AHEAD = "A calendar, a tax rate or a dummy goes under the target's `known_ahead`"

_RECENT_MONTHS = 24  # a series that ends no longer ago than this shows that its file follows the real calendar


def this_month() -> int:
    """The month that the clock shows, as a pandas ordinal."""
    today = datetime.date.today()
    return (today.year - 1970) * 12 + today.month - 1


def _end_months(panel: Panel) -> Array:
    """The month in which each series' last value ends, in a panel of any frequency."""
    return (last_months(panel) + 1) * MONTHS_IN[panel.freq] - 1


def _without_blank_end(panel: Panel) -> Panel:
    filled_rows = np.flatnonzero(np.isfinite(panel.values).any(axis=1))
    return panel.through(panel.first + int(filled_rows[-1]))


@dataclass(frozen=True)
class FutureRows:
    """The part of the data that looks ahead of the clock."""

    series: tuple[str, ...]  # that have a value in the future; there are none if the rows are only blank
    trusted_to: int  # the last month in which those series count as published
    last_date: str  # of the data as it stands
    is_whole_file: bool = False  # as in simulated data, which has a calendar of its own and is left as it is

    @classmethod
    def find(cls, panel: Panel, targets: Collection[str] = ()) -> "FutureRows | None":
        """The rows of periods that have not begun. `targets` are names of series, in any case.

        The start of an assumed path may be past by now, so its series is trusted only as far as the targets go.
        If no target is left to tell, it is trusted as far as half of the other series go.
        """
        now = this_month()
        row_step = MONTHS_IN[panel.freq]
        if panel.last * row_step <= now or panel.first * row_step > now:
            return None
        has_values = np.isfinite(panel.values).any(axis=0)
        ends = _end_months(panel)
        steps = np.array(panel.steps or row_step)
        is_ahead = has_values & (ends - steps + 1 > now)
        if not is_ahead.any() and np.isfinite(panel.values[-1]).any():
            return None  # the last row holds a quarter or a year that is under way

        wanted = {name.casefold() for name in targets}
        is_published = has_values & ~is_ahead
        is_published_target = is_published & [name.casefold() in wanted for name in panel.names]
        series = tuple(name for name, ahead in zip(panel.names, is_ahead, strict=True) if ahead)
        last_date = panel.label(panel.last)
        if is_published_target.any():
            return cls(series, min(int(ends[is_published_target].max()), now), last_date)
        follows_the_clock = (ends[is_published] >= now - _RECENT_MONTHS).any()
        if is_ahead.sum() > is_published.sum() and not follows_the_clock:
            return cls(series, now, last_date, is_whole_file=True)
        return cls(series, min(int(np.median(ends[is_published])), now), last_date)

    @property
    def note(self) -> str:
        """What `removed_from` does."""
        if self.is_whole_file:
            return (
                f"the data runs into the future, to {self.last_date}, and is taken as it stands. If its last rows are "
                f"not outcomes, remove them; to forecast under an assumed path, {SEE_SCENARIOS}"
            )
        if self.series:
            dropped = f"the values of {listing(self.series)} after {label(self.trusted_to, 'M')} are"
        else:
            dropped = "the blank rows at its end are"
        return (
            f"the data runs into the future, to {self.last_date}, so {dropped} not taken as published. "
            f"{SEE_KNOWN_AHEAD}. To forecast under an assumed path, {SEE_SCENARIOS}"
        )

    def removed_from(self, panel: Panel) -> Panel:
        """The panel without these values, and without the rows and the series that are then blank."""
        if self.is_whole_file:
            return panel
        row_ends = (np.arange(panel.first, panel.last + 1) + 1) * MONTHS_IN[panel.freq] - 1
        is_named = np.isin(panel.names, self.series)
        is_assumed = (row_ends > self.trusted_to)[:, None] & is_named
        values = np.where(is_assumed, np.nan, panel.values)
        is_emptied = is_named & np.isnan(values).all(axis=0)
        emptied = {name for name, gone in zip(panel.names, is_emptied, strict=True) if gone}
        reason = f"it has only assumed values; to forecast under them, {SEE_SCENARIOS}"
        published = replace(
            panel,
            values=values,
            left_out=panel.left_out | dict.fromkeys(sorted(emptied), reason),
            cuts={name: cut for name, cut in panel.cuts.items() if name not in emptied},
        )
        return _without_blank_end(published.only(np.flatnonzero(~is_emptied)))

    def removed_from_all(self, files: History) -> History:
        """The history without these values in any release. One that ends before the future keeps its last rows."""
        now = this_month()

        def published(panel: Panel) -> Panel:
            return self.removed_from(panel) if panel.last * MONTHS_IN[panel.freq] > now else panel

        files = files.map(published)
        return replace(files, joined=tuple(name for name in files.joined if name not in files.latest.left_out))
