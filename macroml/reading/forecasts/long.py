"""A long table of forecasts, such as `macroml export` prints: a row for each, under known column names.

A column with no known name may still tell the rows apart, as `country` does.
"""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial
from itertools import combinations
from typing import NamedTuple

import numpy as np
import pandas as pd

from macroml.arrays import Array
from macroml.data.quantiles import column_of
from macroml.errors import InputError, listing
from macroml.reading.cells.grid import Body, Column, Factor, Grid
from macroml.reading.cells.numbers import choose_decimal, parsed_with_right_decimal
from macroml.reading.dates.marks import choose_marks, moved_into_periods
from macroml.reading.dates.spellings import choose_spelling
from macroml.reading.dates.split import dates_spelt_by
from macroml.reading.forecasts.header import (
    COUNTS,
    LABELS,
    PLACE_TITLE,
    Expected,
    Header,
    column_notes,
    read_header,
    unread_columns,
)
from macroml.reading.forecasts.timing import Calendar, DateColumn, calendar_of, read_made, with_timing
from macroml.reading.keys import Layout
from macroml.reading.layout.cutting import check_lengths
from macroml.reading.series.figures import read_figures, with_suffixes_applied

_MOST_CANDIDATES = 6  # columns that are tried, alone and in pairs
_OUTCOME = ("target", "as_of", "horizon", "date")  # the columns that say what is forecast
_FORECAST = (*_OUTCOME, *LABELS[1:])  # and by whom

_GREATEST_COUNT = 10**6
_SAME_QUANTILE = 1e-9  # the relative difference within which two columns for one level agree
_FORMULA_ESCAPE = re.compile(r"^'(?=\s*[=+\-@])")  # how text that looks like a formula is exported


def _present(names: tuple[str, ...], table: pd.DataFrame) -> list[str]:
    return [name for name in names if name in table]


def _has_two_actuals(table: pd.DataFrame, *labels: pd.Series) -> bool:
    """Whether rows with the same labels give one date of a target different outcomes."""
    if "actual" not in table:
        return False
    actuals = table.groupby([*_present(_OUTCOME, table), *labels], observed=True)["actual"]
    return bool((actuals.nunique() > 1).any())


def _splits_forecasts(table: pd.DataFrame, labels: pd.Series) -> bool:
    """Whether one forecaster has rows for one date under several labels, which are too few to be a row's own."""
    if labels.nunique() > len(labels) / 2:
        return False
    by_forecast = labels.groupby([table[name] for name in _present(_FORECAST, table)], observed=True)
    return bool((by_forecast.nunique() > 1).any())


def _target_columns(table: pd.DataFrame, unread: Mapping[str, pd.Series]) -> list[str]:
    """The fewest `unread` columns that complete the target: a place, or what gives each date a single outcome."""
    places = [name for name in unread if PLACE_TITLE.fullmatch(name)]
    others = [name for name in unread if name not in places] if _has_two_actuals(table) else []
    candidates = [name for name in places + others if _splits_forecasts(table, unread[name])][:_MOST_CANDIDATES]
    for count in (1, 2):
        for names in combinations(candidates, count):
            if not _has_two_actuals(table, *(unread[name] for name in names)):
                return list(names)
    return []


def _telling_apart(table: pd.DataFrame, unread: Mapping[str, pd.Series]) -> str:
    """Advice on the `unread` columns in which a forecaster's rows for one date differ, or the empty text."""
    names = [name for name, labels in unread.items() if _splits_forecasts(table, labels)]
    if not names:
        return ""
    return f"Its rows differ in {listing(names)}, which is not read; rename it country, model or features."


class ForecastTable(NamedTuple):
    """The forecasts in a file."""

    rows: pd.DataFrame  # the known columns, with dates as ordinals and each row's `place` in the file
    calendar: Calendar
    notes: list[str]
    given: list[str]  # the columns that the file has, as against those that were worked out
    advice: Callable[[], str]  # on the unread columns that tell rows apart, for an error about repeats


@dataclass(frozen=True)
class _Cells:
    """The cells under the header, by the name of their column."""

    grid: Grid
    names: list[str]
    body: Body

    def column(self, name: str) -> Column:
        return self.body.columns[self.names.index(name)]

    def place(self, row: int) -> str:
        return self.grid.place(self.body.row_numbers[row])


