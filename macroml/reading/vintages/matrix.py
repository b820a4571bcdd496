"""A matrix of dates by vintages: `DATE,GDP65M11,GDP65M12` over rows such as `1965:Q1,600.3,600.4`."""

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from macroml.arrays import Array
from macroml.data.dates import parse
from macroml.data.vintages import Labelled, is_to_come, name_of_vintage, split_label, vintage_day
from macroml.errors import InputError, listing
from macroml.reading.cells.grid import Grid, Row
from macroml.reading.cells.numbers import is_number
from macroml.reading.dates.spellings import choose_spelling, fitting_spellings, is_date, months_of, regularity
from macroml.reading.keys import Layout, letter
from macroml.reading.reader import read_grid
from macroml.reading.series.from_table import refuse_repeated_names
from macroml.reading.series.named import Series
from macroml.reading.vintages.revisions import STRAY_SHARE, Changes, Revisions

HEAD_ROWS = 50  # in which a header is looked for
_FEWEST_VINTAGES = 2
_MOST_SHARE_IN_CHANGES = 0.5  # of the dates so far, that the usual vintage fills if it gives only what is new
_NAMES_A_RELEASE = re.compile(r"latest|current|recent|final|first|initial|revis|release|vintage", re.IGNORECASE)
_SHOWN_LABELS = 3


class _Crossing(NamedTuple):
    """A header of plain dates, over rows that each open with a date."""

    header: Row
    rows: list[Row]
    column: int  # of the rows' dates


def _crossing_dates(sample: Sequence[Row]) -> _Crossing | None:
    """The rule for `date,2020-01-30,2020-02-27` over rows such as `2019Q4,1.5,1.6`."""
    for position, header in enumerate(sample[:HEAD_ROWS]):
        texts = header.texts(header.width)
        dated = [column for column, text in enumerate(texts) if is_date(text)]
        if len(dated) < _FEWEST_VINTAGES or dated[0] == 0 or len(dated) < len(texts) - dated[0]:
            continue
        below = sample[position + 1 :]
        for column in range(dated[0]):
            rows = [row for row in below if is_date(row.text(column))]
            if 2 * len(rows) > len(below):
                return _Crossing(header, rows, column)
    return None


def _months(texts: list[str]) -> Array | None:
    """The month of each text under the most regular spelling, if any fits them all."""
    readings = fitting_spellings(texts, Layout()).values()
    return np.array(months_of(max(readings, key=regularity))) if readings else None


class _Sides(NamedTuple):
    """The figures by which of their two dates is the later. That is the vintage, since a figure follows its period."""

    row_is_later: int
    column_is_later: int


def _sides(crossing: _Crossing) -> _Sides:
    header = crossing.header
    columns = [column for column in range(header.width) if is_date(header.text(column))]
    across = _months([header.text(column) for column in columns])
    down = _months([row.text(crossing.column) for row in crossing.rows])
    if across is None or down is None:
        return _Sides(0, 0)
    filled = np.array([[is_number(row.text(column)) for column in columns] for row in crossing.rows])
    row_is_later = down[:, None] > across
    column_is_later = down[:, None] < across
    return _Sides(int(filled[row_is_later].sum()), int(filled[column_is_later].sum()))


def _is_triangle(crossing: _Crossing) -> bool:
    """Whether dates cross as periods and vintages do, unlike a table of series with a column for their last update."""
    labels = [row.text(crossing.column) for row in crossing.rows]
    sides = _sides(crossing)
    return crossing.column == 0 and len(set(labels)) == len(labels) and min(sides) < STRAY_SHARE * max(sides)


def looks_like_matrix(sample: Sequence[Row]) -> bool:
    """Whether a header or the first column names vintages, or dates cross in a triangle of figures."""
    lines = [row.texts(row.width)[1:] for row in sample[:HEAD_ROWS]]
    lines.append([row.text(0) for row in sample])
    for line in lines:
        if not any(map(is_date, line[-1:])) and names_vintages([text for text in line if not is_date(text)]):
            return True
    crossing = _crossing_dates(sample)
    return crossing is not None and _is_triangle(crossing)


def _oriented(grid: Grid, given: Layout) -> Layout:
    """The layout with the place of the dates, where both the header and a column could be taken for them."""
    crossing = _crossing_dates(grid.sample)
    if crossing is None:
        return given
    given = given.filled(header_row=(crossing.header.number,))
    if not given.orientation:
        sides = _sides(crossing)
        given = given.replace(orientation="across" if sides.row_is_later > sides.column_is_later else "down")
    if given.orientation == "down":
        return given.filled(date_column=(letter(crossing.column),))
    header = crossing.header
    first_date = next(column for column in range(header.width) if is_date(header.text(column)))
    return given.filled(series_column=tuple(letter(column) for column in range(first_date)))


