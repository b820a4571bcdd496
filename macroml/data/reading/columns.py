"""A table's columns as named numeric series, from the wide or the long layout."""

import re
from collections import Counter
from dataclasses import dataclass

import numpy as np

from macroml.arrays import Array
from macroml.data.codes import TRANSFORMS
from macroml.data.dates import is_date
from macroml.data.panel import NO_CODE
from macroml.data.reading.grid import text_of
from macroml.data.reading.layout import CODE_NAME, Table
from macroml.data.reading.numbers import Cell, is_number, is_text, to_numbers
from macroml.data.reading.options import MAX_DATES, MAX_SERIES, ReadOptions, check_limit
from macroml.errors import InputError, listing, match

_COUNTER_NAME = re.compile(r"unnamed: \d+|#|no\.|nr\.?|obs|row(name| ?number)?s?", re.I)
_VALUE_NAME = re.compile(r"(obs[ _]?)?values?", re.I)
_SAMPLE = 2000


@dataclass
class Series:
    """Numeric columns, with a row for each date as the file wrote it."""

    names: list[str]
    codes: list[int]
    values: Array
    dates: list[str]
    places: list[str]


def _sort_columns(table: Table) -> tuple[list[int], list[int]]:
    """The columns of figures and the columns of text. Row numbers and repeats of the date are neither."""
    numeric, text = [], []
    sample = table.rows[:: len(table.rows) // _SAMPLE + 1]
    for at, name in enumerate(table.names):
        if at in table.date_columns:
            continue
        cells = [row.cells[at] for row in sample]
        may_count = at < table.date_columns[0] or _COUNTER_NAME.fullmatch(name)
        if may_count and _counts_rows([row.cells[at] for row in table.rows]):
            table.notes.append(f"skipped column {at + 1}, which numbers the rows")
        elif _holds_text(cells):
            text.append(at)
        elif name:
            numeric.append(at)
        elif any(is_number(row.cells[at]) for row in table.rows):
            raise InputError(f"column {at + 1} has figures but no name in the header. Name it, or remove it.")
    return numeric, text


def _holds_text(cells: list[Cell]) -> bool:
    if all(map(is_number, cells[-5:])):
        return False
    if any(map(is_number, cells)):
        return sum(map(is_text, cells)) > max(len(cells) // 2, 2) and len(set(filter(is_text, cells))) > 2
    written = [text_of(cell) for cell in cells if is_text(cell)]
    return bool(written) and (is_date(written[0]) or not all(re.match(r"[-+]?[\d.,]+\W*$", w) for w in written))


def _counts_rows(cells: list[Cell]) -> bool:
    texts = [text_of(cell) for cell in cells]
    return all(text.isdecimal() for text in texts) and set(np.abs(np.diff([int(text) for text in texts]))) <= {1}


def _code(cell: Cell, place: str) -> int:
    text = re.sub(r"[.,]0+$", "", text_of(cell)).casefold()
    known = {**TRANSFORMS, **{str(code): code for code in TRANSFORMS.values()}}
    if text not in known and (is_number(cell) or is_text(cell)):
        raise InputError(f"{place}: '{text}' is not a transformation code. Use 1 to 7, or leave the cell empty.")
    return known.get(text, NO_CODE)


def _values(table: Table, columns: list[int], options: ReadOptions, decimal: str | None) -> Array:
    def place(row: int, column: int) -> str:
        return f"{table.rows[row].place}, series '{table.names[columns[column]]}'"

    return to_numbers([[row.cells[at] for at in columns] for row in table.rows], place, options, decimal)


def _name_columns(table: Table, text: list[int], options: ReadOptions) -> list[int]:
    """In a long table, the columns that name the series. In a wide one, none."""
    if options.series_column:
        return [table.names.index(match("data.series_column", options.series_column, table.names))]
    if 3 * len(set(table.dates)) > 2 * len(table.dates) and not any(map(_VALUE_NAME.fullmatch, table.names)):
        return []
    labels = {at: [row.cells[at] for row in table.rows] for at in text}
    varying = [at for at in text if 1 < len(set(labels[at])) <= len(table.rows) // 2 and all(labels[at])]
    if len(set(table.dates)) == len(table.dates):
        return []
    return [at for at in varying if len(set(zip(table.dates, labels[at], strict=True))) == len(table.rows)][
        :1
    ] or varying


def _long(table: Table, naming: list[int], columns: list[int], values: Array, coded: list[int]) -> Series:
    labels = ["_".join(text_of(row.cells[at]) for at in naming) for row in table.rows]
    position = {label: at for at, label in enumerate(dict.fromkeys(labels))}
    row_of = {date: at for at, date in enumerate(dict.fromkeys(table.dates))}
    check_limit(len(position) * len(columns), MAX_SERIES, "series")
    wide = np.full((len(row_of), len(position), len(columns)), np.nan)
    seen: set[tuple[str, str]] = set()
    places: dict[str, str] = {}
    codes = {}
    for row, date, label, figures in zip(table.rows, table.dates, labels, values, strict=True):
        if (date, label) in seen:
            raise InputError(
                f"{row.place}: date {date} is repeated for series '{label}'. Remove one of the rows, "
                "or set data.series_column to the column that names the series."
            )
        seen.add((date, label))
        wide[row_of[date], position[label]] = figures
        places.setdefault(date, row.place)
        codes[label] = _code(row.cells[coded[0]], row.place) if coded else NO_CODE
    table.notes.append(f"the layout is long: column {listing(table.names[at] for at in naming)} names the series")
    names = [label if len(columns) == 1 else f"{label}_{table.names[at]}" for label in position for at in columns]
    all_codes = [codes[label] for label in position for _ in columns]
    return Series(names, all_codes, wide.reshape(len(row_of), -1), list(row_of), list(places.values()))


def read_series(table: Table, options: ReadOptions, decimal: str | None) -> Series:
    """The table's series. `decimal` is the decimal mark that the file's format implies."""
    check_limit(len(set(table.dates)), MAX_DATES, "dates")
    numeric, text = _sort_columns(table)
    naming = _name_columns(table, text, options)
    coded = [at for at in numeric if naming and CODE_NAME.fullmatch(table.names[at]) and at not in naming]
    columns = [at for at in numeric if at not in naming + coded]
    if options.value_column:
        columns = [table.names.index(match("data.value_column", options.value_column, table.names))]
    elif naming:
        columns = [at for at in columns if _VALUE_NAME.fullmatch(table.names[at])][:1] or columns
    if not columns:
        raise InputError("it has dates but no column of figures. Give each series a named column.")
    check_limit(len(columns), MAX_SERIES, "series")
    if unused := [at for at in sorted(numeric + text) if at not in columns + naming + coded]:
        table.notes.append(
            f"skipped columns that are not series: {listing(table.names[at] or at + 1 for at in unused)}"
        )
    values = _values(table, columns, options, decimal)
    if naming:
        series = _long(table, naming, columns, values, coded)
    else:
        row = table.codes
        codes = [_code(row.cells[at], f"{row.place}, series '{table.names[at]}'") if row else NO_CODE for at in columns]
        series = Series([table.names[at] for at in columns], codes, values, table.dates, [r.place for r in table.rows])
    for name, count in Counter(name.casefold() for name in series.names).most_common(1):
        if count > 1:
            raise InputError(
                f"{count} series are named '{match('series', name, series.names)}'. Give each its own name."
            )
    return series
