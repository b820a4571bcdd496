"""Where in a grid the dates, the header, the codes and the data are."""

import itertools
import re
from collections.abc import Sequence
from dataclasses import dataclass

from macroml.data.dates import FORMS_HINT, from_serial, is_date
from macroml.data.reading.grid import Grid, Row, text_of
from macroml.data.reading.numbers import Cell, is_number, is_text
from macroml.data.reading.options import MAX_DATES, MAX_SERIES, ReadOptions, check_limit
from macroml.errors import InputError, listing, unknown

_HEAD = 500  # the rows on which the layout is decided
_DATE_NAME = re.compile(r"(sas|obs\w*[ _]?)?date|dates|datum|fecha|time([ _]?period)?|period|year|quarter|month", re.I)
CODE_NAME = re.compile(r"(transform(ations?)?|t?[ _-]?codes?|transformation[ _]codes?):?", re.I)


@dataclass
class Table:
    """A header and the dated rows under it, all of one width."""

    names: list[str]
    rows: list[Row]
    dates: list[str]
    date_columns: list[int]
    codes: Row | None
    notes: list[str]


def _at(row: Row, column: int) -> str:
    return text_of(row.cells[column]) if column < len(row.cells) else ""


def _width(row: Row) -> int:
    """The number of cells up to the last that is not empty."""
    return next((at for at in range(len(row.cells), 0, -1) if row.cells[at - 1] != ""), 0)


def _date_score(cells: Sequence[str], named: bool) -> float:
    """How many cells are dates. Plain numbers count only under a date's name or as a run of years, and for less."""
    dates = [cell for cell in cells if is_date(from_serial(cell) if named else cell)]
    written = sum(not is_number(cell) for cell in dates)
    if written or named:
        return max(written, 0.9 * len(dates))
    years = sorted({int(cell) for cell in dates if cell.isdigit() and len(cell) == 4})
    run = len(years) >= 3 and years[-1] - years[0] <= len(years) and 2 * len(dates) > len(cells)
    return 0.8 * len(dates) if run else 0


def _date_column(head: list[Row], wanted: str | None) -> tuple[int, float]:
    width = max(len(row.cells) for row in head)
    if wanted:
        titles = {_at(row, at).casefold(): at for row in reversed(head[:50]) for at in range(len(row.cells))}
        if wanted.casefold() not in titles:
            raise InputError(unknown("data.date_column", wanted, map(text_of, head[0].cells)))
    scores = {}
    for at in [titles[wanted.casefold()]] if wanted else sorted({*range(min(width, 20)), width - 1}):
        cells = [cell for row in head if (cell := _at(row, at))]
        scores[at] = _date_score(cells, bool(wanted) or any(_DATE_NAME.fullmatch(cell) for cell in cells[:50]))
    return max(scores.items(), key=lambda item: item[1])


def _date_row(head: list[Row]) -> tuple[int, float]:
    scores = [_date_score([text_of(cell) for cell in row.cells[:_HEAD] if cell != ""], False) for row in head[:30]]
    return max(enumerate(scores), key=lambda item: item[1])


def _check_width(header: Row, rows: Sequence[Row], ragged: bool) -> None:
    named = _width(header)
    for row in rows:
        if _width(row) > len(header.cells):
            raise InputError(
                f"the header ({header.place}) has {len(header.cells)} cells but {row.place} has {_width(row)}, so "
                "columns would get the wrong names. Add the missing name, or remove the extra cell."
            )
        if not ragged and len(row.cells) < named:
            raise InputError(
                f"{row.place} has {len(row.cells)} cells but the header ({header.place}) has {named}. "
                "The file may be cut short. Mend the line, with an empty cell for each missing value."
            )


def _row_names(rows: Sequence[Row], columns: list[int]) -> list[str]:
    """A name for each row from its labels: the first label that tells all rows apart, or else all that vary."""
    parts = [[_at(row, at) for row in rows] for at in columns]
    if len(parts) == 1 and len({label.count(",") for label in parts[0]}) == 1:  # Eurostat packs them in one cell
        parts = [list(part) for part in zip(*(label.split(",") for label in parts[0]), strict=True)]
    varying = [part for part in parts if len(set(part)) > 1] or parts[-1:]
    unique = [part for part in varying if len(set(part)) == len(rows)]
    return unique[0] if unique else ["_".join(labels) for labels in zip(*varying, strict=True)]


def _transposed(rows: list[Row], at: int, ragged: bool, notes: list[str]) -> list[Row]:
    """A grid with its dates across row `at`, turned so that they run down the first column."""
    header = rows[at]
    first = next(j for j in range(len(header.cells)) if is_date(_at(header, j)))
    body = [row for row in rows[at + 1 :] if _width(row) > max(first, 1) or len(row.cells) >= _width(header)]
    check_limit(len(body), MAX_SERIES, "series")
    _check_width(header, body, ragged)
    _note_skipped([*rows[:at], *(row for row in rows[at + 1 :] if row not in body)], notes)
    coded = [j for j in range(first) if CODE_NAME.fullmatch(_at(header, j)) and all(_at(r, j).isdigit() for r in body)]
    labels = [j for j in range(first) if j not in coded and not all(is_number(_at(row, j)) for row in body)]
    if not labels:
        raise InputError(f"the dates run across {header.place}, but the rows have no names. Add a column of names.")
    turned = [Row("the first column", ["date", *_row_names(body, labels)])]
    for j in [*coded, *range(first, len(header.cells))]:
        cells: list[Cell] = [row.cells[j] if j < len(row.cells) else "" for row in [header, *body]]
        if any(cell != "" for cell in cells):
            turned.append(Row(f"column {j + 1}", cells))
    notes.append("the dates run across the columns")
    return turned


