"""Columns of cells as floats, with their missing marks, zero marks and suffixes such as `bn`."""

import re
from collections.abc import Sequence
from decimal import Decimal
from typing import NamedTuple

import numpy as np

from macroml.arrays import Array
from macroml.errors import InputError
from macroml.reading.cells.grid import Body, Column
from macroml.reading.cells.numbers import (
    BREAK_OR_BILLION,
    MAYBE_ZERO,
    MISSING_MARKS,
    NUMBER_WITH,
    CellPlace,
    bare,
    bare_marks,
    has_flag,
    is_number,
    stripped,
    value_of,
)
from macroml.reading.keys import Layout, Reading, setting, two_readings

_SENTINELS = (-999.0, -9999.0, -99999.0, -999.9, -999.99, -9999.99)  # numbers that often stand for a gap
_NEAR_SENTINEL = -100  # in a series with other figures below this, -999 may well be a figure
_UNKNOWN_FLAG = re.compile(r"(?<=\d)(?:[^\d.,]\D*| \d\d?[/)]| ?\(\d\d?\))$")  # 1.5#, 1.5 prov., 1.5 2/ or 1.5 (2)
_SHOWN_LETTERS = 40  # of a cell, in a message


class Figures(NamedTuple):
    """Cells as floats, with NaN for a gap, before any suffix is applied."""

    values: Array
    powers: Array | None  # of ten, that each cell's suffix may stand for; None where no cell has one


class _Notation(NamedTuple):
    """How a layout says that figures are written."""

    decimal: str
    missing_marks: set[str]  # besides the usual ones
    zero_marks: set[str]
    missing_cells: set[str]  # missing marks such as 1.5*, which say nothing about a plain 1.5
    has_any_flags: bool  # whether whatever follows a number is a flag

    @property
    def missing_numbers(self) -> list[float]:
        """The missing marks that are numbers, such as -999."""
        number = NUMBER_WITH[self.decimal]
        return [value_of(mark, self.decimal) for mark in self.missing_marks if number.fullmatch(mark)]


def _notation_of(layout: Layout) -> _Notation:
    """The layout's decimal mark, missing marks and zero marks, which must not contradict one another."""
    missing_cells = {mark for mark in layout.missing_marks or () if has_flag(mark)}
    missing_marks = bare_marks(set(layout.missing_marks or ()) - missing_cells)
    zero_marks = bare_marks(layout.zero_marks)
    in_both = zero_marks & missing_marks
    if in_both:
        cause = f"'{min(in_both)}' is in both data.missing_marks and data.zero_marks"
        raise InputError(cause, "Remove it from one.", key="data.zero_marks")
    not_signs = [mark for mark in zero_marks if not mark or is_number(mark)]
    if not_signs:
        cause = "data.zero_marks takes signs such as '-', not numbers or empty cells"
        raise InputError(cause, f"Remove '{min(not_signs)}'.", key="data.zero_marks")
    return _Notation(layout.decimal or ".", missing_marks, zero_marks, missing_cells, layout.suffixes == "flags")


def _not_a_number(cell: str, decimal: str) -> InputError:
    """The error for a cell that has the other decimal mark or an unknown flag, or is no number at all."""
    shown = cell[:_SHOWN_LETTERS]
    if is_number(cell):
        cause = f"'{shown}' is not a number with the decimal mark '{decimal}'"
        return InputError(cause, "Mend it, or set data.decimal.", key="data.decimal")
    cause = f"'{shown}' is not a number or a missing mark"
    if is_number(_UNKNOWN_FLAG.sub("", cell)):
        cure = f"Mend it, or set {setting('suffixes', 'flags')} to ignore what follows the number."
        return InputError(cause, cure, key="data.suffixes")
    return InputError(cause, "Mend it, or list it in data.missing_marks.", key="data.missing_marks")


def _parse_column(column: Column, column_position: int, place: CellPlace, notation: _Notation) -> Figures:
    """The figures of one column that is not yet floats."""
    decimal = notation.decimal
    number = NUMBER_WITH[decimal]
    values = np.full(len(column.cells), np.nan)
    powers = np.zeros(len(column.cells), np.int8)
    for position, cell in enumerate(column.cells.tolist()):
        if isinstance(cell, float):
            values[position] = cell
            continue
        if decimal == "." and cell.isascii():  # most cells are like -1.5, and need no pattern
            digits = cell.removeprefix("-").replace(".", "", 1)
            if digits.isdigit():
                values[position] = float(cell)
                continue
        if cell in notation.missing_cells:
            continue
        text, power = stripped(cell)
        if notation.has_any_flags and not number.fullmatch(text) and text not in notation.missing_marks:
            text = _UNKNOWN_FLAG.sub("", text)
        if number.fullmatch(text):
            values[position] = value_of(text, decimal)
            powers[position] = power
        elif text in notation.zero_marks:
            values[position] = 0.0
        elif text in MISSING_MARKS or text in notation.missing_marks:
            continue
        elif column.is_used(position):
            where = place(column.first_row_with(position), column_position)
            raise _not_a_number(cell, decimal).within(where)
    return Figures(column.by_row(values), column.by_row(powers))


