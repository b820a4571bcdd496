"""Proposing the rows of a layout, once its dates are found: the header, the codes, and the first and last data rows."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from macroml.errors import InputError
from macroml.reading.cells.grid import MAX_DATES, MAX_SERIES, Grid, Row, check_limit
from macroml.reading.cells.numbers import has_number, is_text
from macroml.reading.dates.spellings import is_date
from macroml.reading.dates.split import dates_along, part_in
from macroml.reading.keys import Layout, refer_to
from macroml.reading.layout.cutting import first_date_column, undated_row
from macroml.reading.layout.date_search import DateLines, find_dates
from macroml.reading.layout.header import CODE_TITLE, choose_header, header_names, is_worded

_CODE = re.compile(r"[1-7](\.0)?")
_LEGEND_CELLS = 2  # the most that a line of a legend has under the dates, if one of them is a number
_MEASURED_ROWS = 3  # the first rows, whose widths are checked against the limits
_SPARE_COLUMNS_ACROSS = 20  # beyond the limit on dates, for the names and the metadata of each series
_SPARE_COLUMNS_DOWN = 2  # beyond the limit on series, for the dates and the row numbers


class _LabelledRow(NamedTuple):
    row: Row
    label: str  # what its date columns spell


def _last_row_number(grid: Grid, last: Row) -> int | None:
    """The layout's `last_row`. It stays unset where the data runs to the end, so that it fits when the file grows."""
    return None if last is grid.sample[-1] else last.number


def _is_lone_title(row: Row, grid: Grid) -> bool:
    """Whether a dated row is only a title, such as `2019`, or `2019,,,` at the very top."""
    return len(row.cells) == 1 or (row.width == 1 and row is grid.sample[0])


def _dated_rows(grid: Grid, labelled: list[_LabelledRow], found: DateLines, top: int, given: Layout) -> list[Row]:
    """The rows under row number `top` that have a date, or a part of one if the header has the other."""
    first = max(top + 1, given.first_row or 0)
    dated: list[Row] = []
    for row, label in labelled:
        if not row.is_between(first, given.last_row):
            continue
        has_date = is_date(label) or (found.rows and part_in(label))
        if has_date and (dated or not _is_lone_title(row, grid)):
            dated.append(row)
    if not dated:
        cause = "no row has a date where the layout says"
        raise InputError(cause, "Check data.date_column and data.first_row.", key="data.date_column")
    return dated


def _is_code_row(row: Row, date_column: int) -> bool:
    """Whether a row holds transformation codes: `Transform:,5,2`, or `,5,2` with no label."""
    label = row.text(date_column)
    if label:
        return bool(CODE_TITLE.fullmatch(label))
    filled = [text for text in row.texts(len(row.cells))[date_column + 1 :] if text]
    return bool(filled) and all(_CODE.fullmatch(text) for text in filled)


def _refuse_lost_rows(
    grid: Grid, left_out: list[_LabelledRow], header: Row, date_column: int, key: str, number: int
) -> None:
    """Refuse to leave out a row that has figures and a label which may be a mistyped date, such as `2000-14,1.5`.

    Setting the layout's `key` to the row `number` would confirm that such rows are to be left out.
    """
    for row, label in left_out:
        has_figures = has_number(row.cells[date_column + 1 :])
        if has_figures and not is_worded(label) and row.cells != header.cells:
            raise undated_row(grid, row.number, label, f"Or set data.{key}={number}.", f"data.{key}")


def _labelled_rows(sample: Sequence[Row], date_columns: Sequence[int]) -> list[_LabelledRow]:
    date_cells = []
    for position in date_columns:
        date_cells.append([row.text(position) for row in sample])
    labels = dates_along(date_cells)
    return [_LabelledRow(row, label) for row, label in zip(sample, labels, strict=True)]


def _known_header_number(sample: Sequence[Row], found: DateLines, given: Layout) -> int:
    """The number of the row with the rest of the dates, or else of the user's last header row, or else 0."""
    if found.rows:
        return sample[found.rows[0]].number
    return max(given.header_row or [0])


def _header(grid: Grid, known_number: int, above: list[Row], dated: list[Row], date_columns: Sequence[int]) -> Row:
    """The row with the `known_number` if there is one, or else the likeliest of those `above` the data."""
    for row in grid.sample:
        if row.number == known_number:
            return row
    other_columns = max(row.width for row in dated) - len(date_columns)
    return choose_header(above, date_columns, other_columns)


def _under_header(above: list[_LabelledRow], header: Row, code_rows: Sequence[int | None]) -> list[_LabelledRow]:
    """The rows between the header and the data, but for those of transformation codes."""
    return [each for each in above if each.row.number > header.number and each.row.number not in code_rows]


def _outline_with_date_columns(grid: Grid, found: DateLines, given: Layout) -> Layout:
    """The outline of a table whose rows each have a date, or a part of one."""
    sample = grid.sample
    date_column = min(found.columns)
    labelled = _labelled_rows(sample, found.columns)
    known_header = _known_header_number(sample, found, given)
    dated = _dated_rows(grid, labelled, found, known_header, given)

    first_number = given.first_row or dated[0].number
    start = next(position for position, row in enumerate(sample) if row.number >= first_number)
    first_row = sample[start]
    last_row = dated[-1]
    above = sample[:start]
    header = _header(grid, known_header, above, dated, found.columns)
    code_rows = [row.number for row in above if row is not header and _is_code_row(row, date_column)]

    if not given.first_row:
        skipped = _under_header(labelled[:start], header, [*code_rows, given.code_row])
        _refuse_lost_rows(grid, skipped, header, date_column, "first_row", first_row.number)
    if not given.last_row:
        footer = labelled[sample.index(last_row) + 1 :]
        _refuse_lost_rows(grid, footer, header, max(found.columns), "last_row", last_row.number)
    if code_rows and not found.rows:
        given = given.filled(code_row=code_rows[0])
    return given.filled(
        header_row=(header.number,), first_row=first_row.number, last_row=_last_row_number(grid, last_row)
    )