def _note_skipped(rows: Sequence[Row], notes: list[str]) -> None:
    if rows:
        shown = (f"{row.place} ('{next(text_of(cell) for cell in row.cells if cell != '')[:30]}')" for row in rows)
        notes.append(f"skipped {listing(shown, 4)}")


def _header(above: list[Row], column: int, width: int) -> Row:
    """Among the rows above the data: one that titles the date column, else the widest with distinct names."""

    def fitness(row: Row) -> tuple[bool, int]:
        titled = _width(row) > 1 and bool(_DATE_NAME.fullmatch(_at(row, column)))
        return titled, min(len({cell for at, cell in enumerate(row.cells) if at != column and is_text(cell)}), width)

    candidates = [row for row in above if _width(row) > 1 and not CODE_NAME.fullmatch(_at(row, column))]
    if not candidates:
        raise InputError("it has no header above the first dated row. Add a row of series names.")
    best = max(map(fitness, candidates))
    fittest = [row for row in candidates if fitness(row) == best]
    return fittest[0] if width > 1 else fittest[-1]  # over a single series, a two-cell title looks like a header


def _is_code_row(row: Row, column: int) -> bool:
    figures = [text_of(cell) for at, cell in enumerate(row.cells) if at > column and cell != ""]
    unlabelled = not _at(row, column) and bool(figures) and all(re.fullmatch(r"[1-7](\.0)?", f) for f in figures)
    return unlabelled or bool(CODE_NAME.fullmatch(_at(row, column)))


def _refuse_undated(row: Row, column: int, inside: bool) -> None:
    """A row with figures and no date is data that would be lost, unless a word such as Total labels it."""
    label = _at(row, column)
    labelled = bool(re.match(r"\W*[^\W\d]{3}", label)) and not inside and not re.search(r"\d\d", label)
    if not labelled and any(is_number(cell) for at, cell in enumerate(row.cells) if at > column):
        raise InputError(f"{row.place} has figures, but '{label[:40]}' is not a date. {FORMS_HINT}")


def _join_year_and_period(table: Table) -> None:
    """Where the dates are years and another column numbers the quarter or the month, the two make the date."""
    for at, name in enumerate(table.names):
        letter = {"quarter": "Q", "qtr": "Q", "month": "M"}.get(name.casefold())
        if letter and at not in table.date_columns and all(date.isdigit() and len(date) == 4 for date in table.dates):
            parts = [_at(row, at).upper().removeprefix(letter) if letter == "Q" else _at(row, at) for row in table.rows]
            joined = [f"{y}{letter if p.isdigit() else ' '}{p}" for y, p in zip(table.dates, parts, strict=True)]
            if all(map(is_date, joined)):
                table.dates = joined
                table.date_columns.append(at)


def _dated_rows(rows: list[Row], column: int, ragged: bool, notes: list[str]) -> Table:
    labels = [from_serial(_at(row, column)) for row in rows]
    known = {label: is_date(label) for label in set(labels)}
    dated = [i for i, label in enumerate(labels) if known[label]]
    dated = dated[next((k for k, i in enumerate(dated) if _width(rows[i]) > 1 or len(rows[i].cells) > 1), 0) :]
    body = [rows[i] for i in dated]
    header = _header(rows[: dated[0]], column, max(map(_width, body)) - 1)
    top = rows.index(header)
    codes = next((row for row in rows[: dated[0]] if row is not header and _is_code_row(row, column)), None)
    skipped, used = [], set(dated)
    for i, row in enumerate(rows):
        if i not in used and row is not header and row is not codes:
            if i > top and row.cells != header.cells:
                _refuse_undated(row, column, dated[0] < i < dated[-1])
            skipped.append(row)
    _note_skipped(skipped, notes)
    _check_width(header, [*([codes] if codes else []), *body], ragged)
    for row in [*body, *([codes] if codes else [])]:
        row.cells[:] = (row.cells + [""] * len(header.cells))[: len(header.cells)]
    names = [" ".join(text_of(cell).split()) for cell in header.cells]
    table = Table(names, body, [labels[i] for i in dated], [column], codes, notes)
    _join_year_and_period(table)
    return table


def find_table(grid: Grid, options: ReadOptions) -> Table:
    """The dated rows of a grid with their header. Whatever is skipped is noted."""
    head = list(itertools.islice(grid.rows, 3))
    check_limit(max((len(row.cells) for row in head), default=0) - 20, MAX_DATES, "columns")
    if head and not any(is_date(text_of(cell)) for row in head for cell in row.cells[-2:]):
        check_limit(max(map(_width, head)) - 2, MAX_SERIES, "series")  # less the dates and the row numbers
    head += itertools.islice(grid.rows, _HEAD)
    if not head:
        raise InputError("it is empty. Give a file with a header and a row for each date.")
    column, down = _date_column(head, options.date_column)
    row, across = (0, 0.0) if options.date_column else _date_row(head)
    if across > max(down, 2):
        rows = _transposed(head + list(itertools.islice(grid.rows, MAX_SERIES + 1)), row, grid.ragged, grid.notes)
        return _dated_rows(rows, 0, True, grid.notes)
    if not down:
        raise InputError(f"no column or row of dates was found. {FORMS_HINT} data.date_column can name their column.")
    rows, dates = head, set()
    for more in grid.rows:
        rows.append(more)
        dates.add(_at(more, column))
        check_limit(len(dates), MAX_DATES, "dates")
    return _dated_rows(rows, column, grid.ragged, grid.notes)
