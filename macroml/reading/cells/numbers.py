"""Numbers as people write them: with a decimal comma, thousands separators, a unit, a status flag or a suffix.

A file has one decimal mark. 1,5 and 1,234.5 prove which it is, but 1,234 does not.
"""

import itertools
import math
import re
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from typing import NamedTuple

from macroml.reading.cells.grid import Body, Cell, Column, Grid
from macroml.reading.keys import Layout, Reading, two_readings

# Marks are listed as `bare` gives them, in lower case.
_MARKS = "na n/a n.a. n.a #n/a #na <na> nan nat null nd n.d. nc missing . .. ... … : ? \\n x"
MAYBE_ZERO = {"-", "--", "---", "–", "—", "nil", "nil.", "none"}  # a gap to most publishers, but exactly zero to some
MISSING_MARKS = {"", *_MARKS.split(), *MAYBE_ZERO}
_ROW_OF_DOTS = re.compile(r"[.…][.… ]{2,}|[.…]…|…\.")
_ROW_OF_DASHES = re.compile(r"[-–—][-–— ]{2,}|[–—]{2}")
# The commonest missing marks as files spell them, for a fast parser.
_PLAIN_MISSING_MARKS = ["", ".", "..", ":", "-", "NA", "N/A", "#N/A", "NaN", "nan", "null", "NULL"]

_POWER_OF_SUFFIX = {
    **dict.fromkeys(("k", "thousand"), 3),
    **dict.fromkeys(("m", "mn", "mm", "mln", "mio", "million"), 6),
    **dict.fromkeys(("b", "bn", "bln", "mrd", "billion"), 9),
    **dict.fromkeys(("tn", "trn", "trillion"), 12),
}
# A `b` after a space is also the flag for a break in a series. Its power is negative, so that it can be told apart.
BREAK_OR_BILLION = -9

_SUFFIX = re.compile(rf"(?<=\d) ?(?P<word>{'|'.join(_POWER_OF_SUFFIX)})s?\.?$")
_STATUS_LETTERS = re.compile(r"(?<=[\d:]) +[bcdefmnprsuz]{1,3}$")  # Eurostat's and others'
_FOOTNOTE_MARK = re.compile(
    r"(?<=[\d:%)])"
    r"(?: ?[*†‡§⁰¹²³⁴⁵⁶⁷⁸⁹⁽⁾ᵃᵇᶜᵈᵉᵖʳ]+"  # 1.5*
    r"| ?\([a-z*]\)| ?\[\w{1,4}\]"  # 1.5(p), 1.5 [r]
    r"|[pre])$"  # 1.5p: provisional, revised or estimated
    r"|^\*+ ?(?=[-+]?\d)"  # *1.5
)
_IN_BRACKETS = re.compile(r"\((?P<round>.*)\)|\[(?P<square>\D*)\]")
_UNIT = re.compile(r"^'|[$€£¥] ?| ?[%$€£¥]$")  # and the apostrophe with which a spreadsheet marks text

CellPlace = Callable[[int, int], str]  # names the cell at a row and a column, for a message


def _number_pattern(decimal: str, thousands: str) -> re.Pattern[str]:
    """The numbers that have this decimal mark. Their thousands may also be parted by spaces or apostrophes."""
    grouped = rf"[1-9]\d{{0,2}}(?:[{thousands} '’]\d{{3}})+"
    with_whole_part = rf"(?:{grouped}|\d+)(?:[{decimal}]\d*)?"
    fraction_alone = rf"[{decimal}]\d+"
    exponent = r"e[+-]?\d+"
    return re.compile(rf"[+-]?(?:{with_whole_part}|{fraction_alone})(?:{exponent})?", re.ASCII)


NUMBER_WITH = {".": _number_pattern(".", ","), ",": _number_pattern(",", ".")}  # by decimal mark


class Stripped(NamedTuple):
    """A cell without what is written around its number. `$1.5 bn` has the text 1.5 and the power 9."""

    text: str
    power: int  # of ten, that its suffix may stand for; 0 without a suffix


def _unbracketed(text: str) -> str:
    """An accountant's (1.5) as -1.5, and a mark such as (na) or [x] without its brackets."""
    found = _IN_BRACKETS.fullmatch(text)
    if not found:
        return text
    inside = found["round"] or found["square"] or ""
    return f"-{inside}" if re.search(r"\d", inside) else inside


def has_flag(cell: str) -> bool:
    """Whether a cell has a status letter or the mark of a footnote."""
    text = cell.lower()
    return bool(_FOOTNOTE_MARK.search(text) or _STATUS_LETTERS.search(text))


def stripped(cell: str) -> Stripped:
    """The cell in lower case, without its flag, unit, brackets and suffix. A row of dots or dashes becomes three."""
    text = cell.lower().replace("−", "-")
    text = " ".join(text.split())
    if _ROW_OF_DOTS.fullmatch(text):
        return Stripped("...", 0)
    if _ROW_OF_DASHES.fullmatch(text):
        return Stripped("---", 0)
    text = _FOOTNOTE_MARK.sub("", text)
    if not _SUFFIX.search(text):
        text = _STATUS_LETTERS.sub("", text)
    text = _unbracketed(_UNIT.sub("", text))
    suffix = _SUFFIX.search(text)
    if not suffix:
        return Stripped(text, 0)
    power = BREAK_OR_BILLION if suffix[0] == " b" else _POWER_OF_SUFFIX[suffix["word"]]
    return Stripped(_UNIT.sub("", text[: suffix.start()]), power)


