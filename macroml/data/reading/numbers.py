"""Numbers as people write them: decimal commas, thousands separators, flags and missing marks."""

import itertools
import math
import re
from collections.abc import Callable, Collection, Iterable, Sequence
from decimal import Decimal

import numpy as np

from macroml.arrays import Array
from macroml.data.reading.grid import Body, Cell, Column, Grid
from macroml.data.reading.layout import Layout, setting, two_readings
from macroml.errors import InputError

_MARKS = "na n/a n.a. n.a #n/a #na <na> nan nat null none nil nd n.d. nc missing . .. ... … : - -- --- – — ? \\n x"
_MISSING = {"", *_MARKS.split()}
_SENTINELS = (-999.0, -9999.0, -99999.0, -999.9, -999.99, -9999.99)
_FLAG = re.compile(r"(?<=[\d:]) +(?:[bcdefmnprsuz]{1,3}|\([a-z]\))$")  # Eurostat's and others' status letters
PLAIN_MARKS = ["", ".", "..", ":", "-", "NA", "N/A", "#N/A", "NaN", "nan", "null", "NULL"]  # for a fast parser
DASHES = ("-", "–", "—", "--", "---")  # a gap to most publishers, but exactly zero to some
_POWERS = {3: "k thousand", 6: "m mn mm mln mio million", 9: "b bn bln mrd billion", 12: "tn trn trillion"}
_POWER_OF = {word: power for power, words in _POWERS.items() for word in words.split()}
_MAGNITUDE = re.compile(rf"(?<=\d)( ?)({'|'.join(_POWER_OF)})s?\.?$")
BREAK_OR_BILLION = -9  # the power of a `b` after a space, which is also the flag for a break in a series
_UNIT = re.compile(r"^'|[$€£¥] ?| ?[%$€£¥]$")


def _style(point: str, thousands: str) -> re.Pattern[str]:
    grouped = rf"[1-9]\d{{0,2}}(?:[{thousands} '’]\d{{3}})+"
    return re.compile(rf"[+-]?(?:(?:{grouped}|\d+)(?:[{point}]\d*)?|[{point}]\d+)(?:e[+-]?\d+)?", re.ASCII)


_STYLES = {".": _style(".", ","), ",": _style(",", ".")}


def _parts(text: str) -> tuple[str, int]:
    """The number alone, and the power of ten that its suffix may stand for."""
    text = " ".join(text.lower().replace("−", "-").split())
    text = _UNIT.sub("", text if _MAGNITUDE.search(text) else _FLAG.sub("", text))
    text, power = f"-{text[1:-1]}" if text.startswith("(") and text.endswith(")") else text, 0
    if suffix := _MAGNITUDE.search(text):
        text, power = (
            _UNIT.sub("", text[: suffix.start()]),
            BREAK_OR_BILLION if suffix[0] == " b" else _POWER_OF[suffix[2]],
        )
    return text, power


def _bare(text: str) -> str:
    return _parts(text)[0]


def _value(text: str, decimal: str) -> float:
    return float(re.sub(rf"[^\de+\-{decimal}]", "", text).replace(",", "."))


def is_number(cell: Cell) -> bool:
    if isinstance(cell, float):
        return not math.isnan(cell)
    if cell[:1].isalpha():  # this only saves time
        return False
    return any(style.fullmatch(cell) or style.fullmatch(_bare(cell)) for style in _STYLES.values())


def is_text(cell: Cell) -> bool:
    """Whether a cell is neither a number nor a missing mark."""
    return isinstance(cell, str) and not is_number(cell) and _bare(cell) not in _MISSING


def is_plain(cells: Sequence[Cell], decimal: str | None, marks: Collection[str]) -> bool:
    """Whether these need nothing but a fast parser that knows `marks`: no separators, flags or codes such as 010."""
    number = rf"-?(?!0\d)\d+(?:[{decimal}]\d+)?(?:[eE][+-]?\d+)?" if decimal else r"-?(?!0\d)\d+"
    return bool(re.fullmatch(rf"(?:{number}\n)*", "".join(f"{cell}\n" for cell in cells if cell not in marks)))


def plain_marks(layout: Layout) -> list[str]:
    """The missing marks that a fast parser may turn into gaps: those that the layout does not call zero."""
    zeros = {_bare(mark) for mark in layout.zero_marks or ()}
    return [mark for mark in PLAIN_MARKS if _bare(mark) not in zeros]


def _marks_that_fit(cell: Cell) -> list[str]:
    telling = isinstance(cell, str) and ("." in cell or "," in cell)
    return [mark for mark, style in _STYLES.items() if style.fullmatch(_bare(str(cell)))] if telling else []


def proven_decimal(cells: Iterable[Cell]) -> str | None:
    """The decimal mark that the first telling cell proves. Any cell that disagrees is refused when it is read."""
    return next((fits[0] for fits in map(_marks_that_fit, cells) if len(fits) == 1), None)


def guess_holds(grid: Grid, body: Body, figures: Sequence[int]) -> bool:
    """Whether the decimal mark with which a large file was parsed is the one that its columns `figures` call for.

    The guess came from the file's ends, and from columns that may hold codes such as 01.1.
    """
    if body.decimal is None or not len(body.numbers):
        return True
    rows = [row.cells for row in grid.sample if body.numbers[0] <= row.number <= body.numbers[-1]]
    if proven := proven_decimal(cells[at] for cells in rows for at in figures if at < len(cells)):
        return proven == body.decimal
    written = [body.columns[at] for at in figures if not body.columns[at].parsed]
    return body.decimal == grid.decimal and not any("," in cell for column in written for cell in column.cells)


Place = Callable[[int, int], str]  # names the cell at a row and a column


