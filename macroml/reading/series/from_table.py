"""Applying a complete layout to a table, which gives its series. Nothing here guesses a key of the layout."""

import math
import re
from collections import Counter
from collections.abc import Callable
from functools import partial

import numpy as np

from macroml.arrays import Array
from macroml.data.codes import TRANSFORMS
from macroml.data.dates import Date
from macroml.data.panel import NO_CODE
from macroml.errors import InputError, listing, match
from macroml.notices import Routine
from macroml.reading.cells.grid import BYTES_PER_FIGURE, MAX_BYTES, MAX_SERIES, Cell, Factor, check_limit, text_of
from macroml.reading.cells.numbers import is_number, is_text
from macroml.reading.dates.split import combine
from macroml.reading.keys import Layout, setting, single_spaced
from macroml.reading.layout.projections import projected_cells
from macroml.reading.layout.table import Table
from macroml.reading.series.figures import Figures, dash_notes, read_figures, with_suffixes_applied
from macroml.reading.series.named import Series

_MOST_PIVOTED_BYTES = 4 * MAX_BYTES  # a sparse long file takes more room once each series has every date
_CODE_OF_TEXT = {**TRANSFORMS, **{str(code): code for code in TRANSFORMS.values()}}  # by its name or its number


def _is_wide(table: Table, layout: Layout) -> bool:
    """Whether the table has a row for each date and a column for each series already."""
    return not table.across and not layout.series_column


def _unpacked(labels: list[str]) -> list[list[str]]:
    """One column of labels as several, if each packs as many in one cell, as Eurostat's `A,CP00,DE` does."""
    pieces = [label.split(",") for label in labels]
    if len({len(row) for row in pieces}) != 1:
        return [labels]
    return [list(column) for column in zip(*pieces, strict=True)]


def _numbers_the_lines(labels: list[str]) -> bool:
    """The rule for 1, 2, 3 in most rows, with perhaps a label such as 2a or Total among them."""
    numbers = [label for label in labels if label.isdecimal()]
    counted = [str(number) for number in range(1, len(numbers) + 1)]
    return numbers == counted and 2 * len(numbers) > len(labels)


def _names_of_rows(label_columns: list[list[str]]) -> list[str]:
    """Where each row is a series: the first column of labels that tells all rows apart, or else all that vary.

    The numbers of the lines name only a row that has no other label.
    """
    if len(label_columns) == 1:
        label_columns = _unpacked(label_columns[0])
    varying = [labels for labels in label_columns if len(set(labels)) > 1] or label_columns[-1:]
    worded = [labels for labels in varying if not _numbers_the_lines(labels)]
    distinct = [labels for labels in worded if len(set(labels)) == len(labels)]
    if distinct:
        names = [name or first for name, first in zip(distinct[0], varying[0], strict=True)]
    else:
        names = ["_".join(row) for row in zip(*varying, strict=True)]
    return [single_spaced(name) for name in names]


def row_labels(table: Table, layout: Layout) -> Factor:
    """The name that the series columns give each row. Without any, every row has the layout's `series_name`."""
    naming = [table.body.columns[position] for position in table.find("series_column", layout.series_column)]
    if not naming:
        return Factor(np.zeros(table.row_count, np.int32), [layout.series_name or ""])
    if not table.date_columns:
        label_columns = [list(map(text_of, column.listed())) for column in naming]
        return Factor(np.arange(table.row_count), _names_of_rows(label_columns))
    of_row, pieces = combine([column.factor() for column in naming])
    return Factor(of_row, ["_".join(labels) for labels in pieces])


def _series_names(table: Table, layout: Layout, columns: list[int], labels: Factor) -> list[str]:
    """The name of each series. A long table with several columns of figures has a series for each label and column."""
    if _is_wide(table, layout):
        if layout.series_name and len(columns) == 1:
            return [layout.series_name]
        return [table.title(column) for column in columns]
    if table.across or len(columns) == 1:
        return labels.texts
    return [f"{label}_{table.names[column]}" for label in labels.texts for column in columns]


