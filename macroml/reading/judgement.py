"""A file of judgement: a row for each change that the staff make to a forecast, under known column names."""

import re
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from macroml.arrays import Array
from macroml.data.dates import Date, date_error, parse
from macroml.errors import InputError
from macroml.reading.cells.grid import Cell, Column, Grid, Row, check_limit, text_of
from macroml.reading.cells.numbers import choose_decimal, is_number
from macroml.reading.dates.spellings import Spelling
from macroml.reading.keys import Layout
from macroml.reading.reader import grid_of, naming_plain_file
from macroml.reading.series.figures import read_figures

MOST_ROWS = 10_000
_FIGURES = ("plus", "value")
_COLUMNS = ("target", "date", "until", *_FIGURES, "reason")
_DAY_ORDERS = ("mdy", "dmy")
_EARLIEST_MONTH_END = 28
_YEAR_AND_QUARTER = re.compile(r"\d{4}[.:][1-4]")
_HEADER_CURE = "Start it with the line target,date,plus,reason. `value` may stand in place of `plus`."
_FILE_CURE = "Mend the file: one sheet, dates as 2020-01, and numbers as 0.25."


class JudgementRow(NamedTuple):
    place: str  # in the file
    target: str
    date: Date
    until: Date  # its last date
    plus: float  # NaN if it gives a `value`
    value: float
    is_percentage: bool  # whether its figure is written with a percent sign
    reason: str


class JudgementTable(NamedTuple):
    rows: list[JudgementRow]
    notes: list[str]


def _titles(row: Row) -> list[str]:
    return [text.casefold() for text in row.texts(row.width)]


def _header(rows: list[Row]) -> Row:
    """The first row with the names that are needed. Those above it are titles."""
    for row in rows:
        titles = _titles(row)
        if "target" in titles and "date" in titles and not set(titles).isdisjoint(_FIGURES):
            if repeated := [name for name in _COLUMNS if titles.count(name) > 1]:
                raise InputError(f"it has two columns named {repeated[0]}", "Keep one.")
            return row
    raise InputError("no row names the columns target, date, and plus or value", _HEADER_CURE)


def _by_title(row: Row, titles: list[str], place: str) -> dict[str, Cell]:
    """A row's cells. A reason that comes last may have been typed with commas and no quotes."""
    cells = dict.fromkeys(_COLUMNS, "") | dict(zip(titles, row.cells, strict=False))
    if row.width > len(titles):
        if titles[-1] != "reason" or is_number(cells["reason"]):
            cause = f"it has {row.width} cells and the header has {len(titles)}"
            raise InputError(cause, "Write numbers as 0.25, and put a text with commas in quotes.", place=place)
        cells["reason"] = ", ".join(row.texts(row.width)[len(titles) - 1 :])
    return cells


def _is_at_edge(date: Date) -> bool:
    return date.day == 1 or date.day >= _EARLIEST_MONTH_END


def _dates_in_order(texts: Sequence[str], order: str, freq: str) -> list[Date | None]:
    """Each row may have a spelling of its own, since such a file is typed over many months."""
    dates = []
    for text in texts:
        is_quarter = freq == "Q" and _YEAR_AND_QUARTER.fullmatch(text)
        usual = Spelling("year:quarter").read(text) if is_quarter else parse(text, order)
        dates.append(usual or Spelling("serial").read(text))
    return dates


def _read_dates(places: dict[str, str], freq: str) -> dict[str, Date]:
    """By text, its date. Of 01/03/2027 as 3 January or 1 March, the day at the edge of a month is meant."""
    texts = list(places)
    readings = [_dates_in_order(texts, order, freq) for order in _DAY_ORDERS]
    whole = [[date for date in dates if date] for dates in readings if all(dates)]
    if not whole:
        misfit = texts[min(readings, key=lambda dates: dates.count(None)).index(None)]
        raise date_error(misfit).within(places[misfit])
    chosen, *others = [dates for dates in whole if all(map(_is_at_edge, dates))] or whole
    for other in others:
        for text, one, another in zip(texts, chosen, other, strict=True):
            if one.months != another.months:
                raise InputError(f"'{text}' may be {one} or {another}", "Write it as 2020-01.", place=places[text])
    return dict(zip(texts, chosen, strict=True))


def _read_figures(grid: Grid, records: list[dict[str, Cell]], places: list[str]) -> Array:
    """By row, its `plus` and its `value`."""

    def place(row: int, column: int) -> str:
        return f"{places[row]}, column {_FIGURES[column]}"

    columns = [Column(np.array([cells[name] for cells in records], dtype=object)) for name in _FIGURES]
    decimal = choose_decimal(columns, place, grid.usual_decimal)
    values, powers = read_figures(columns, place, Layout(decimal=decimal))
    if powers is not None:
        row, column = np.argwhere(powers)[0]
        raise InputError("its number has a suffix", "Write it in the forecast's units.", place=place(row, column))
    return values


def _check_filled(cells: dict[str, Cell], figures: Array, place: str) -> None:
    for name in ("target", "date"):
        if cells[name] == "":
            raise InputError(f"it has no {name}", "Fill it in.", place=place)
    if np.isfinite(figures).sum() != 1:
        cure = "Give `plus` to add to the forecast, or `value` to replace it."
        raise InputError("an entry needs just one figure", cure, place=place)


def _entries_in(grid: Grid, rows: list[Row], titles: list[str], freq: str) -> list[JudgementRow]:
    places = [grid.place(row.number) for row in rows]
    records = [_by_title(row, titles, place) for row, place in zip(rows, places, strict=True)]
    figures = _read_figures(grid, records, places)
    places_of_dates: dict[str, str] = {}
    for cells, own_figures, place in zip(records, figures, places, strict=True):
        _check_filled(cells, own_figures, place)
        places_of_dates |= {text_of(cells[name]): place for name in ("date", "until") if cells[name] != ""}
    dates = _read_dates(places_of_dates, freq)

    entries = []
    for cells, (plus, value), place in zip(records, figures.tolist(), places, strict=True):
        texts = {name: text_of(cell) for name, cell in cells.items()}
        first = dates[texts["date"]]
        last = dates.get(texts["until"], first)
        is_percentage = "%" in texts["plus"] + texts["value"]
        entries.append(JudgementRow(place, texts["target"], first, last, plus, value, is_percentage, texts["reason"]))
    return entries


def _is_remark(row: Row) -> bool:
    return row.text(0).startswith("#")


def _table_in(grid: Grid, freq: str) -> JudgementTable:
    check_limit(len(grid.sample) + len(grid.hidden), MOST_ROWS, "rows")
    rows = [row for row in grid.rows(1, None) if row.width and not _is_remark(row)]
    if not rows:
        return JudgementTable([], grid.notes)
    header = _header(rows)
    body = [row for row in rows if row.number > header.number]
    footnotes = [row for row in body if row.width == 1]
    notes = [f"{grid.place(row.number)} has only one cell, and is skipped" for row in footnotes]
    body = [row for row in body if row.width > 1]
    return JudgementTable(_entries_in(grid, body, _titles(header), freq) if body else [], grid.notes + notes)


def read_judgement(path: Path, freq: str) -> JudgementTable:
    """The entries in a file of any format that data may have. `freq` is that of the forecasts."""
    with naming_plain_file(path, _FILE_CURE):
        return _table_in(grid_of(path, Layout()), freq)