def _read_cells(grid: Grid, header: Header, layout: Layout) -> _Cells:
    """The rows under the header. A large file that was parsed with a doubtful decimal mark is read again, as text."""
    first_row = header.row.number + 1
    width = len(header.names)
    figure_columns = [header.names.index(name) for name in header.figures]
    text_columns = [position for position in range(width) if position not in figure_columns]
    body = grid.body(first_row, layout.last_row, width, text_columns, layout.decimal)
    if not layout.decimal and not parsed_with_right_decimal(grid, body, figure_columns):
        body = grid.body(first_row, layout.last_row, width, range(width), None)
    if not len(body.row_numbers):
        raise InputError("it has no forecasts under its header", "Add a row for each.")
    check_lengths(grid, header.row, body, bool(layout.short_rows))
    return _Cells(grid, header.names, body)


def _as_counts(values: Array, name: str, cells: _Cells) -> Array:
    """The column `horizon` or `as_of` as whole numbers."""
    least = 0 if name == "as_of" else -_GREATEST_COUNT
    is_count = (values % 1 == 0) & (values >= least) & (values <= _GREATEST_COUNT)
    if not is_count.all():
        row = int(np.argmin(is_count))
        cause = f"{values[row]:g} is not a whole number from {least:,} to {_GREATEST_COUNT:,}"
        raise InputError(cause, "Mend it.", place=f"{cells.place(row)}, column {name}")
    return values.astype(np.int64)


def _read_figure_columns(cells: _Cells, names: list[str], layout: Layout) -> dict[str, Array]:
    """These columns as numbers."""

    def place(row: int, position: int) -> str:
        return f"{cells.place(row)}, column {names[position]}"

    columns = [cells.column(name) for name in names]
    decimal = layout.decimal or cells.body.decimal or choose_decimal(columns, place, cells.grid.usual_decimal)
    figures = read_figures(columns, place, layout.replace(decimal=decimal))
    by_name = {}
    for position, name in enumerate(names):
        values = figures.values[:, position]
        if figures.powers is not None:
            values = with_suffixes_applied(values, figures.powers[:, position], name, layout.suffixes)
        if name in COUNTS:
            values = _as_counts(values, name, cells)
        by_name[name] = values
    return by_name


def _read_dates(cells: _Cells, column: Factor, layout: Layout) -> DateColumn:
    def place(position: int) -> str:
        return cells.place(column.first_row_with(position))

    _, dates = choose_spelling(column.texts, place, layout)
    marks = layout.date_marks or choose_marks(column.texts, dates, title="")
    return DateColumn(column.of_row, moved_into_periods(dates, marks))


def _read_date_columns(cells: _Cells, header: Header, layout: Layout) -> dict[str, DateColumn]:
    """The columns `origin` and `date`. In a wide table, a row's date is the origin of its forecasts."""
    written = {name: cells.column(name).factor() for name in ("origin", "date") if name in header.names}
    if header.date_parts:
        written["date"] = dates_spelt_by([cells.column(name) for name in header.date_parts], header.date_parts)
    if header.horizons and "date" in written:
        written.setdefault("origin", written.pop("date"))
    return {name: _read_dates(cells, column, layout) for name, column in written.items()}


def _read_labels(cells: _Cells, name: str) -> pd.Categorical:
    """A column such as `model`. Labels that differ only in case are refused."""
    written = cells.column(name).factor()
    unescaped = [_FORMULA_ESCAPE.sub("", text) for text in written.texts]
    labels = Factor(written.of_row, unescaped).merged()
    distinct = pd.Index(labels.texts)
    has_twin = distinct.str.casefold().duplicated(keep=False)
    if has_twin.any():
        cause = f"its column {name} has {listing(distinct[has_twin])}, which differ only in case"
        raise InputError(cause, "Use one spelling.")
    return pd.Categorical.from_codes(labels.of_row, labels.texts)


def _unread_labels(cells: _Cells, header: Header, table: pd.DataFrame) -> dict[str, pd.Series]:
    """By column that is not read, a number for its text in each row of the table."""
    rows = np.searchsorted(cells.body.row_numbers, table["place"])
    names = [header.names[position] for position in unread_columns(header)]
    return {name: pd.Series(cells.column(name).factor().of_row[rows], table.index) for name in names}


def _joined_targets(cells: _Cells, names: list[str], table: pd.DataFrame) -> pd.Categorical:
    """Each row's labels in these columns, joined in the file's order as the names in a long file of data are."""
    rows = np.searchsorted(cells.body.row_numbers, table["place"])
    columns = [_read_labels(cells, name)[rows] for name in dict.fromkeys(cells.names) if name in names]
    of_row, labels = pd.MultiIndex.from_arrays(columns).factorize()
    names_of_labels = ["_".join(pieces) if all(pieces) else "" for pieces in labels]
    targets = Factor(of_row, names_of_labels).merged()
    return pd.Categorical.from_codes(targets.of_row, targets.texts)