def _has_only_words(row: Row, first_date: int) -> bool:
    """Whether a row has words under the dates, and no figure."""
    cells = row.cells[first_date:]
    return any(map(is_text, cells)) and not has_number(cells)


def _has_no_name_or_figure(row: Row, first_date: int) -> bool:
    return not any(row.texts(first_date)) and not has_number(row.cells[first_date:])


def _without_units(rows: list[Row], first_date: int) -> list[Row]:
    """The rows of series, without rows of units or flags such as `,EUR,EUR` above them."""
    for start, row in enumerate(rows):
        if not _has_only_words(row, first_date) and not _has_no_name_or_figure(row, first_date):
            return rows[start:]
    return rows[-1:]


def _without_legend(rows: list[Row], first_date: int, date_count: int) -> list[Row]:
    """The rows of series, without a legend such as `"-";"Zero"` under them."""
    widest_legend = first_date + min(_LEGEND_CELLS, date_count - 1)
    kept = len(rows)
    for position in reversed(range(1, len(rows))):
        row = rows[position]
        if row.width > widest_legend and has_number(row.cells[first_date:]):
            break
        if _has_only_words(row, first_date):
            kept = position
    return rows[:kept]


def _outline_with_dates_across(grid: Grid, found: DateLines, given: Layout) -> Layout:
    """The outline of a table whose header has the dates, and whose rows are series."""
    header_rows = [grid.sample[position] for position in sorted(found.rows)]
    names = header_names(header_rows, across=True)
    header = Row(header_rows[-1].number, list(names))
    header_width = header.width
    first_date = first_date_column(names)

    def is_series(row: Row) -> bool:
        """Whether a row is more than a heading or a footnote."""
        return row.width > max(first_date, 1) or len(row.cells) >= header_width

    rows = [row for row in grid.sample if row.number > header.number and is_series(row)]
    if not rows:
        raise InputError(f"the dates run across {grid.place(header.number)}, but no row of figures follows", "Add one.")
    rows = _without_units(rows, first_date)
    rows = _without_legend(rows, first_date, header_width - first_date)
    return given.filled(
        header_row=tuple(row.number for row in header_rows),
        first_row=rows[0].number,
        last_row=_last_row_number(grid, rows[-1]),
    )


def _ends_with_a_date(row: Row) -> bool:
    """Whether one of the row's last two cells is a date. The very last may be empty, or a total."""
    last = len(row.cells) - 1
    return is_date(row.text(last)) or is_date(row.text(last - 1))


def _check_width(sample: Sequence[Row]) -> None:
    """Refuse a file with too many columns before they are searched."""
    head = sample[:_MEASURED_ROWS]
    most_cells = max(len(row.cells) for row in head)
    check_limit(most_cells - _SPARE_COLUMNS_ACROSS, MAX_DATES, "columns")
    if not any(_ends_with_a_date(row) for row in head):
        widest = max(row.width for row in head)
        check_limit(widest - _SPARE_COLUMNS_DOWN, MAX_SERIES, "series")


def _date_column_references(grid: Grid, layout: Layout, found: DateLines) -> tuple[str, ...]:
    """How the layout refers to the date columns, now that the header is known."""
    header_rows = [row for row in grid.sample if row.number in (layout.header_row or ())]
    names = header_names(header_rows, across=bool(found.rows)) if header_rows else []
    if max(found.columns) >= len(names):
        cause = "the header does not reach the column of dates"
        raise InputError(cause, "Check data.header_row, or add the missing name.", key="data.header_row")
    return tuple(refer_to(position, names) for position in found.columns)


def _outline_of_sample(grid: Grid, given: Layout) -> Layout:
    """The outline that the grid's sample suggests, as far as that shows the file."""
    if not grid.sample:
        raise InputError("it is empty", "Give a file with a header and a row for each date.")
    _check_width(grid.sample)
    found = find_dates(grid.sample, given)
    if found.columns:
        layout = _outline_with_date_columns(grid, found, given)
        layout = layout.filled(date_column=_date_column_references(grid, layout, found))
    else:
        layout = _outline_with_dates_across(grid, found, given)
    return layout.filled(orientation="across" if found.rows else "down")


def _may_have_a_hidden_edge(grid: Grid, layout: Layout, given: Layout) -> bool:
    """Whether the data seems to start after the rows that the sample leaves out, or to stop before them."""
    if not grid.hidden:
        return False
    if not given.first_row and layout.first_row and layout.first_row >= grid.hidden.stop:
        return True
    return bool(not given.last_row and layout.last_row and layout.last_row < grid.hidden.start)


def propose_outline(grid: Grid, given: Layout) -> Layout:
    """The layout with its orientation, its date columns and its rows filled in.

    A large file's sample is widened until it shows the rows that the user has set, and where the data starts and stops.
    """
    stated_rows = [*(given.header_row or ()), given.code_row, given.first_row]
    while any(number in grid.hidden for number in stated_rows if number):
        grid.widen()
    layout = _outline_of_sample(grid, given)
    while _may_have_a_hidden_edge(grid, layout, given):
        grid.widen()
        layout = _outline_of_sample(grid, given)
    return layout
