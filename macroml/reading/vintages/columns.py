"""What each column is in a long file of vintages, such as `date,vintage,series,value`."""

import re
from collections.abc import Sequence

import numpy as np
import pandas as pd

from macroml.arrays import Array
from macroml.reading.cells.grid import Factor, Grid, Row
from macroml.reading.dates.spellings import is_date
from macroml.reading.keys import Layout, find_column, refer_to, single_spaced
from macroml.reading.layout.columns import holds_text, references_to
from macroml.reading.layout.header import CODE_TITLE, DATE_TITLE, EXPIRY_TITLE, VALUE_TITLE, VINTAGE_TITLE
from macroml.reading.layout.outline import propose_outline
from macroml.reading.layout.table import Table
from macroml.reading.vintages.matrix import HEAD_ROWS

_NAME_TITLE = re.compile(r"(series|variable|indicator|mnemonic)([ _]?(id|name|code))?|id|key|name|code", re.IGNORECASE)
_NUMBERED_SERIES_TITLE = re.compile(r"(series|variable|indicator)([ _]?(id|code))?", re.IGNORECASE)
_NO_SERIES_TITLE = re.compile(r".*horizon|h|unnamed: \d+|index|", re.IGNORECASE)  # of numbers that are no series
_ANNOTATION_TITLE = re.compile(  # of text that may change within a series
    r".*(status|flag|comment|note|action|unit|base|reference[ _]period|power|source|release|estimate).*|obs[ _].*"
    r"|vector|coordinate",  # Statistics Canada gives each release of a series its own
    re.IGNORECASE,
)
_UNIT_TITLE = re.compile(r".*(unit|base|reference[ _]period|power).*", re.IGNORECASE)  # among those annotations
_PARTS_OF_DATES = ("year", "quarter", "month")


def _holds_dates(rows: Sequence[Row], column: int) -> bool:
    """Whether most of these rows' filled cells in a column are dates."""
    texts = [row.text(column) for row in rows if row.text(column)]
    return 2 * sum(map(is_date, texts)) > len(texts)


def _titles(row: Row) -> list[str]:
    return [single_spaced(text) for text in row.texts(row.width)]


def _vintage_columns(header: Row, below: Sequence[Row]) -> list[int]:
    """The columns that are titled as vintages and hold dates. One that says `vintage` comes first."""
    titles = _titles(header)
    titled = [column for column, title in enumerate(titles) if VINTAGE_TITLE.fullmatch(title)]
    dated = [column for column in titled if _holds_dates(below, column)]
    return sorted(dated, key=lambda column: "vintage" not in titles[column].casefold())


def find_vintage_column(grid: Grid, given: Layout) -> Layout:
    """The layout with its header and its column of vintages. It stays as it is if no column is titled so."""
    head = grid.sample[:HEAD_ROWS]
    headers = [row for row in head if not given.header_row or row.number in given.header_row]
    for header in headers:
        titles = _titles(header)
        if given.vintage_column:
            if single_spaced(given.vintage_column).casefold() in map(str.casefold, titles):
                return given.filled(header_row=(header.number,))
            continue
        below = [row for row in head if row.number > header.number]
        columns = _vintage_columns(header, below)
        if columns and len(titles) > 2:
            return given.filled(header_row=(header.number,), vintage_column=refer_to(columns[0], titles))
    if given.vintage_column and headers:  # it is a letter, a number or a mistake
        widest = max(headers, key=lambda row: row.width)
        find_column("vintage_column", given.vintage_column, _titles(widest))
        return given.filled(header_row=(widest.number,))
    return given


def header_of(grid: Grid, layout: Layout) -> Row:
    return next(row for row in grid.sample if row.number in (layout.header_row or ()))


def vintage_position(layout: Layout, names: Sequence[str]) -> int:
    return find_column("vintage_column", layout.vintage_column or "", names)


def expiry_position(names: Sequence[str]) -> int | None:
    """The column that has the last day on which each figure held, if there is one."""
    return next((column for column, name in enumerate(names) if EXPIRY_TITLE.fullmatch(name)), None)


def _columns_about_vintages(layout: Layout, names: Sequence[str]) -> set[int]:
    titled = {at for at, name in enumerate(names) if VINTAGE_TITLE.fullmatch(name) or EXPIRY_TITLE.fullmatch(name)}
    return titled | {vintage_position(layout, names)}


def _blanked(row: Row, columns: set[int]) -> Row:
    return Row(row.number, ["" if column in columns else cell for column, cell in enumerate(row.cells)])