def _first_place(table: pd.DataFrame, marked: pd.Series, grid: Grid) -> str:
    """Where the file has the first of the `marked` rows."""
    return grid.place(table["place"][marked].iloc[0])


def _with_quantiles_renamed(table: pd.DataFrame, quantiles: dict[str, float], grid: Grid) -> pd.DataFrame:
    """Each quantile under its usual name. Two columns for one level, such as q05 and lower_90, fill each other."""
    merged: dict[str, pd.Series] = {}
    for name, percent in quantiles.items():
        usual_name = column_of(percent)
        earlier = merged.get(usual_name, table[name])
        differs = (earlier - table[name]).abs() > _SAME_QUANTILE * earlier.abs()
        if differs.any():
            twins = [other for other, level in quantiles.items() if level == percent]
            cause = f"the columns {listing(twins)} are each the quantile at {percent:g}%, but they differ"
            raise InputError(cause, "Keep one.", place=_first_place(table, differs, grid))
        merged[usual_name] = earlier.fillna(table[name])
    return table.drop(columns=list(quantiles)).assign(**merged)


def _made_long(table: pd.DataFrame, horizons: dict[str, int]) -> pd.DataFrame:
    """A wide table with a row for each forecast. Its empty cells are no rows."""
    others = [name for name in table if name not in horizons]
    table = table.melt(others, var_name="horizon", value_name="forecast").dropna(subset="forecast", ignore_index=True)
    return table.assign(horizon=table["horizon"].map(horizons).astype(np.int64))


def _with_own_horizons(table: pd.DataFrame, dates: dict[str, DateColumn], freq: str) -> pd.DataFrame:
    """The table with the horizons that the file states, if any, under a name that a race leaves as it is."""
    if "horizon" in table:
        return table.assign(own_horizon=table["horizon"])
    if "origin" in dates and "date" in dates:
        return table.assign(own_horizon=dates["date"].periods(freq) - dates["origin"].periods(freq))
    return table


def read_forecasts(grid: Grid, layout: Layout, expected: Expected, freq: str | None = None) -> ForecastTable:
    """The table under the header that has a column `forecast`. Without a race's `freq`, its dates show their own."""
    header = read_header(grid, expected)
    cells = _read_cells(grid, header, layout)
    figures = _read_figure_columns(cells, header.figures, layout)
    dates = _read_date_columns(cells, header, layout)
    labels = {name: _read_labels(cells, name) for name in LABELS if name in header.names}
    table = pd.DataFrame({"place": cells.body.row_numbers, **figures, **labels}, copy=False)
    if "made" in header.names:
        table["made"] = read_made(cells.column("made").factor(), cells.place, layout)
    if freq and "made" in table:
        table = _with_own_horizons(table, dates, freq)
    if freq and "made" in table and "date" in dates:  # a race then gives each forecast its origin and its horizon
        table = table.drop(columns="horizon", errors="ignore")
        dates.pop("origin", None)
    if header.horizons:
        table = _made_long(table.assign(row=table.index), header.horizons)
        rows = table.pop("row").to_numpy()
        dates = {name: column._replace(of_row=column.of_row[rows]) for name, column in dates.items()}
    given = [*table.columns, *dates]

    table = _with_quantiles_renamed(table, header.quantiles, grid)
    calendar = calendar_of(dates, table, freq)
    table = with_timing(table, dates, calendar, grid)

    unread = _unread_labels(cells, header, table)
    in_target = _target_columns(table, unread) if unread else []
    if in_target:
        table["target"] = _joined_targets(cells, [*in_target, "target"], table)
        given.append("target")
    notes = grid.notes + column_notes(header, in_target) + calendar.notes()
    return ForecastTable(table, calendar, notes, given, partial(_telling_apart, table.copy(deep=False), unread))


def refuse_repeats(table: pd.DataFrame, keys: list[str], grid: Grid, advice: Callable[[], str]) -> None:
    """Refuse the first row that has the same `keys` as an earlier one."""
    is_repeat = table.duplicated(keys)
    if not is_repeat.any():
        return
    repeat = table[is_repeat].iloc[0]
    has_same_keys = (table[keys] == repeat[keys]).all(axis=1)
    raise InputError(
        f"{grid.place(repeat['place'])} repeats the {listing(keys)} of {_first_place(table, has_same_keys, grid)}",
        advice() or "Remove one, or add a column that tells them apart: target, horizon, model or made.",
    )