def _refuse_infinite(values: Array, place: CellPlace) -> None:
    """Refuse a figure such as 1e999."""
    infinite = np.isinf(values)
    if infinite.any():
        row, column = np.argwhere(infinite)[0].tolist()
        raise InputError("the number is not finite", "Mend it, or leave the cell empty.", place=place(row, column))


def _refuse_sentinels(values: Array, place: CellPlace) -> None:
    """Refuse a number that may stand for a gap, as in `2.1, -999, 2.3`, until the layout says what it is."""
    reaches_sentinels = (values <= max(_SENTINELS)).any(axis=0)
    for column in np.flatnonzero(reaches_sentinels).tolist():
        figures = values[:, column]
        is_sentinel = np.isin(figures, _SENTINELS)
        has_others_as_low = (figures[~is_sentinel] < _NEAR_SENTINEL).any()
        if not is_sentinel.any() or has_others_as_low:
            continue
        row = int(is_sentinel.argmax())
        value = float(figures[row])
        mark = int(value) if value.is_integer() else value
        as_gap = Reading("a missing value", "missing_marks", [mark])
        as_number = Reading("a number", "missing_marks", [])
        raise two_readings(f"{mark} is out of line", as_gap, as_number).within(place(row, column))


def read_figures(columns: Sequence[Column], place: CellPlace, layout: Layout) -> Figures:
    """These columns as one array of floats. A cell that is neither a number nor a known mark is refused."""
    notation = _notation_of(layout)
    missing_numbers = notation.missing_numbers
    values = np.empty((columns[0].length, len(columns)), order="F")
    powers = None
    for position, column in enumerate(columns):
        figures = Figures(column.cells, None) if column.parsed else _parse_column(column, position, place, notation)
        values[:, position] = figures.values
        if missing_numbers:
            values[np.isin(figures.values, missing_numbers), position] = np.nan
        if figures.powers is not None and figures.powers.any():
            if powers is None:
                powers = np.zeros(values.shape, np.int8)
            powers[:, position] = figures.powers
    _refuse_infinite(values, place)
    if layout.missing_marks is None:
        _refuse_sentinels(values, place)
    return Figures(values, powers)


def dash_notes(body: Body, figure_columns: Sequence[int], layout: Layout) -> list[str]:
    """A note if the columns of figures hold marks such as a dash or `nil`, whose meaning the layout does not state."""
    dashes = {"-"} if body.has_dashes else set()
    for position in figure_columns:
        column = body.columns[position]
        if column.parsed:
            continue
        marks = {cell for cell in column.cells if isinstance(cell, str) and not cell[-1:].isdigit()}
        doubtful = {mark for mark in marks if bare(mark) in MAYBE_ZERO}
        if doubtful:
            dashes |= doubtful.intersection(column.listed())  # `cells` may also hold those of skipped rows
    explained = bare_marks(layout.missing_marks) | bare_marks(layout.zero_marks)
    unexplained = sorted(mark for mark in dashes if bare(mark) not in explained)
    if not unexplained:
        return []
    return [f"'{unexplained[0]}' is read as missing; if it means zero, set {setting('zero_marks', unexplained)}"]


def _suffixes_are_magnitudes(powers: Array, name: str) -> bool:
    """Whether the suffixes of a series' figures are magnitudes, where the layout does not say.

    They are in `900 m, 1.1 bn`, where every figure has one. They are flags in `1.5, 2 b, 3`, where only some figures
    have one and each is a `b`. Anything else is refused.
    """
    if not powers.any():
        return False
    all_have_one = bool(powers.all())
    each_is_b = set(powers.tolist()) <= {0, BREAK_OR_BILLION}
    if all_have_one and not each_is_b:
        return True
    if each_is_b and not all_have_one:
        return False
    how_many = "all" if all_have_one else "only some"
    raise two_readings(
        f"{how_many} figures of series '{name}' end in letters such as m or b",
        Reading("they are millions or billions", "suffixes", "magnitudes"),
        Reading("they are status letters", "suffixes", "flags"),
    )


def with_suffixes_applied(values: Array, powers: Array, name: str, suffixes: str | None) -> Array:
    """One series, multiplied out if its suffixes are magnitudes. `suffixes` is the layout's word on that."""
    if suffixes is None:
        are_magnitudes = _suffixes_are_magnitudes(powers[np.isfinite(values)], name)
    else:
        are_magnitudes = suffixes == "magnitudes"
    if not are_magnitudes:
        return values
    multiplied = []
    for value, power in zip(values.tolist(), powers.tolist(), strict=True):
        exact = Decimal(repr(value)).scaleb(abs(power))  # in floats, 4.1 * 1e6 is not 4100000
        multiplied.append(float(exact))
    return np.array(multiplied)
