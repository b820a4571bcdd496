"""A long table of forecasts, such as `macroml export` prints: a row for each, under known column names."""

import re
from typing import NamedTuple

import numpy as np
import pandas as pd

from macroml.arrays import Array
from macroml.data.dates import MONTHS_OF, Date
from macroml.data.panel import FREQUENCIES, MONTHS_IN
from macroml.data.reading.bands import looks_like_a_band, quantile_columns
from macroml.data.reading.grid import Body, Grid, Row
from macroml.data.reading.layout import Layout
from macroml.data.reading.numbers import choose_decimal, guess_holds, scaled, to_numbers
from macroml.data.reading.spellings import choose_marks, choose_spelling, marked
from macroml.data.reading.table import check_lengths
from macroml.errors import InputError, listing
from macroml.quantiles import column_of

_LABELS = ("target", "strategy", "model", "features")
_DATES = ("origin", "date")
_COUNTS = ("horizon", "as_of")
_ESCAPED = re.compile(r"^'(?=\s*[=+\-@])")  # how text that looks like a formula is exported


class ForecastTable(NamedTuple):
    rows: pd.DataFrame  # the known columns, with dates as ordinals and each row's `place` in the file
    freq: str
    notes: list[str]


def header_with(grid: Grid, name: str) -> Row | None:
    return next((row for row in grid.sample[:30] if name in (row.text(at).casefold() for at in range(row.width))), None)


def _dates(grid: Grid, body: Body, at: int, layout: Layout) -> tuple[Array, list[Date]]:
    codes, texts = body.columns[at].distinct()
    _, found = choose_spelling(texts, lambda i: grid.place(body.numbers[np.argmax(codes == i)]), layout)
    return codes, marked(found, layout.date_marks or choose_marks(texts, found, ""))


def _frequency(dates: list[Date], wanted: str | None) -> str:
    """That of the spelling, or for days and months the longest period that divides every gap."""
    units = {date.unit for date in dates}
    if len(coarse := units - set("DM")) > 1 or (coarse and units != coarse):
        raise InputError("its dates mix frequencies. Give each frequency a file of its own.")
    if wanted:
        if coarse and MONTHS_OF[min(coarse)] > MONTHS_IN[wanted]:
            raise InputError(
                f"its dates, such as {dates[0]}, are coarser than the race's. Date each forecast by its period."
            )
        return wanted
    step = np.gcd.reduce(np.diff(sorted({date.months for date in dates}), prepend=min(dates).months))
    return (
        min(coarse)
        if coarse & set("QY")
        else next(freq for freq in "YQM" if step % MONTHS_IN[freq] == 0 and (step or freq == "M"))
    )


def _column_notes(ignored: list[str], quantiles: dict[str, float]) -> list[str]:
    notes = []
    if renamed := [f"{name} as {percent:g}%" for name, percent in quantiles.items() if name != column_of(percent)]:
        notes.append(f"read these columns as quantiles: {listing(renamed)}")
    if bands := [name for name in ignored if looks_like_a_band(name)]:
        notes.append(
            f"ignored the columns {listing(bands)}, whose level is not known; to have a band scored, name its ends "
            "like lower_90 and upper_90, or q05 and q95"
        )
    if others := [name for name in ignored if name not in bands]:
        notes.append(f"ignored the columns {listing(others)}")
    return notes


def _with_quantiles_renamed(table: pd.DataFrame, quantiles: dict[str, float], grid: Grid) -> pd.DataFrame:
    """Each quantile under its usual name. Two columns for one level, such as q05 and lower_90, fill each other."""
    merged: dict[str, pd.Series] = {}
    for name, percent in quantiles.items():
        earlier = merged.get(column_of(percent), table[name])
        differs = (earlier - table[name]).abs() > 1e-9 * earlier.abs()
        if differs.any():
            twins = [other for other, level in quantiles.items() if level == percent]
            raise InputError(
                f"{grid.place(table['place'][differs].iloc[0])}: the columns {listing(twins)} are each the quantile "
                f"at {percent:g}%, but they differ. Keep one."
            )
        merged[column_of(percent)] = earlier.fillna(table[name])
    return table.drop(columns=list(quantiles)).assign(**merged)


