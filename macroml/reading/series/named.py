"""Named series of numbers, with a row for each date as the file wrote it."""

from collections.abc import Callable
from dataclasses import dataclass, replace

from macroml.arrays import Array
from macroml.data.dates import Date


@dataclass
class Series:
    """The series of one file. Their dates may be in any order, at any frequency, or at several."""

    names: list[str]
    codes: list[int]  # each series' transformation code, or NO_CODE
    values: Array  # a row for each date, and a column for each series
    dates: list[Date]
    place: Callable[[int], str]  # where the file has the date of a row of `values`
    notes: list[str]  # shared with each part that is taken from these series

    def take_rows(self, rows: list[int]) -> "Series":
        """The series at only these rows, in this order."""
        if rows == list(range(len(self.values))):
            return self
        return replace(
            self,
            values=self.values[rows],
            dates=[self.dates[row] for row in rows],
            place=lambda position: self.place(rows[position]),
        )

    def take_series(self, columns: list[int]) -> "Series":
        """Only the series at these positions."""
        return replace(
            self,
            names=[self.names[column] for column in columns],
            codes=[self.codes[column] for column in columns],
            values=self.values[:, columns],
        )
