"""All that is known at one origin, and the memo that shares work between targets and models."""

import threading
from collections.abc import Callable, Collection, Hashable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, TypeVar

import numpy as np
from cachetools import LRUCache

from macroml.arrays import Array, shifted
from macroml.data.codes import DIFFERENCES, ROWS_LOST
from macroml.data.panel import Panel
from macroml.features.target import Response, Target, response_values
from macroml.files import digest

T = TypeVar("T")
_MEMO_BYTES = 200_000_000
_BYTES_PER_SERIES = 1000  # a bound on what one fitted transformation keeps
_memo: LRUCache[Hashable, tuple[int, Any]] = LRUCache(_MEMO_BYTES, getsizeof=lambda entry: entry[0])
_lock = threading.Lock()


def shared(key: Hashable, series: int, fit: Callable[[], T]) -> T:
    """What `fit` gives, remembered in this process under `key` while there is room."""
    with _lock:
        entry = _memo.get(key)
    if entry is None:
        entry = (min(_BYTES_PER_SERIES * (series + 1), _MEMO_BYTES), fit())
        with _lock:
            _memo[key] = entry
    return entry[1]


def forget() -> None:
    """Empty the memo, so that a timing includes the shared work."""
    with _lock:
        _memo.clear()


@dataclass(frozen=True, eq=False)
class Window:
    """A panel that ends at the origin. Rows before `first` serve only to difference and detrend."""

    panel: Panel
    first: int
    start: int  # data.start, from which a rolling window has moved on
    target: Target
    excluded: tuple[int, ...]
    stamp: str  # identifies the panel
    fill: bool = False  # whether excluded values count as missing where they would be regressors
    whole: Panel | None = None  # with the target, where `panel` is narrowed to some predictors

    @property
    def key(self) -> Hashable:
        """Identifies everything here but the target."""
        return self.stamp, self.first, self.start, self.excluded, self.fill

    @property
    def periods(self) -> Array:
        return np.arange(self.first, self.panel.last + 1)

    @property
    def included(self) -> Array:
        return ~np.isin(self.periods, self.excluded)

    def __len__(self) -> int:
        return self.panel.last - self.first + 1

    def only(self, series: Collection[str]) -> "Window":
        columns = np.flatnonzero([name in series for name in self.panel.series])
        stamp = digest([self.stamp, columns.tolist()])
        return replace(self, panel=self.panel.only(columns), stamp=stamp, whole=self.whole or self.panel)

    @property
    def hides(self) -> bool:
        """Whether any regressor is to be filled in. A realigned row may hold values from after its own period."""
        return self.fill and min(self.excluded, default=np.inf) <= self.panel.last + 12 * bool(self.panel.timing)

    @cached_property
    def regressors(self) -> Panel:
        return self.panel.without(self.excluded) if self.hides else self.panel

    @cached_property
    def raw_target(self) -> Array:
        panel = self.whole or self.panel
        return panel.values[-len(self) - ROWS_LOST :, panel.names.index(self.target.series)]

    @cached_property
    def raw_unexcluded(self) -> Array:
        dates = np.arange(self.panel.last - len(self.raw_target), self.panel.last) + 1
        return np.where(np.isin(dates, self.excluded), np.nan, self.raw_target)

    @cached_property
    def known(self) -> Array:
        """g with inner gaps bridged. Where it is missing at the end, a level stays put and a change is at its mean."""
        g = self.target.g(self.target.bridged(self.raw_target))[-len(self) :]
        seen = np.isfinite(g)
        if not seen.any():
            return g
        guess = g[seen].mean() if DIFFERENCES[self.target.code] else g[seen][-1]
        return np.where(~seen & np.maximum.accumulate(seen), guess, g)

    @cached_property
    def calmed(self) -> Array:
        """`known` with what rests on an excluded value filled in: by the mean, or for a level from its neighbours."""
        marks = np.where(np.isnan(self.raw_unexcluded) & np.isfinite(self.raw_target), np.nan, 1.0)
        hidden, g = np.isnan(self.target.g(marks))[-len(self) :], self.known
        sound = np.flatnonzero(np.isfinite(g) & ~hidden)
        if not hidden.any() or not len(sound):
            return g
        filled = g[sound].mean() if DIFFERENCES[self.target.code] else np.interp(np.arange(len(g)), sound, g[sound])
        return np.where(hidden & np.isfinite(g), filled, g)

    @property
    def own(self) -> Array:
        """g as a regressor."""
        return self.calmed if self.hides else self.known

    def responses(self, responses: list[Response]) -> Array:
        """A column per response. It is missing where it is not yet known, or touches a gap or an excluded date."""
        g = np.where(self.included, self.target.g(self.raw_target)[-len(self) :], np.nan)
        return np.column_stack([response_values(g, response) for response in responses])

    def trainable(self, lags: int) -> Array:
        """The rows that have `lags` own lags and are not excluded."""
        return np.isfinite(shifted(self.own, lags - 1)) & self.included
