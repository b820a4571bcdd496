"""Proposing the rows of a layout, once its dates are found: the header, the codes, and the first and last data rows."""

import re
from collections.abc import Sequence

from macroml.data.period_names import ENGLISH, part_named, titles_a
from macroml.data.reading.grid import Grid, Row
from macroml.data.reading.layout import Layout, refer_to
from macroml.data.reading.limits import MAX_DATES, MAX_SERIES, check_limit
from macroml.data.reading.numbers import is_number, is_text
from macroml.data.reading.search import DATE_NAME, Found, find_dates
from macroml.data.reading.spellings import is_date
from macroml.data.reading.split_dates import column_of, dates_of, part_in
from macroml.data.reading.table import ACROSS, header_names, is_series_row, is_summary, refuse_undated
from macroml.errors import InputError

CODE_NAME = re.compile(r"(transform(ations?)?|t?[ _-]?codes?|transformation[ _]codes?):?", re.I)
_METADATA = re.compile(
    r"\b(unit[sé]?|multiplier|einheit|dimension|unidad|updated?|release|stand|notes?|source|quelle|frequency|decimals"
    r"|comment|series (type|start|end)|data type|seasonal\w*|base|category)\b",
    re.I,
)
_LEGEND_CELLS = 2  # the most that a line of a legend has under the dates, if one of them is a number
_UNIT = re.compile(r".*=\s*100|\W*(%|percent|per cent|index|(in )?(thousand|million|billion)s?\b.*)\W*", re.I)


def _is_metadata(row: Row, columns: Sequence[int]) -> bool:
    cells = [text for at in range(len(row.cells)) if at not in columns and (text := row.text(at))]
    about = all(is_date(text) or is_number(text) or _UNIT.fullmatch(text) for text in cells)
    return about or bool(_METADATA.search(row.text(min(columns))))


def _header(above: list[Row], columns: Sequence[int], width: int) -> Row:
    """One that titles the date column, else the widest with distinct names. `width` is the number of other columns."""
    column = min(columns)
    candidates = [row for row in above if row.width > 1 and not CODE_NAME.fullmatch(row.text(column))]
    if not candidates:
        raise InputError("it has no header above the first dated row. Add a row of series names.")
    titled = [row for row in candidates if DATE_NAME.fullmatch(row.text(column)) and not _is_metadata(row, columns)]
    titled = titled or [row for row in candidates if DATE_NAME.fullmatch(row.text(column)) and row.width > width]
    if not titled and len(candidates) > 1:
        titled = [row for row in candidates[-1:] if any(titles_a(unit, row.text(column)) for unit in "MQY")]

    def fitness(row: Row) -> int:
        names = {cell for at, cell in enumerate(row.cells) if at not in columns and is_text(cell)}
        return min(len(names), width) if width > 1 else 1

    pool = titled or [row for row in candidates if not _is_metadata(row, columns)] or candidates
    fittest = [row for row in pool if fitness(row) == max(map(fitness, pool))]
    if width > 1:
        return fittest[0]
    # Over a single series, a title of two cells looks like a header, and a block of metadata opens with the name.
    in_block = not titled and fittest[-1] is not candidates[-1] and fittest[-1].text(column)
    return fittest[0 if in_block or (not any(row.text(column) for row in fittest) and len(above) > 3) else -1]


def _is_code_row(row: Row, column: int) -> bool:
    figures = [text for at in range(column + 1, len(row.cells)) if (text := row.text(at))]
    unlabelled = not row.text(column) and bool(figures) and all(re.fullmatch(r"[1-7](\.0)?", f) for f in figures)
    return unlabelled or bool(CODE_NAME.fullmatch(row.text(column)))


def is_worded(label: str) -> bool:
    """Whether a label such as Total or No. Obs is plainly not meant as a date."""
    words = len(re.findall(r"[^\W\d]", label)) >= 3 and not re.search(r"\d\d", label)
    return is_summary(label) or (words and not part_named(label, ENGLISH))


def _refuse_lost_rows(grid: Grid, rows: list[tuple[Row, str]], header: Row, column: int, cure: str) -> None:
    for row, label in rows:
        if any(map(is_number, row.cells[column + 1 :])) and not (is_worded(label) or row.cells == header.cells):
            refuse_undated(grid, Row(row.number, row.cells[column:]), label, cure)


def _last_row(grid: Grid, last: Row) -> int | None:
    """Unset where the data runs to the end, so that the layout still fits when the file grows."""
    return None if last is grid.sample[-1] else last.number


