"""A table that is ready to print in any format, and how its numbers are rounded."""

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from macroml.store.run import TIMING

CONTINUED = " (continued)"  # ends the title of each later part of a table
_ACRONYM = re.compile(r"\b(rmse|mse|mae|dm|mcs|cw|gw|se|r2|crps|pit|mz)\b")
_THREE_DECIMALS = (  # a column with one of these in its name holds ratios, shares or tests, whose size is about 1
    "relative",
    "_p",
    "r2",
    "coverage",
    "share",
    "gap",
    "same_side",
    "signed",
    "ours",
    "published",
    "stat",
)
_DIGITS = 4  # significant ones, of a number in the target's units
_LEVEL_DIGITS = 5  # of the level of a series, which moves little for its size
_SHARED_DIGITS = 3  # of the largest among numbers that get the same decimals
# A number outside this range is written with an exponent.
_SMALLEST_PLAIN = 1e-6
_LARGEST_PLAIN = 1e12
_LARGEST_WITH_DECIMALS = 1000


class Number(NamedTuple):
    """A number, already rounded, with its marks."""

    text: str
    stars: int = 0
    in_set: bool = False  # whether it is in the Model Confidence Set
    best: bool = False
    heat: float = 0.0  # the gain on the benchmark, as a share, which shades its cell in HTML


Entry = str | Number


@dataclass(frozen=True)
class Table:
    title: str
    header: list[str]
    rows: list[list[Entry]]
    labels: int  # how many of the leading columns say what a row is

    def numeric(self, column: int) -> bool:
        """Whether the column holds any number."""
        return any(isinstance(row[column], Number) for row in self.rows)

    def _part(self, columns: list[int], title: str) -> "Table":
        header = [self.header[column] for column in columns]
        rows = [[row[column] for column in columns] for row in self.rows]
        return replace(self, title=title, header=header, rows=rows)

    def split(self, widths: list[int], room: int) -> Iterator["Table"]:
        """As many tables, each with the label columns, as it takes to fit columns of these widths into `room`."""
        labels = list(range(self.labels))
        title = self.title
        columns: list[int] = []
        for column in range(self.labels, len(self.header)):
            width_with_it = sum(widths[each] for each in [*labels, *columns, column])
            if columns and width_with_it > room:
                yield self._part(labels + columns, title)
                title = self.title + CONTINUED
                columns = []
            columns.append(column)
        yield self._part(labels + columns, title)


def _decimal_places(size: float, digits: int) -> int:
    """How many decimals give this many significant digits to a positive number."""
    exponent = int(np.floor(np.log10(size)))
    return max(digits - 1 - exponent, 0)


def significant(value: float, digits: int = _DIGITS) -> str:
    """The value with at least this many significant digits, or nothing if it is not finite."""
    if not np.isfinite(value):
        return ""
    if value == 0:
        return f"{value:.{digits - 1}f}"
    if not _SMALLEST_PLAIN <= abs(value) < _LARGEST_PLAIN:
        return f"{value:.{digits - 1}e}"
    return f"{value:.{_decimal_places(abs(value), digits)}f}"


def rounding(sizes: pd.Series, digits: int = _SHARED_DIGITS) -> Callable[[float], str]:
    """A function that writes any number with the decimals that give these digits to the largest of these sizes."""
    largest = sizes.abs().max()
    if not _SMALLEST_PLAIN <= largest < _LARGEST_PLAIN:
        return significant
    places = _decimal_places(largest, digits)

    def written(value: float) -> str:
        if not np.isfinite(value):
            return ""
        rounded = round(value, places) + 0.0  # adding zero takes the sign off a negative zero
        return f"{rounded:.{places}f}"

    return written


def decimals(value: float) -> str:
    """A ratio or a share with three decimals, or nothing if it is not finite."""
    return f"{value:.3f}" if abs(value) < _LARGEST_WITH_DECIMALS else significant(value)


def _entries(name: str, column: pd.Series) -> list[Entry]:
    """A frame's column as it is printed, which depends on its type and its name."""
    if pd.api.types.is_bool_dtype(column):
        return ["yes" if value else "no" for value in column]
    if pd.api.types.is_integer_dtype(column):
        return [Number("" if pd.isna(value) else str(value)) for value in column]
    if pd.api.types.is_float_dtype(column):
        if any(part in name for part in _THREE_DECIMALS):
            return [Number(decimals(value)) for value in column]
        digits = _LEVEL_DIGITS if name.startswith("level") else _DIGITS
        return [Number(significant(value, digits)) for value in column]
    if name == "strategy":
        return [str(value).replace("_", " ") for value in column]
    return [str(value) for value in column]


def _heading(name: str) -> str:
    """A column's name in words, such as `relative RMSE` for relative_rmse."""
    return _ACRONYM.sub(lambda acronym: acronym[0].upper(), name.replace("_", " ").replace("brier", "Brier"))


def _label_count(frame: pd.DataFrame) -> int:
    """How many columns come before the first that holds a measurement."""
    for position, name in enumerate(frame):
        if name not in TIMING and pd.api.types.is_numeric_dtype(frame[name]):
            return position
    return 1


def frame_table(title: str, frame: pd.DataFrame) -> Table:
    """Any frame of results as a table to print."""
    header = [_heading(str(name)) for name in frame.columns]
    columns = [_entries(str(name), column) for name, column in frame.items()]
    rows = [list(row) for row in zip(*columns, strict=True)]
    return Table(title, header, rows, _label_count(frame))
