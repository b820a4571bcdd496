"""Applying a layout to a table: named series of numbers, with a row for each date as the file wrote it."""

import re
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from macroml.arrays import Array
from macroml.data.codes import TRANSFORMS
from macroml.data.dates import Date
from macroml.data.panel import NO_CODE
from macroml.data.reading.grid import Cell, text_of
from macroml.data.reading.layout import Layout, letter
from macroml.data.reading.limits import MAX_BYTES, MAX_DATES, MAX_SERIES, check_limit
from macroml.data.reading.numbers import Place, dash_notes, is_number, is_text, scaled, to_numbers
from macroml.data.reading.projections import KEEP_PROJECTIONS, projected_cells
from macroml.data.reading.split_dates import combined
from macroml.data.reading.table import Table
from macroml.errors import InputError, listing, match


@dataclass
class Series:
    names: list[str]
    codes: list[int]
    values: Array
    dates: list[Date]
    place: Callable[[int], str]  # of a row of `values`
    notes: list[str]


def value_columns(table: Table, layout: Layout) -> list[int]:
    if layout.value_column:
        return table.find("value_column", layout.value_column)
    keys = {"series_column": layout.series_column, "skip_columns": layout.skip_columns}
    keys["code_column"] = (layout.code_column,) if layout.code_column else None
    taken = {*table.date_columns, *(at for key, references in keys.items() for at in table.find(key, references))}
    if not (columns := [at for at, name in enumerate(table.names) if name and at not in taken]):
        raise InputError("it has dates but no column of figures. Give each series a named column.")
    check_limit(len(columns), MAX_DATES if table.across else MAX_SERIES, "dates" if table.across else "series")
    return columns


def cell_place(table: Table, columns: list[int]) -> Place:
    def place(row: int, column: int) -> str:
        name = table.names[columns[column]]
        return f"{table.place(row)}, " + (f"column {letter(columns[column])}" if table.across else f"series '{name}'")

    return place


def _code(cell: Cell, place: str) -> int:
    text = re.sub(r"[.,]0+$", "", text_of(cell)).casefold()
    known = {**TRANSFORMS, **{str(code): code for code in TRANSFORMS.values()}}
    if text not in known and (is_number(cell) or is_text(cell)):
        raise InputError(f"{place}: '{text}' is not a transformation code. Use 1 to 7, or leave the cell empty.")
    return known.get(text, NO_CODE)


def _row_names(parts: list[list[str]]) -> list[str]:
    """Where a row is a series: the first label that tells all rows apart, or else all that vary."""
    if len(parts) == 1 and len({label.count(",") for label in parts[0]}) == 1:  # Eurostat packs them in one cell
        parts = [list(part) for part in zip(*(label.split(",") for label in parts[0]), strict=True)]
    varying = [part for part in parts if len(set(part)) > 1] or parts[-1:]
    unique = [part for part in varying if len(set(part)) == len(part)]
    names = unique[0] if unique else ["_".join(labels) for labels in zip(*varying, strict=True)]
    return [" ".join(name.split()) for name in names]


def _labels(table: Table, layout: Layout) -> tuple[Array, list[str]]:
    """Each row's position among the names that the series columns give."""
    naming, rows = (
        [table.body.columns[at] for at in table.find("series_column", layout.series_column)],
        len(table.date_codes),
    )
    if not naming:
        return np.zeros(rows, np.int32), [layout.series_name or ""]
    if not table.date_columns:
        return np.arange(rows), _row_names([list(map(text_of, column.listed())) for column in naming])
    codes, pieces = combined(*zip(*(column.distinct() for column in naming), strict=True))
    return codes, ["_".join(each) for each in pieces]


def count_pairs(dates: Array, labels: Array) -> int:
    """How many distinct pairs of a date and a label there are."""
    seen = np.zeros((labels.max() + 1, dates.max() + 1), dtype=bool)
    seen[labels, dates] = True
    return int(np.count_nonzero(seen))


def _pivot(table: Table, labels: Array, names: list[str], cells: Array) -> Array:
    """A row for each date, and a column for each series."""
    shape = len(table.date_texts), len(names), cells.shape[1]
    check_limit(len(names) * (1 if table.across else shape[2]), MAX_SERIES, "series")
    check_limit(8 * int(np.prod(shape)), 4 * MAX_BYTES, "bytes when laid out by date")
    if count_pairs(table.date_codes, labels) < len(labels):
        firsts = np.unique(table.date_codes.astype(np.int64) * len(names) + labels, return_index=True)[1]
        at = int(np.setdiff1d(np.arange(len(labels)), firsts)[0])
        raise InputError(
            f"{table.place(at)}: date {table.date_texts[table.date_codes[at]]} is repeated for series "
            f"'{names[labels[at]]}'. Set data.series_column to the columns that name the series, or remove a copy."
        )
    wide = np.full(shape, np.nan if cells.dtype.kind == "f" else 0, cells.dtype)
    wide[table.date_codes, labels] = cells
    return wide.transpose(0, 2, 1).reshape(-1, len(names)) if table.across else wide.reshape(len(wide), -1)