def _down(grid: Grid, found: Found, given: Layout) -> Layout:
    sample, column = grid.sample, min(found.columns)
    codes, texts = dates_of([column_of([row.text(at) for row in sample]) for at in found.columns])
    labels, top = [texts[code] for code in codes], max(given.header_row or [0])
    if found.rows:
        top = sample[found.rows[0]].number
    dated = [
        at
        for at, (row, label) in enumerate(zip(sample, labels, strict=True))
        if max(top + 1, given.first_row or 0) <= row.number <= (given.last_row or row.number)
        and (is_date(label) or (found.rows and part_in(label)))
    ]
    while dated and (len(sample[dated[0]].cells) == 1 or (sample[dated[0]].width == 1 and not dated[0])):
        dated.pop(0)  # a title such as 2019
    if not dated:
        raise InputError("no row has a date where the layout says. Check data.date_column and data.first_row.")
    start = next(at for at, row in enumerate(sample) if row.number >= (given.first_row or sample[dated[0]].number))
    width = max(sample[at].width for at in dated) - len(found.columns)
    headers = [row for row in sample if row.number == top] or [_header(sample[:start], found.columns, width)]
    code_rows = [row for row in sample[:start] if row is not headers[0] and _is_code_row(row, column)]
    pairs = list(zip(sample, labels, strict=True))
    if not given.first_row:
        between = [(row, label) for row, label in pairs[:start] if row.number > headers[0].number]
        between = [(row, label) for row, label in between if row not in code_rows and row.number != given.code_row]
        _refuse_lost_rows(grid, between, headers[0], column, f"Or set data.first_row={sample[start].number}.")
    if not given.last_row:
        cure = f"Or set data.last_row={sample[dated[-1]].number}."
        _refuse_lost_rows(grid, pairs[dated[-1] + 1 :], headers[0], max(found.columns), cure)
    return given.filled(
        header_row=(headers[0].number,),
        code_row=code_rows[0].number if code_rows and not found.rows else None,
        first_row=sample[start].number,
        last_row=_last_row(grid, sample[dated[-1]]),
    )


def _before_legend(rows: list[Row], first: int, dates: int) -> list[Row]:
    """The rows of series, without a legend such as `"-";"Zero"` under them. The `dates` start in column `first`."""
    widest_legend = first + min(_LEGEND_CELLS, dates - 1)
    kept = len(rows)
    for at in reversed(range(1, len(rows))):
        cells = rows[at].cells[first:]
        has_figures = any(map(is_number, cells))
        if has_figures and rows[at].width > widest_legend:
            break
        if not has_figures and any(map(is_text, cells)):
            kept = at
    return rows[:kept]


def _across(grid: Grid, found: Found, given: Layout) -> Layout:
    rows = [grid.sample[at] for at in sorted(found.rows)]
    names = header_names(rows, across=True)
    first = next((at for at, name in enumerate(names) if is_date(name)), 0)
    header = Row(rows[-1].number, list(names))
    below = [row for row in grid.sample if row.number > header.number and is_series_row(row, header, first)]
    while (
        len(below) > 1 and any(map(is_text, below[0].cells[first:])) and not any(map(is_number, below[0].cells[first:]))
    ):
        below.pop(0)  # units, or flags
    if not below:
        raise InputError(f"the dates run across {grid.place(header.number)}, but no row of figures follows. Add one.")
    below = _before_legend(below, first, header.width - first)
    headers = tuple(row.number for row in rows)
    return given.filled(header_row=headers, first_row=below[0].number, last_row=_last_row(grid, below[-1]))


def propose_outline(grid: Grid, given: Layout) -> Layout:
    if not grid.sample:
        raise InputError("it is empty. Give a file with a header and a row for each date.")
    head = grid.sample[:3]
    check_limit(max(len(row.cells) for row in head) - 20, MAX_DATES, "columns")
    if not any(is_date(row.text(len(row.cells) - back)) for row in head for back in (1, 2)):
        check_limit(max(row.width for row in head) - 2, MAX_SERIES, "series")  # less the dates and the row numbers
    found = find_dates(grid.sample, given)
    layout = (_down if found.columns else _across)(grid, found, given).filled(
        orientation=ACROSS if found.rows else "down"
    )
    rows = [row for row in grid.sample if row.number in (layout.header_row or ())]
    names = header_names(rows, bool(found.rows)) if rows else []
    if found.columns and max(found.columns) >= len(names):
        raise InputError(
            "the header does not reach the column of dates. Check data.header_row, or add the missing name."
        )
    return layout.filled(date_column=tuple(refer_to(at, names) for at in found.columns) or None)