def _row_of(column: Column, at: int) -> int:
    return at if column.codes is None else int(np.argmax(column.codes == at))


def choose_decimal(columns: Sequence[Column], place: Place, usual: str | None) -> str:
    """`usual` is the mark that the file's format implies."""
    written = [(j, column) for j, column in enumerate(columns) if not column.parsed]
    by_row = itertools.zip_longest(*(column.cells for _, column in written), fillvalue="")
    if proven := proven_decimal(itertools.chain.from_iterable(by_row)):
        return proven
    for j, column in written:
        for at, cell in enumerate(column.cells):
            if _marks_that_fit(cell) and not (usual and usual in cell):
                shown = [f"{_value(_bare(cell), mark):.12g}" for mark in _STYLES]
                cures = (setting("decimal", mark) for mark in _STYLES)
                raise two_readings(f"{place(_row_of(column, at), j)}: '{cell}' can be read in two ways", *shown, *cures)
    return "."


def _read(column: Column, j: int, place: Place, decimal: str, marks: set[str], zeros: set[str]) -> tuple[Array, Array]:
    style, values, powers = _STYLES[decimal], np.full(len(column.cells), np.nan), np.zeros(len(column.cells), np.int8)
    for at, cell in enumerate(column.cells.tolist()):
        if isinstance(cell, float):
            values[at] = cell
        elif decimal == "." and cell.isascii() and cell.removeprefix("-").replace(".", "", 1).isdigit():
            values[at] = float(cell)
        elif style.fullmatch(text := _bare(cell)):
            values[at], powers[at] = _value(text, decimal), _parts(cell)[1]
        elif text in zeros:
            values[at] = 0.0
        elif text not in _MISSING and text not in marks and (column.codes is None or (column.codes == at).any()):
            cure = f"with the decimal mark '{decimal}'. Mend it, or set data.decimal"
            if not is_number(cell):
                cure = "or a missing mark. Mend it, or list it in data.missing_marks"
            raise InputError(f"{place(_row_of(column, at), j)}: '{cell[:40]}' is not a number {cure}.")
    return column.by_row(values), column.by_row(powers)


def to_numbers(columns: Sequence[Column], place: Place, layout: Layout) -> tuple[Array, Array | None]:
    """The cells as floats, and if any has a suffix, the powers of ten that these may stand for."""
    decimal, marks = layout.decimal or ".", {_bare(mark) for mark in layout.missing_marks or ()}
    numeric_marks = [_value(mark, decimal) for mark in marks if _STYLES[decimal].fullmatch(mark)]
    zeros = {_bare(mark) for mark in layout.zero_marks or ()}
    if both := sorted(zeros & marks):
        raise InputError(f"'{both[0]}' is in both data.missing_marks and data.zero_marks. Remove it from one.")
    if unfit := sorted(mark for mark in zeros if not mark or is_number(mark)):
        raise InputError(f"data.zero_marks takes signs such as '-', not numbers or empty cells. Remove '{unfit[0]}'.")
    out, powers = np.empty((columns[0].length, len(columns)), order="F"), None
    for j, column in enumerate(columns):
        values, suffixes = (column.cells, None) if column.parsed else _read(column, j, place, decimal, marks, zeros)
        out[:, j] = np.where(np.isin(values, numeric_marks), np.nan, values) if numeric_marks else values
        if suffixes is not None and suffixes.any():
            powers = np.zeros(out.shape, np.int8) if powers is None else powers
            powers[:, j] = suffixes
    for i, j in np.argwhere(np.isinf(out))[:1].tolist() if np.isinf(out).any() else ():
        raise InputError(f"{place(i, j)}: the number is not finite. Mend it, or leave the cell empty.")
    for j in np.flatnonzero((out <= max(_SENTINELS)).any(axis=0)).tolist() if layout.missing_marks is None else ():
        suspect = np.isin(out[:, j], _SENTINELS)
        if suspect.any() and not ((out[:, j] < -100) & ~suspect).any():
            value = out[i := int(suspect.argmax()), j]
            cures = f"data.missing_marks=[{value:g}]", "data.missing_marks=[]"
            raise two_readings(f"{place(i, j)}: {value:g} is out of line", "a missing value", "a number", *cures)
    return out, powers


def dash_notes(body: Body, figures: Sequence[int], layout: Layout) -> list[str]:
    """A note if the columns `figures` hold dashes whose meaning the layout does not state."""
    found = {"-"} if body.dashed else set()
    for at in figures:
        column = body.columns[at]
        if not column.parsed and not set(DASHES).isdisjoint(column.cells):
            found |= set(DASHES).intersection(column.listed())
    stated = {*(layout.missing_marks or ()), *(layout.zero_marks or ())}
    if not (unexplained := sorted(found - stated)):
        return []
    return [f"'{unexplained[0]}' is read as missing; if it means zero, set {setting('zero_marks', unexplained)}"]


def scaled(values: Array, powers: Array, name: str, suffixes: str | None) -> Array:
    """One series with its suffixes applied. Unless told, they are magnitudes only where every figure has one."""
    written = powers[np.isfinite(values)]
    if suffixes is None and written.any():
        only_b = set(written.tolist()) <= {0, BREAK_OR_BILLION}
        if written.all() == only_b:
            cures = (setting("suffixes", kind) for kind in ("magnitudes", "flags"))
            what = f"{'all' if only_b else 'only some'} figures of series '{name}' end in letters such as m or b"
            raise two_readings(what, "they are millions or billions", "they are status letters", *cures)
        suffixes = "flags" if only_b else "magnitudes"
    if suffixes != "magnitudes":
        return values
    return np.array(
        [float(Decimal(repr(v)).scaleb(abs(p))) for v, p in zip(values.tolist(), powers.tolist(), strict=True)]
    )
