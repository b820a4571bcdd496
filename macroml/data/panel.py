"""The panel: series in columns, consecutive periods in rows. A period is a pandas ordinal."""

import hashlib
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from macroml.arrays import Array
from macroml.errors import InputError, match

FREQUENCIES = {"monthly": "M", "quarterly": "Q", "annual": "Y"}
MONTHS_IN = {"M": 1, "Q": 3, "Y": 12}
NO_CODE = 0


def label(period: int, freq: str) -> str:
    """A period as it is printed: 1960-01, 1960Q1 or 1960."""
    return str(pd.Period(ordinal=int(period), freq=freq))


def periods(ordinals: Array, freq: str) -> pd.PeriodIndex:
    """Ordinals as pandas periods."""
    return pd.PeriodIndex.from_ordinals(np.asarray(ordinals, dtype=np.int64), freq=freq)


@dataclass(frozen=True, eq=False)
class Panel:
    """Untransformed data, with NaN for a missing value."""

    values: Array
    names: tuple[str, ...]
    codes: tuple[int, ...]
    freq: str
    first: int
    notes: tuple[str, ...] = ()  # how the file was read and what was skipped
    left_out: dict[str, str] = field(default_factory=dict)  # series of the file that are not here, with the reason
    layout: dict[str, Any] = field(default_factory=dict)  # the `data` keys that read the file in this way

    @property
    def last(self) -> int:
        return self.first + len(self.values) - 1

    @property
    def frequency(self) -> str:
        return next(name for name, freq in FREQUENCIES.items() if freq == self.freq)

    def label(self, period: int) -> str:
        return label(period, self.freq)

    def column(self, name: str) -> int:
        """The position of a series, matched without regard to case."""
        for other, reason in self.left_out.items():
            if other.casefold() == name.casefold():
                raise InputError(f"series '{other}' was left out: {reason}.")
        return self.names.index(match("series", name, self.names))

    def through(self, period: int) -> "Panel":
        """The panel without the rows after `period`."""
        return replace(self, values=self.values[: max(period - self.first + 1, 0)])

    def aligned(self, other: "Panel") -> "Panel":
        """These rows under the columns and codes of `other`. A series that this panel lacks is all missing."""
        if self.names == other.names and self.codes == other.codes:
            return self
        values = self.frame().reindex(columns=list(other.names)).to_numpy()
        return replace(self, values=values, names=other.names, codes=other.codes)

    def frame(self) -> pd.DataFrame:
        index = periods(np.arange(self.first, self.last + 1), self.freq).rename("date")
        return pd.DataFrame(self.values, index=index, columns=list(self.names))

    @cached_property
    def _stamps(self) -> list[str]:
        running = hashlib.sha256(repr((self.names, self.codes, self.freq, self.first)).encode())
        stamps = []
        for row in np.where(np.isnan(self.values), np.nan, self.values):  # NaN has many bit patterns
            running.update(row.tobytes())
            stamps.append(running.hexdigest()[:16])
        return stamps

    def stamp(self, period: int) -> str:
        """A hash of the names, the codes and every row up to `period`. Later rows do not change it."""
        return self._stamps[min(period, self.last) - self.first]