def _split_labels(labels: Sequence[str], given: Layout) -> list[Labelled | None]:
    """The stem and the vintage of each label, or None for one that names no vintage."""
    if not all(is_date(label) for label in labels):
        return [split_label(label) for label in labels]
    order = Layout(date_order=given.date_order)
    _, dates = choose_spelling(labels, lambda position: f"vintage '{labels[position]}'", order)
    return [Labelled("", name_of_vintage(date)) for date in dates]


def names_vintages(labels: Sequence[str]) -> bool:
    """Whether these names of series are rather those of vintages: most end in a past date, and some share a stem."""
    stems = []
    for label in labels:
        if is_number(label):
            continue
        labelled = split_label(label)
        if labelled and is_to_come(labelled.vintage):
            return False
        if labelled:
            stems.append(labelled.stem)
        elif parse(label):
            stems.append("")
    return 2 * len(stems) > len(labels) and len(set(stems)) < len(stems)


def _gives_only_changes(values: Array) -> bool:
    """Whether the vintages of one series, in columns and oldest first, leave blank what they do not revise."""
    observed = np.isfinite(values)
    if observed.shape[1] < _FEWEST_VINTAGES:
        return False
    known_so_far = np.logical_or.accumulate(observed, axis=1).sum(axis=0)
    shares = observed.sum(axis=0)[1:] / np.maximum(known_so_far[1:], 1)
    return bool(np.median(shares) < _MOST_SHARE_IN_CHANGES)


def _columns_by_stem(series: Series, labels: list[Labelled | None]) -> dict[str, dict[str, int]]:
    """For each stem, the column of each of its vintages that has figures, oldest first."""
    has_figures = np.isfinite(series.values).sum(axis=0) > 0
    usable = [(column, label) for column, label in enumerate(labels) if label and has_figures[column]]
    by_stem: dict[str, dict[str, int]] = {}
    for column, label in sorted(usable, key=lambda each: vintage_day(each[1].vintage)):
        columns = by_stem.setdefault(label.stem, {})
        if label.vintage in columns:
            both = f"'{series.names[columns[label.vintage]]}' and '{series.names[column]}'"
            raise InputError(f"{both} are both vintage {label.vintage}", "Leave one out with data.skip_columns.")
        columns[label.vintage] = column
    return by_stem


def _skipped_notes(series: Series, by_stem: dict[str, dict[str, int]]) -> list[str]:
    used = {column for columns in by_stem.values() for column in columns.values()}
    skipped = [name for column, name in enumerate(series.names) if column not in used]
    if not skipped:
        return []
    return [f"skipped what names no vintage or has no figures: {listing(skipped, _SHOWN_LABELS)}"]


def _drops_series(series: Series, labels: list[Labelled | None]) -> bool:
    """Whether a column with figures names no vintage, not even by a word such as `Latest`."""
    has_figures = np.isfinite(series.values).sum(axis=0) > 0
    unlabelled = [
        name for name, label, used in zip(series.names, labels, has_figures, strict=True) if used and not label
    ]
    return not all(map(_NAMES_A_RELEASE.search, unlabelled))


def _changes(series: Series, by_stem: dict[str, dict[str, int]]) -> tuple[list[Changes], list[str]]:
    """What each vintage states, and notes. A column replaces its whole series, unless the matrix gives only changes."""
    every_row = np.arange(len(series.dates))
    parts: dict[str, list[Changes]] = {}
    notes = []
    for position, (stem, columns) in enumerate(by_stem.items()):
        only_changes = _gives_only_changes(series.values[:, list(columns.values())])
        if only_changes:
            notes.append(f"most cells of {stem or 'the matrix'} are empty, so each figure holds until it is revised")
        for vintage, column in columns.items():
            values = series.values[:, column]
            rows = np.flatnonzero(np.isfinite(values)) if only_changes else every_row
            parts.setdefault(vintage, []).append(Changes(vintage, rows, np.full(len(rows), position), values[rows]))
    return [Changes.joined(parts[vintage]) for vintage in sorted(parts, key=vintage_day)], notes


def read_matrix(grid: Grid, given: Layout, default_name: str) -> Revisions | None:
    """The revisions in a matrix, or None if no label names a vintage. `default_name` serves where there is no stem."""
    series, layout = read_grid(grid, _oriented(grid, given).replace(series_name=None))
    labels = _split_labels(series.names, given)
    by_stem = _columns_by_stem(series, labels)
    if not by_stem:
        return None
    names = [stem or default_name for stem in by_stem]
    refuse_repeated_names(names)
    if given.series_name and len(names) > 1:
        cause = f"data.series_name names one series, but it has {listing(names)}"
        raise InputError(cause, "Remove that key.", key="data.series_name")
    if given.series_name:
        names = [given.series_name]
    newest_columns = [list(columns.values())[-1] for columns in by_stem.values()]
    codes = [series.codes[column] for column in newest_columns]
    changes, change_notes = _changes(series, by_stem)
    notes = [*series.notes, *_skipped_notes(series, by_stem), *change_notes]
    layout = layout.replace(series_name=given.series_name)
    drops_series = _drops_series(series, labels)
    return Revisions(names, codes, series.dates, series.place, changes, layout, notes, drops_series=drops_series)