def read_forecasts(grid: Grid, layout: Layout, needed: list[str], freq: str | None = None) -> ForecastTable:
    """The table under the header that has a column `forecast`. Without `freq`, its dates show their frequency."""
    header = header_with(grid, "forecast") or Row(0, [])
    names = [header.text(at).casefold() for at in range(len(header.cells))]
    if lacking := [name for name in needed if name not in names and (name != "date" or "origin" not in names)]:
        raise InputError(f"it lacks the columns {listing(lacking)}. A table of forecasts needs {listing(needed)}.")
    quantiles = quantile_columns(names)
    figures = [name for name in (*_COUNTS, "forecast", "actual", *quantiles) if name in names]
    texts = [name for name in (*_LABELS, *_DATES) if name in names]
    for name in (name for name in figures + texts if names.count(name) > 1):
        raise InputError(f"{names.count(name)} columns are named {name}. Keep one.")
    figure_columns = [names.index(name) for name in figures]
    text_columns = [at for at in range(len(names)) if at not in figure_columns]
    body = grid.body(header.number + 1, layout.last_row, len(names), text_columns, layout.decimal)
    if not layout.decimal and not guess_holds(grid, body, figure_columns):
        body = grid.body(header.number + 1, layout.last_row, len(names), range(len(names)), None)
    if not len(body.numbers):
        raise InputError("it has no forecasts under its header. Add a row for each.")
    check_lengths(grid, header, body, bool(layout.short_rows))

    def place(row: int, column: int) -> str:
        return f"{grid.place(body.numbers[row])}, column {figures[column]}"

    columns = [body.columns[at] for at in figure_columns]
    decimal = layout.decimal or body.decimal or choose_decimal(columns, place, grid.decimal)
    values, powers = to_numbers(columns, place, layout.replace(decimal=decimal))
    table: dict[str, object] = {"place": body.numbers}
    for at, name in enumerate(figures):
        table[name] = column = (
            values[:, at] if powers is None else scaled(values[:, at], powers[:, at], name, layout.suffixes)
        )
        if name in _COUNTS:
            for row in np.flatnonzero(~((column % 1 == 0) & (column >= (name == "horizon")) & (column <= 10**6)))[:1]:
                raise InputError(
                    f"{place(row, at)}: {column[row]:g} is not a whole number from {int(name == 'horizon')}. Mend it."
                )
            table[name] = column.astype(np.int64)
    dates = {name: _dates(grid, body, names.index(name), layout) for name in _DATES if name in names}
    freq = freq or (FREQUENCIES[layout.frequency] if layout.frequency else None)
    freq = _frequency([date for _, found in dates.values() for date in found], freq)
    for name, (codes, found) in dates.items():
        table[name] = np.array([date.months // MONTHS_IN[freq] for date in found])[codes]
    for name in (name for name in _LABELS if name in names):
        codes, labels = body.columns[names.index(name)].distinct()
        merged, labels = pd.factorize(np.array([_ESCAPED.sub("", label) for label in labels], dtype=object))
        if (alike := pd.Index(labels).str.casefold().duplicated(keep=False)).any():
            raise InputError(
                f"its column {name} has {listing(labels[alike])}, which differ only in case. Use one spelling."
            )
        table[name] = pd.Categorical.from_codes(merged[codes], list(labels))
    rows = _with_quantiles_renamed(pd.DataFrame(table, copy=False), quantiles, grid)
    ignored = [name for name in names if name and name not in figures + texts]
    return ForecastTable(_timed(rows, grid), freq, grid.notes + _column_notes(ignored, quantiles))


def _timed(table: pd.DataFrame, grid: Grid) -> pd.DataFrame:
    """Any two of origin, horizon and date give the third, and a date alone has horizon 1."""
    if "horizon" not in table:
        table["horizon"] = table["date"] - table["origin"] if {"date", "origin"} <= set(table) else 1
    if "origin" not in table:
        table["origin"] = table["date"] - table["horizon"]
    wrong = (table["horizon"] < 1) | (
        table.get("date", table["origin"] + table["horizon"]) != table["origin"] + table["horizon"]
    )
    if wrong.any():
        raise InputError(
            f"{grid.place(table['place'][wrong].iloc[0])}: the date is not one or more periods after the origin, as "
            "many as the horizon. Mend the row, or remove one of these columns."
        )
    return table.assign(date=table["origin"] + table["horizon"])


def refuse_repeats(table: pd.DataFrame, keys: list[str], grid: Grid) -> None:
    if (again := table.duplicated(keys)).any():
        row = table[again].iloc[0]
        first = table["place"][(table[keys] == row[keys]).all(axis=1)].iloc[0]
        raise InputError(
            f"{grid.place(row['place'])} repeats the {listing(keys)} of {grid.place(first)}. Remove one, or add a "
            "column that tells them apart: target, horizon or model."
        )
