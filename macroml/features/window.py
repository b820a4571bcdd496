"""The estimation window: all that is known at one origin, from which features and responses are built."""

from collections.abc import Collection, Hashable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from macroml.arrays import Array, shifted
from macroml.data.codes import RELATIVE_CODES, ROWS_LOST
from macroml.data.panel import MONTHS_IN, Panel
from macroml.features.seasons import SeasonalPattern
from macroml.features.target import Response, Target
from macroml.files import digest

_REALIGNED_LEAD = 12  # periods; a row of a realigned panel may hold values dated up to this long after it


@dataclass(frozen=True, eq=False)
class Window:
    """A panel that ends at the origin. Rows before `first` serve only to difference and detrend.

    g is the target after its transformation code and its scale, such as monthly inflation.
    """

    panel: Panel
    first: int  # the window's first period
    start: int  # data.start, from which a rolling window has moved on
    target: Target
    excluded: tuple[int, ...]  # the periods that window.exclude leaves out for this target, as this origin sees it
    stamp: str  # identifies the panel
    fill: bool = False  # whether excluded values count as missing where they would be regressors
    whole: Panel | None = None  # with the target, where `panel` is narrowed to some predictors
    in_pandemic: bool = False  # whether the origin itself is excluded, and only by `exclude: auto`
    season_in_gaps: Array | None = None  # see `Snapshot`

    @property
    def key(self) -> Hashable:
        """A value that identifies everything here but the target."""
        return self.stamp, self.first, self.start, self.excluded, self.fill

    @property
    def periods(self) -> Array:
        """The period of each row, up to the origin."""
        return np.arange(self.first, self.panel.last + 1)

    @property
    def included(self) -> Array:
        """Which rows are not excluded."""
        return ~np.isin(self.periods, self.excluded)

    def __len__(self) -> int:
        return self.panel.last - self.first + 1

    def only(self, series: Collection[str]) -> "Window":
        """The same window with only these series as predictors. The target need not be among them."""
        columns = np.flatnonzero([name in series for name in self.panel.series])
        stamp = digest([self.stamp, columns.tolist()])
        return replace(self, panel=self.panel.only(columns), stamp=stamp, whole=self.whole or self.panel)

    @property
    def hides(self) -> bool:
        """Whether some excluded value may be in the panel, and is to be hidden from the regressors and filled in."""
        if not self.fill or not self.excluded:
            return False
        newest_value = self.panel.last
        if self.panel.timing:
            newest_value += _REALIGNED_LEAD
        return min(self.excluded) <= newest_value

    @cached_property
    def regressors(self) -> Panel:
        """The panel from which features are built. Values that are to be hidden are missing in it."""
        return self.panel.without(self.excluded) if self.hides else self.panel

    def recent_regressors(self, row_count: int) -> Panel:
        """Up to this many last rows of `regressors`. The rest of a large panel is not touched."""
        panel = self.panel.tail(row_count)
        return panel.without(self.excluded) if self.hides else panel

    @cached_property
    def raw_target(self) -> Array:
        """The target's untransformed series over the window, and over the rows before it that differencing uses up."""
        panel = self.whole or self.panel
        column = panel.names.index(self.target.series)
        return panel.values[-len(self) - ROWS_LOST :, column]

    @cached_property
    def raw_unexcluded(self) -> Array:
        """`raw_target` with its values in excluded periods missing."""
        end = self.panel.last + 1
        periods = np.arange(end - len(self.raw_target), end)
        return np.where(np.isin(periods, self.excluded), np.nan, self.raw_target)

    def _g_of(self, raw: Array) -> Array:
        """g on the window's rows, from a series that has the rows of `raw_target`."""
        return self.target.g(raw)[-len(self) :]

    def _filled_g(self, raw: Array) -> Array:
        """g with inner gaps bridged. Where it is missing at the end, a level stays put and a change is at its mean."""
        g = self._g_of(self.target.bridged(raw))
        observed = np.isfinite(g)
        if not observed.any():
            return g
        guess = g[observed].mean() if self.target.differences else g[observed][-1]
        has_started = np.maximum.accumulate(observed)
        return np.where(has_started & ~observed, guess, g)

    @cached_property
    def known(self) -> Array:
        """g with its gaps filled in. A season that the target still has goes on through them."""
        raw = self.raw_target
        if self.season_in_gaps is None:
            return self._filled_g(raw)
        in_logs = self.target.code in RELATIVE_CODES
        season = SeasonalPattern(in_logs, self.season_in_gaps)
        months = (self.panel.last + np.arange(1 - len(raw), 1)) * MONTHS_IN[self.panel.freq]
        filled = self._filled_g(season.taken_out(raw, months)) + self._g_of(season.alone(months))
        g = self._g_of(raw)
        return np.where(np.isnan(g), filled, g)

    def _rests_on_excluded(self) -> Array:
        """Which values of g are computed from an excluded value. They are found by passing NaN through the code."""
        is_excluded = np.isnan(self.raw_unexcluded) & np.isfinite(self.raw_target)
        marks = np.where(is_excluded, np.nan, 1.0)
        return np.isnan(self._g_of(marks))

    @cached_property
    def calmed(self) -> Array:
        """`known` with what rests on an excluded value filled in: by the mean, or for a level from its neighbours."""
        g = self.known
        hidden = self._rests_on_excluded()
        sound = np.flatnonzero(np.isfinite(g) & ~hidden)
        if not hidden.any() or not len(sound):
            return g
        every_row = np.arange(len(g))
        filled = g[sound].mean() if self.target.differences else np.interp(every_row, sound, g[sound])
        return np.where(hidden & np.isfinite(g), filled, g)

    @property
    def own(self) -> Array:
        """g as a regressor, from which the target's own lags are taken."""
        return self.calmed if self.hides else self.known

    def responses(self, responses: list[Response]) -> Array:
        """A column per response. It is missing where it is not yet known, or touches a gap or an excluded date."""
        g = np.where(self.included, self._g_of(self.raw_target), np.nan)
        return np.column_stack([self.target.outcomes(g, response) for response in responses])

    def trainable(self, lags: int) -> Array:
        """Which rows have `lags` own lags and are not excluded."""
        oldest_lag = shifted(self.own, lags - 1)
        return np.isfinite(oldest_lag) & self.included