def outline_long(grid: Grid, layout: Layout) -> Layout:
    """The layout with its rows and its dates, which are not to be confused with the vintages."""
    header = header_of(grid, layout)
    titles = _titles(header)
    hidden = _columns_about_vintages(layout, titles)
    below = [row for row in grid.sample if row.number > header.number]
    layout = layout.filled(orientation="down", **grid.settled)
    for column, title in enumerate(titles):
        is_whole_date = DATE_TITLE.fullmatch(title) and title.casefold() not in _PARTS_OF_DATES
        if is_whole_date and column not in hidden and _holds_dates(below[:HEAD_ROWS], column):
            layout = layout.filled(date_column=(refer_to(column, titles),))
    if not layout.date_column:
        without_vintages = Grid([header, *(_blanked(row, hidden) for row in below)])
        layout = layout.replace(date_column=propose_outline(without_vintages, layout).date_column)
    return propose_outline(grid, layout)


def _crossed(groups: Array, labels: Factor) -> Array:
    """A number from 0 for each row's pair of group and label."""
    return pd.factorize(groups.astype(np.int64) * len(labels.texts) + labels.of_row)[0]


def _take_turns(groups: Array, labels: Factor, moments: Array) -> bool:
    """Whether some series has two labels in use at once, as against one that replaces the other for good."""
    rows = pd.DataFrame({"series": groups, "label": labels.of_row, "moment": moments})
    is_labelled = np.array([bool(text) for text in labels.texts])[labels.of_row]
    spans = rows[is_labelled].groupby(["series", "label"])["moment"].agg(["min", "max"]).sort_values("min")
    end_of_previous = spans.groupby("series")["max"].shift()
    return bool((spans["min"] < end_of_previous).any())


def _naming_columns(table: Table, text_columns: list[int], vintages: Factor, days: Array) -> list[int]:
    """The columns that name the series: each that tells more series apart than those before it.

    So a label beside its code is not among them. Nor is a status or a unit, unless rows would be repeated without it,
    or a series is published in two units by turns. `days` has the day of each row's vintage.
    """
    labels = {column: table.body.columns[column].factor() for column in text_columns}
    varying = [column for column in text_columns if len(labels[column].texts) > 1]
    annotations = [at for at in varying if _ANNOTATION_TITLE.fullmatch(table.names[at]) or "" in labels[at].texts]
    candidates = [column for column in varying if column not in annotations]
    if len(varying) == len(candidates) == 1:
        return candidates

    naming = []
    groups = np.zeros(table.row_count, dtype=int)
    units = [column for column in annotations if _UNIT_TITLE.fullmatch(table.names[column])]
    for column in [*candidates, *units]:
        finer = _crossed(groups, labels[column])
        if finer.max() > groups.max() and (column in candidates or _take_turns(groups, labels[column], days)):
            naming.append(column)
            groups = finer
    if annotations:
        groups = _crossed(_crossed(groups, vintages), table.dates)
    for column in annotations:
        finer = _crossed(groups, labels[column])
        if finer.max() > groups.max():
            naming.append(column)
            groups = finer
    named = [at for at in text_columns if _NAME_TITLE.fullmatch(table.names[at]) and at not in annotations]
    return naming or named[:1]


def _given_columns(table: Table, layout: Layout) -> set[int]:
    """The columns whose role is known."""
    settled = {*table.date_columns, *_columns_about_vintages(layout, table.names), *table.code_columns(layout)}
    for key in ("series_column", "value_column", "skip_columns"):
        settled.update(table.find(key, getattr(layout, key)))
    return settled


def unit_columns(table: Table, layout: Layout) -> list[int]:
    """The columns of units or base years that the layout neither reads nor skips."""
    settled = _given_columns(table, layout)
    return [at for at, name in enumerate(table.names) if _UNIT_TITLE.fullmatch(name) and at not in settled]


def propose_roles(table: Table, layout: Layout, vintages: Factor, days: Array) -> Layout:
    """The layout with the columns of the figures, of the series' names and of their codes."""
    settled = _given_columns(table, layout)
    free = [column for column in range(len(table.names)) if column not in settled]
    titled_values = [column for column in free if VALUE_TITLE.fullmatch(table.names[column])]
    texts = [at for at in free if at not in titled_values and holds_text(table.body.columns[at])]
    numbered = []
    if titled_values or layout.value_column:  # as in `date,vintage,series_id,value`, where the ids are 101 and 102
        numbered = [at for at in free if at not in texts and _NUMBERED_SERIES_TITLE.fullmatch(table.names[at])]
    numbers = [at for at in free if at not in texts and not _NO_SERIES_TITLE.fullmatch(table.names[at])]
    coding = [column for column in numbers if CODE_TITLE.fullmatch(table.names[column])]
    figures = titled_values[:1] or [column for column in numbers if column not in coding]

    if coding:
        layout = layout.filled(code_column=refer_to(coding[0], table.names))
    if not layout.series_column:
        not_dates = [at for at in texts if not is_date(table.body.columns[at].take(slice(1)).factor().texts[0])]
        naming = _naming_columns(table, not_dates + numbered, vintages, days)
        layout = layout.replace(series_column=references_to(table, naming) or None)
    return layout.filled(value_column=references_to(table, figures) or None)