def _refuse_repeated_rows(table: Table, labels: Factor) -> None:
    """Refuse the first row that has the date and the label of an earlier one."""
    if table.tells_rows_apart(labels.of_row):
        return
    pair_of_row = table.dates.of_row.astype(np.int64) * len(labels.texts) + labels.of_row
    _, first_rows = np.unique(pair_of_row, return_index=True)
    row = int(np.setdiff1d(np.arange(table.row_count), first_rows)[0])
    date = table.dates.texts[table.dates.of_row[row]]
    raise InputError(
        f"date {date} is repeated for series '{labels.texts[labels.of_row[row]]}'",
        "Set data.series_column to the columns that name the series, or remove a copy.",
        key="data.series_column",
        place=table.place(row),
    )


def _pivoted(table: Table, labels: Factor, figures: Figures) -> Figures:
    """The figures of a table that is not wide, laid out with a row for each date and a column for each series."""
    label_count = len(labels.texts)
    column_count = figures.values.shape[1]
    shape = (len(table.dates.texts), label_count, column_count)
    check_limit(label_count if table.across else label_count * column_count, MAX_SERIES, "series")
    check_limit(BYTES_PER_FIGURE * math.prod(shape), _MOST_PIVOTED_BYTES, "bytes when laid out by date")
    _refuse_repeated_rows(table, labels)

    def pivot(cells: Array, gap: float) -> Array:
        cube = np.full(shape, gap, cells.dtype)
        cube[table.dates.of_row, labels.of_row] = cells
        if table.across:  # the columns are further dates
            return cube.transpose(0, 2, 1).reshape(-1, label_count)
        return cube.reshape(len(cube), -1)  # the columns are further series

    powers = None if figures.powers is None else pivot(figures.powers, 0)
    return Figures(pivot(figures.values, np.nan), powers)


def _date_places(table: Table, layout: Layout, columns: list[int]) -> Callable[[int], str]:
    """A function that says where the file first has the date of a row of the series."""
    if _is_wide(table, layout):
        return table.place
    return partial(table.date_place, figure_columns=columns)


def _code_in(cell: Cell, place: str) -> int:
    """The transformation code in a cell, or NO_CODE if the cell is empty or has a missing mark."""
    text = re.sub(r"[.,]0+$", "", text_of(cell)).casefold()
    if text in _CODE_OF_TEXT:
        return _CODE_OF_TEXT[text]
    if is_number(cell) or is_text(cell):
        raise InputError(f"'{text}' is not a transformation code", "Use 1 to 7, or leave the cell empty.", place=place)
    return NO_CODE


def codes_from_column(table: Table, column: int, labels: Factor, series_count: int) -> list[int]:
    """Each series' code, from the last row that has its label."""
    last_rows = np.zeros(labels.of_row.max() + 1, int)
    last_rows[labels.of_row] = np.arange(table.row_count)  # a later row overwrites an earlier one
    cells = table.body.columns[column].listed(last_rows)
    codes = [_code_in(cell, table.place(row)) for cell, row in zip(cells, last_rows, strict=True)]
    series_per_label = series_count // len(codes)
    return np.repeat(codes, series_per_label).tolist()


def _codes(table: Table, layout: Layout, columns: list[int], labels: Factor, series_count: int) -> list[int]:
    """Each series' transformation code, from the layout's `code_column` or `code_row`."""
    if layout.code_column:
        return codes_from_column(table, table.code_columns(layout)[0], labels, series_count)
    row = next((row for row in table.grid.sample if row.number == layout.code_row), None)
    if row is None or not _is_wide(table, layout):
        return [NO_CODE] * series_count
    row_place = table.grid.place(row.number)
    return [_code_in(row.text(column), f"{row_place}, series '{table.names[column]}'") for column in columns]


def skipped_column_notes(table: Table, layout: Layout, columns: list[int]) -> list[str]:
    """A note of the columns that are not read, but for nameless ones that nothing refers to."""
    used = {*columns, *table.date_columns}
    used.update(table.find("series_column", layout.series_column))
    used.update(table.code_columns(layout))
    used.update(table.find("vintage_column", [layout.vintage_column] if layout.vintage_column else []))
    skipped = set(table.find("skip_columns", layout.skip_columns))
    unused = [position for position in range(len(table.names)) if position not in used]
    shown = [table.title(position) for position in unused if table.names[position] or position in skipped]
    return [Routine(f"skipped columns that are not series: {listing(shown)}")] if shown else []


