"""A table ready to print, in any format."""

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import pandas as pd

_ACRONYM = re.compile(r"\b(rmse|mse|mae|dm|mcs|cw|gw|se|r2|crps|pit|mz)\b")
_THREE_DECIMALS = (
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


class Number(NamedTuple):
    """A number, already rounded, with its marks."""

    text: str
    stars: int = 0
    in_set: bool = False
    best: bool = False
    heat: float = 0.0  # the gain on the benchmark, as a share


Entry = str | Number


@dataclass(frozen=True)
class Table:
    title: str
    header: list[str]
    rows: list[list[Entry]]
    labels: int  # the leading columns that say what a row is

    @property
    def lines(self) -> list[list[Entry]]:
        return [[*self.header], *self.rows]

    def numeric(self, column: int) -> bool:
        return any(isinstance(row[column], Number) for row in self.rows)

    def split(self, widths: list[int], room: int) -> Iterator["Table"]:
        """As many sheets, each with the label columns, as it takes to fit columns of these widths into `room`."""
        labels, groups = list(range(self.labels)), [list[int]()]
        for column in range(self.labels, len(self.header)):
            if groups[-1] and sum(widths[at] for at in [*labels, *groups[-1], column]) > room:
                groups.append([])
            groups[-1].append(column)
        for number, group in enumerate(groups):
            header = [self.header[at] for at in labels + group]
            rows = [[row[at] for at in labels + group] for row in self.rows]
            yield replace(self, title=self.title + " (continued)" * (number > 0), header=header, rows=rows)


def significant(value: float, digits: int = 4) -> str:
    if not np.isfinite(value):
        return ""
    if value and not 1e-6 <= abs(value) < 1e12:
        return f"{value:.{digits - 1}e}"
    return f"{value:.{max(digits - 1 - int(np.floor(np.log10(abs(value) or 1))), 0)}f}"


def rounding(sizes: pd.Series) -> Callable[[float], str]:
    """Writes numbers with the decimals that give three digits to the largest of these sizes."""
    size = sizes.abs().max()
    if not 1e-6 <= size < 1e12:
        return significant
    places = max(2 - int(np.floor(np.log10(size))), 0)
    return lambda value: f"{round(value, places) + 0.0:.{places}f}" if np.isfinite(value) else ""


def decimals(value: float) -> str:
    return f"{value:.3f}" if abs(value) < 1000 else significant(value)


def _entries(name: str, column: pd.Series) -> list[Entry]:
    if pd.api.types.is_bool_dtype(column):
        return ["yes" if value else "no" for value in column]
    if pd.api.types.is_integer_dtype(column):
        return [Number(str(value)) for value in column]
    if not pd.api.types.is_float_dtype(column):
        return [str(value).replace("_", " ") if name == "strategy" else str(value) for value in column]
    if any(part in name for part in _THREE_DECIMALS):
        return [Number(decimals(value)) for value in column]
    return [Number(significant(value, 5 if name.startswith("level") else 4)) for value in column]


def frame_table(title: str, frame: pd.DataFrame) -> Table:
    columns = [_entries(str(name), column) for name, column in frame.items()]
    measured = [
        at
        for at, name in enumerate(frame)
        if name not in ("horizon", "as_of") and pd.api.types.is_numeric_dtype(frame[name])
    ]
    header = [_ACRONYM.sub(lambda word: word[0].upper(), str(name).replace("_", " ")) for name in frame.columns]
    return Table(title, header, [list(row) for row in zip(*columns, strict=True)], min(measured, default=1))
