"""Sheets of text, dates and numbers as an Excel workbook. Text is always text, and never a formula or a link."""

import datetime
import io
import math
import textwrap
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache
from typing import Any, NamedTuple, TypeAlias

import pandas as pd
import xlsxwriter

_FIRST_YEAR = 1901  # of which Excel and LibreOffice agree on the dates
_NARROWEST = 13  # characters, of a column
_WIDEST = 70
_HEADING_WIDTH = 18  # characters on one line
_MARGIN = 4  # characters, for an indent and for bold type
_LINE_HEIGHT = 15  # points
_MOST_LINES = 27  # which fill Excel's highest row
_MOST_COLUMNS_UPRIGHT = 4  # on a printed page
_DATE_FORMATS = {"M": "yyyy-mm", "Q": 'yyyy" Q{quarter}"', "Y": "yyyy"}
_HEADING = {"bold": True, "bottom": 1, "text_wrap": True, "valign": "bottom"}
_SHADE = "#DDEBF7"


class Value(NamedTuple):
    """A number, which keeps all its digits. One that is not finite leaves its cell empty."""

    number: float
    number_format: str = "General"
    shaded: bool = False


Cell: TypeAlias = str | pd.Period | Value


@dataclass(frozen=True)
class Sheet:
    name: str
    header: list[str]
    rows: list[list[Cell]]
    top_row: int = 0  # of `rows`, the first in view as the sheet opens


def format_like(text: str) -> str:
    """The number format with the decimals of a number that is written so."""
    if not text or "e" in text:
        return "General"
    places = len(text.partition(".")[2])
    return f"#,##0.{'0' * places}" if places else "#,##0"


def _write_text(page: Any, row: int, column: int, text: str, look: Any) -> None:
    if text.startswith("<r>"):  # in one piece, XlsxWriter would take it for its own markup
        page.write_rich_string(row, column, "<", "r", text[2:], look)
    elif text:
        page.write_string(row, column, text, look)


def _write_cell(page: Any, row: int, column: int, cell: Cell, look: Callable[..., Any]) -> None:
    if isinstance(cell, Value):
        if math.isfinite(cell.number):
            shade = {"bg_color": _SHADE} if cell.shaded else {}
            page.write_number(row, column, cell.number, look(num_format=cell.number_format, valign="top", **shade))
    elif isinstance(cell, pd.Period) and cell.year >= _FIRST_YEAR:
        first_day = datetime.date(cell.year, cell.asfreq("M", "start").month, 1)
        number_format = _DATE_FORMATS[cell.freqstr[0]].format(quarter=cell.quarter)
        page.write_datetime(row, column, first_day, look(num_format=number_format, align="left", valign="top"))
    else:
        _write_text(
            page, row, column, str(cell), look(text_wrap=True, align="left", valign="top", indent=min(column, 1))
        )


def _line_count(text: str, width: int) -> int:
    return sum(len(textwrap.wrap(line, width - _MARGIN)) for line in text.splitlines())


def _write_sheet(page: Any, sheet: Sheet, look: Callable[..., Any]) -> None:
    lines = [1] * (1 + len(sheet.rows))  # by row; not every program makes room for text that wraps
    for column, heading in enumerate(sheet.header):
        cells = [row[column] for row in sheet.rows]
        texts = {row: cell for row, cell in enumerate(cells, start=1) if isinstance(cell, str)}
        longest = max([min(len(heading), _HEADING_WIDTH), *map(len, texts.values())])
        width = min(max(longest + _MARGIN, _NARROWEST), _WIDEST)
        page.set_column(column, column, width)
        for row, text in (texts | {0: heading}).items():
            lines[row] = max(lines[row], _line_count(text, width))
        side = "right" if any(isinstance(cell, Value) for cell in cells) else "left"
        _write_text(page, 0, column, heading, look(align=side, indent=min(column, 1) if texts else 0, **_HEADING))
        for row, cell in enumerate(cells, start=1):
            _write_cell(page, row, column, cell, look)
    for row, count in enumerate(lines):
        if count > 1:
            page.set_row(row, _LINE_HEIGHT * min(count, _MOST_LINES))
    if len(sheet.header) > _MOST_COLUMNS_UPRIGHT:
        page.set_landscape()
    page.freeze_panes(1, 1, 1 + sheet.top_row, 1)
    page.repeat_rows(0)
    page.fit_to_pages(1, 0)


def workbook(sheets: Sequence[Sheet]) -> bytes:
    """The content of an .xlsx file. A sheet without rows is left out."""
    content = io.BytesIO()
    with xlsxwriter.Workbook(content, {"in_memory": True}) as book:
        look = cache(lambda **properties: book.add_format(properties))
        for sheet in sheets:
            if sheet.rows:
                _write_sheet(book.add_worksheet(sheet.name), sheet, look)
    return content.getvalue()