def _shape_notes(table: Table, layout: Layout) -> list[str]:
    """Notes on any shape other than one column of dates beside a column for each series."""
    notes = []
    date_titles = listing(map(table.title, table.date_columns))
    if table.across and table.date_columns:
        notes.append(f"the dates are split over column {date_titles} and the header")
    elif table.across:
        notes.append("the dates run across the columns")
    elif len(table.date_columns) > 1:
        notes.append(f"the dates are split over the columns {date_titles}")
    naming = table.find("series_column", layout.series_column)
    if naming and table.date_columns:
        notes.append(f"the layout is long: column {listing(map(table.title, naming))} names the series")
    return notes


def _blank_projections(values: Array, table: Table, columns: list[int], dates: list[Date]) -> int:
    """Turn the figures that the file marks as projections into gaps, and return how many there were."""
    projected = projected_cells(table, columns, dates)
    count = int(np.isfinite(values[projected]).sum())
    values[projected] = np.nan
    return count


def apply_suffixes(figures: Figures, names: list[str], layout: Layout) -> list[str]:
    """Multiply out each series whose suffixes are magnitudes, and return a note if that changed any figure."""
    values, powers = figures
    if powers is None:
        return []
    changed = False
    for column in np.flatnonzero(powers.any(axis=0)):
        multiplied = with_suffixes_applied(values[:, column], powers[:, column], names[column], layout.suffixes)
        if not np.array_equal(multiplied, values[:, column], equal_nan=True):
            values[:, column] = multiplied
            changed = True
    return ["figures such as 1.5 m were multiplied out"] if changed else []


def _without_headings(series: Series) -> Series:
    """Where each row was a series: without the rows that have no figures, and no name or one that recurs."""
    figure_counts = np.isfinite(series.values).sum(axis=0)
    name_counts = Counter(series.names)
    kept = []
    for column, name in enumerate(series.names):
        if figure_counts[column] > 0 or (name and name_counts[name] == 1):
            kept.append(column)
    return series.take_series(kept)


def _months_with_figures(series: Series) -> list[int]:
    """The months of the dates that have a figure. Where none has, the month 0 stands in."""
    rows = np.flatnonzero(np.isfinite(series.values).any(axis=1))
    return [series.dates[row].months for row in rows] or [0]


def _between(series: Series, first: float, last: float) -> Series:
    """The rows from the month `first` to the month `last`."""
    return series.take_rows([row for row, date in enumerate(series.dates) if first <= date.months <= last])


def _without_blanks(series: Series, table: Table) -> Series:
    """Without what only fills out a table whose dates run across: headings, or the empty months of a whole year."""
    if not table.across:
        return series
    if not table.date_columns:
        return _without_headings(series)
    months = _months_with_figures(series)
    return _between(series, min(months), max(months))


def refuse_repeated_names(names: list[str]) -> None:
    counts = Counter(name.casefold() for name in names)
    if len(counts) < len(names):
        name, count = counts.most_common(1)[0]
        raise InputError(f"{count} series are named '{match('series', name, names)}'", "Give each its own name.")


def read_series(table: Table, layout: Layout, dates: list[Date]) -> Series:
    """The table's series. `dates` has an entry for each of `table.date_texts`."""
    columns = table.figure_columns(layout)
    figures = read_figures([table.body.columns[column] for column in columns], table.cell_place(columns), layout)
    projections = 0 if layout.keep_projections else _blank_projections(figures.values, table, columns, dates)

    labels = row_labels(table, layout)
    if _is_wide(table, layout):
        dates = [dates[position] for position in table.dates.of_row]
    else:
        figures = _pivoted(table, labels, figures)
    names = _series_names(table, layout, columns, labels)

    notes = list(table.notes)
    notes += skipped_column_notes(table, layout, columns)
    notes += _shape_notes(table, layout)
    notes += dash_notes(table.body, columns, layout)
    notes += apply_suffixes(figures, names, layout)
    codes = _codes(table, layout, columns, labels, len(names))
    series = Series(names, codes, figures.values, dates, _date_places(table, layout, columns), notes)

    series = _without_blanks(series, table)
    if projections:
        series = _between(series, -np.inf, max(_months_with_figures(series)))
        cure = f"{setting('keep_projections', True)} keeps them"
        series.notes.append(f"left out {projections:,} figures that the file marks as projections; {cure}")
    refuse_repeated_names(series.names)
    return series