def _codes(table: Table, layout: Layout, columns: list[int], labels: Array, count: int) -> list[int]:
    if layout.code_column:
        last = np.zeros(labels.max() + 1, int)
        last[labels] = np.arange(len(labels))
        cells = table.body.columns[table.find("code_column", [layout.code_column])[0]].listed(last)
        return np.repeat(
            [_code(c, table.place(at)) for c, at in zip(cells, last, strict=True)], count // len(last)
        ).tolist()
    for row in table.grid.sample if not (layout.series_column or table.across) else ():
        if row.number == layout.code_row:
            return [
                _code(row.text(at), f"{table.grid.place(row.number)}, series '{table.names[at]}'") for at in columns
            ]
    return [NO_CODE] * count


def _notes(table: Table, layout: Layout, columns: list[int]) -> list[str]:
    naming, notes = table.find("series_column", layout.series_column), list(table.notes)
    used = {*columns, *naming, *table.date_columns, *table.find("code_column", filter(None, [layout.code_column]))}
    skipped = set(table.find("skip_columns", layout.skip_columns))
    if unused := [
        name or letter(at) for at, name in enumerate(table.names) if at not in used and (name or at in skipped)
    ]:
        notes.append(f"skipped columns that are not series: {listing(unused)}")
    titles = listing(table.names[at] or letter(at) for at in table.date_columns)
    if table.across:
        notes.append(
            f"the dates are split over column {titles} and the header" if titles else "the dates run across the columns"
        )
    elif len(table.date_columns) > 1:
        notes.append(f"the dates are split over the columns {titles}")
    if naming and table.date_columns:
        notes.append(
            f"the layout is long: column {listing(table.names[at] or letter(at) for at in naming)} names the series"
        )
    return notes + dash_notes(table.body, columns, layout)


def _without_blanks(series: Series, table: Table) -> Series:
    """A table of whole years has room for dates that have not come yet, and a heading is no series."""
    seen = np.isfinite(series.values)
    if not table.date_columns:
        kept = [
            at for at, name in enumerate(series.names) if seen[:, at].any() or (name and series.names.count(name) == 1)
        ]
        return replace(
            series,
            names=[series.names[at] for at in kept],
            codes=[series.codes[at] for at in kept],
            values=series.values[:, kept],
        )
    filled = _filled_months(series)
    return _between(series, min(filled), max(filled))


def _filled_months(series: Series) -> list[int]:
    """The months of the dates that have a figure."""
    return [series.dates[at].months for at in np.flatnonzero(np.isfinite(series.values).any(axis=1))] or [0]


def _between(series: Series, first: float, last: float) -> Series:
    """The rows from the month `first` to the month `last`."""
    rows = [at for at, date in enumerate(series.dates) if first <= date.months <= last]
    return replace(
        series,
        values=series.values[rows],
        dates=[series.dates[at] for at in rows],
        place=lambda at: series.place(rows[at]),
    )


def read_series(table: Table, layout: Layout, dates: list[Date]) -> Series:
    """`dates` are what `table.dates` spell."""
    columns = value_columns(table, layout)
    values, powers = to_numbers([table.body.columns[at] for at in columns], cell_place(table, columns), layout)
    projected = None if layout.keep_projections else projected_cells(table, columns, dates)
    dropped = 0
    if projected is not None:
        dropped = np.isfinite(values[projected]).sum()
        values[projected] = np.nan
    labels, names = _labels(table, layout)
    if table.across or layout.series_column:
        values, powers = (
            _pivot(table, labels, names, values),
            None if powers is None else _pivot(table, labels, names, powers),
        )
        if not table.across and len(columns) > 1:
            names = [f"{label}_{table.names[at]}" for label in names for at in columns]
        firsts = np.zeros(len(table.date_texts), int)
        firsts[table.date_codes[::-1]] = table.body.numbers[::-1]
    else:
        names = (
            [layout.series_name]
            if layout.series_name and len(columns) == 1
            else [table.names[at] or letter(at) for at in columns]
        )
        dates, firsts = [dates[code] for code in table.date_codes], table.body.numbers
    notes, unit = _notes(table, layout, columns), table.grid.unit
    for at in np.flatnonzero(powers.any(axis=0)) if powers is not None else ():
        before, values[:, at] = values[:, at].copy(), scaled(values[:, at], powers[:, at], names[at], layout.suffixes)  # type: ignore[index]
        if not np.array_equal(before, values[:, at], equal_nan=True):
            notes.append("figures such as 1.5 m were multiplied out")

    def place(at: int) -> str:
        return table.date_place(at, columns) if table.across else f"{unit} {firsts[at]}"

    series = Series(
        names, _codes(table, layout, columns, labels, len(names)), values, dates, place, list(dict.fromkeys(notes))
    )
    series = _without_blanks(series, table) if table.across else series
    if dropped:
        series = _between(series, -np.inf, max(_filled_months(series)))
        series.notes.append(f"left out {dropped:,} figures that the file marks as projections; {KEEP_PROJECTIONS}")
    for name, count in Counter(name.casefold() for name in series.names).most_common(1):
        if count > 1:
            raise InputError(
                f"{count} series are named '{match('series', name, series.names)}'. Give each its own name."
            )
    return series