def bare(cell: str) -> str:
    """The cell in lower case, without its flag, unit and suffix."""
    return stripped(cell).text


def bare_marks(marks: Iterable[str] | None) -> set[str]:
    """A layout's missing marks or zero marks, in the form in which cells are compared with them."""
    return {bare(mark) for mark in marks or ()}


def value_of(text: str, decimal: str) -> float:
    """The value of a bare number that has this decimal mark."""
    ungrouped = re.sub(rf"[^\de+\-{decimal}]", "", text)
    return float(ungrouped.replace(",", "."))


def is_number(cell: Cell) -> bool:
    """Whether a cell is a number under either decimal mark."""
    if isinstance(cell, float):
        return not math.isnan(cell)
    if cell[:1].isalpha():  # this only saves time
        return False
    return any(number.fullmatch(cell) or number.fullmatch(bare(cell)) for number in NUMBER_WITH.values())


def has_number(cells: Iterable[Cell]) -> bool:
    return any(map(is_number, cells))


def is_text(cell: Cell) -> bool:
    """Whether a cell is neither a number nor a missing mark."""
    return isinstance(cell, str) and not is_number(cell) and bare(cell) not in MISSING_MARKS


def are_plain(cells: Sequence[Cell], decimal: str | None, marks: Collection[str]) -> bool:
    """Whether a fast parser that knows `marks` can read these: they have no separators, flags or codes such as 010.

    Without a `decimal` mark, only whole numbers are plain.
    """
    number = r"-?(?!0\d)\d+"
    if decimal:
        number += rf"(?:[{decimal}]\d+)?(?:[eE][+-]?\d+)?"
    lines = "".join(f"{cell}\n" for cell in cells if cell not in marks)  # one match is quicker than one for each cell
    return bool(re.fullmatch(rf"(?:{number}\n)*", lines))


def plain_missing_marks(layout: Layout) -> list[str]:
    """The missing marks that a fast parser may turn into gaps: those that the layout does not call zero."""
    zeros = bare_marks(layout.zero_marks)
    return [mark for mark in _PLAIN_MISSING_MARKS if bare(mark) not in zeros]


def _marks_that_fit(cell: Cell) -> list[str]:
    """The decimal marks under which a cell is a number. A cell with no point and no comma gives none."""
    if not isinstance(cell, str) or ("." not in cell and "," not in cell):
        return []
    text = bare(cell)
    return [mark for mark, number in NUMBER_WITH.items() if number.fullmatch(text)]


def proven_decimal(cells: Iterable[Cell]) -> str | None:
    """The decimal mark of the first cell that only one fits. Any cell that disagrees is refused when it is read."""
    for cell in cells:
        marks = _marks_that_fit(cell)
        if len(marks) == 1:
            return marks[0]
    return None


def _sampled_cells(grid: Grid, body: Body, columns: Sequence[int]) -> Iterator[Cell]:
    """The cells that the grid's sample has in these columns of the body, row by row."""
    for row in grid.sample:
        if row.is_between(body.row_numbers[0], body.row_numbers[-1]):
            yield from (row.cells[position] for position in columns if position < len(row.cells))


def parsed_with_right_decimal(grid: Grid, body: Body, figure_columns: Sequence[int]) -> bool:
    """Whether the decimal mark with which a large file was parsed is the one that its figures call for.

    That mark was guessed from the file's ends, and from every column, of which some may hold codes such as 01.1.
    """
    if body.decimal is None or not len(body.row_numbers):
        return True
    proven = proven_decimal(_sampled_cells(grid, body, figure_columns))
    if proven:
        return proven == body.decimal
    if body.decimal != grid.usual_decimal:
        return False
    for position in figure_columns:
        column = body.columns[position]
        if not column.parsed and any("," in cell for cell in column.cells):
            return False
    return True


def _reading(cell: str, mark: str) -> Reading:
    return Reading(f"{value_of(bare(cell), mark):.12g}", "decimal", mark)


def choose_decimal(columns: Sequence[Column], place: CellPlace, usual: str | None) -> str:
    """The decimal mark of these columns of figures. `usual` is the mark that the file's format implies.

    If no cell proves the mark, a cell such as 1.234 is refused, unless it has the usual one.
    """
    written = {position: column for position, column in enumerate(columns) if not column.parsed}
    cells_by_column = [column.cells for column in written.values()]
    rows = itertools.zip_longest(*cells_by_column, fillvalue="")
    proven = proven_decimal(itertools.chain.from_iterable(rows))
    if proven:
        return proven
    for column_position, column in written.items():
        for cell_position, cell in enumerate(column.cells):
            if not _marks_that_fit(cell) or (usual and usual in cell):
                continue
            where = place(column.first_row_with(cell_position), column_position)
            doubt = f"'{cell}' can be read in two ways"
            raise two_readings(doubt, _reading(cell, "."), _reading(cell, ",")).within(where)
    return "."
