"""Numbers as people write them: decimal commas, thousands separators, flags and missing marks."""

import math
import re
from collections.abc import Callable, Sequence

import numpy as np

from macroml.arrays import Array
from macroml.data.reading.options import ReadOptions
from macroml.errors import InputError

Cell = str | float

_MARKS = "na n/a n.a. n.a #n/a #na <na> nan nat null none nil nd n.d. nc missing . .. ... … : - -- --- – — ? \\n x"
_MISSING = {"", *_MARKS.split()}
_SENTINELS = (-999.0, -9999.0, -99999.0, -999.9, -999.99, -9999.99)
_FLAG = re.compile(r"(?<=[\d:]) +(?:[bcdefmnprsuz]{1,3}|\([a-z]\))$")  # Eurostat's and others' status letters
_UNIT = re.compile(r"^'|[$€£¥] ?| ?[%$€£¥]$")


def _style(point: str, thousands: str) -> re.Pattern[str]:
    grouped = rf"[1-9]\d{{0,2}}(?:[{thousands} '’]\d{{3}})+"
    return re.compile(rf"[+-]?(?:(?:{grouped}|\d+)(?:[{point}]\d*)?|[{point}]\d+)(?:e[+-]?\d+)?", re.ASCII)


_STYLES = {".": _style(".", ","), ",": _style(",", ".")}


def _bare(text: str) -> str:
    text = _UNIT.sub("", _FLAG.sub("", " ".join(text.lower().replace("−", "-").split())))
    return f"-{text[1:-1]}" if text.startswith("(") and text.endswith(")") else text


def _value(text: str, decimal: str) -> float:
    return float(re.sub(rf"[^\de+\-{decimal}]", "", text).replace(",", "."))


def is_number(cell: Cell) -> bool:
    if isinstance(cell, float):
        return not math.isnan(cell)
    return any(style.fullmatch(cell) or style.fullmatch(_bare(cell)) for style in _STYLES.values())


def is_text(cell: Cell) -> bool:
    """Whether a cell is neither a number nor a missing mark."""
    return isinstance(cell, str) and not is_number(cell) and _bare(cell) not in _MISSING


def _decimal_mark(rows: Sequence[Sequence[Cell]], place: Callable[[int, int], str], usual: str | None) -> str:
    """The decimal mark that the first telling cell proves. Any cell that disagrees is refused when it is read."""
    doubtful = None
    for i, row in enumerate(rows):
        for j, cell in enumerate(row):
            if isinstance(cell, str) and ("." in cell or "," in cell):
                fits = [mark for mark, style in _STYLES.items() if style.fullmatch(_bare(cell))]
                if len(fits) == 1:
                    return fits[0]
                if fits and not doubtful and not (usual and usual in cell):
                    doubtful = f"{place(i, j)}: in '{cell}' the separator could mark decimals or thousands."
    if doubtful:
        raise InputError(f"{doubtful} Set data.decimal to '.' or ','.")
    return "."


def to_numbers(
    rows: Sequence[Sequence[Cell]], place: Callable[[int, int], str], options: ReadOptions, usual: str | None
) -> Array:
    """The cells as floats. `place` names a cell, and `usual` is the decimal mark that the file's format implies."""
    decimal = options.decimal or _decimal_mark(rows, place, usual)
    style = _STYLES[decimal]
    marks = {_bare(mark) for mark in options.missing_marks or ()}
    out = np.full((len(rows), len(rows[0])), np.nan)
    for i, row in enumerate(rows):
        for j, cell in enumerate(row):
            if isinstance(cell, float):
                out[i, j] = cell
            elif decimal == "." and cell.isascii() and cell.removeprefix("-").replace(".", "", 1).isdigit():
                out[i, j] = float(cell)
            elif style.fullmatch(text := _bare(cell)):
                out[i, j] = _value(text, decimal)
            elif text not in _MISSING and text not in marks:
                cure = f"with the decimal mark '{decimal}'. Mend it, or set data.decimal"
                if not is_number(cell):
                    cure = "or a missing mark. Mend it, or list it in data.missing_marks"
                raise InputError(f"{place(i, j)}: '{cell[:40]}' is not a number {cure}.")
    out[np.isin(out, [_value(mark, decimal) for mark in marks if style.fullmatch(mark)])] = np.nan
    for i, j in np.argwhere(np.isinf(out))[:1]:
        raise InputError(f"{place(i, j)}: '{rows[i][j]}' is not finite. Mend it, or leave the cell empty.")
    if options.missing_marks is None:
        _refuse_sentinels(out, place)
    return out


def _refuse_sentinels(values: Array, place: Callable[[int, int], str]) -> None:
    suspect = np.isin(values, _SENTINELS)
    out_of_line = ~((values < -100) & ~suspect).any(axis=0)
    for i, j in np.argwhere(suspect & out_of_line)[:1]:
        raise InputError(
            f"{place(i, j)}: {values[i, j]:g} may stand for a missing value. "
            f"Set data.missing_marks to [{values[i, j]:g}] if it does, or to [] if it is a number."
        )
