"""Dates that are written in pieces: a year in one cell, perhaps only once, and its month or quarter in another."""

import re
from collections import Counter
from collections.abc import Collection, Iterable, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from macroml.arrays import Array
from macroml.data.dates import YEAR, fiscal_label, quarter_spanned, tidied
from macroml.data.panel import MONTHS_IN
from macroml.data.period_names import ENGLISH, ROMAN, Part, part_named, speakers, titles_a
from macroml.reading.cells.grid import Column, Factor
from macroml.reading.cells.numbers import is_number, is_text
from macroml.reading.dates.fiscal_years import are_fiscal_years, is_fiscal_year
from macroml.reading.dates.spellings import is_date

NUMBERED = "N"  # the unit of a part of a year that is a bare number, and so may count months or quarters
AVERAGE_MONTH = 13  # some offices give the year's average as a thirteenth month
YEAR_DIGITS = 4

_LONGEST_PART = 30  # characters in the name of a month or a quarter
_FEWEST_FOREIGN_LABELS = 4  # for other languages than English to be tried
_MOST_LANGUAGES = 20  # that are tried
# A column that writes each year once has at most 500 distinct labels, of which 3 to 60 are names of periods.
_MOST_LABELS = 500
_FEWEST_PERIOD_NAMES = 3
_MOST_PERIOD_NAMES = 60
_NO_ROW = -1


class Combinations(NamedTuple):
    """The distinct combinations of several columns' texts. Row i has `pieces[of_row[i]]`."""

    of_row: Array
    pieces: list[tuple[str, ...]]


def is_year(text: str) -> bool:
    return bool(re.fullmatch(rf"{YEAR}([年년]|\.0)?", tidied(text)))


def is_any_year(text: str) -> bool:
    """Whether a cell in a line of years is one, of the calendar or fiscal."""
    return is_year(text) or is_fiscal_year(text)


def year_cells_in(line: Sequence[str]) -> list[int]:
    """The positions of the years in a row or a column. They are all fiscal, or all of the calendar."""
    is_one = is_fiscal_year if are_fiscal_years(line) else is_year
    return [cell for cell, text in enumerate(line) if is_one(text)]


def year_in(text: str) -> str:
    """The digits of the first year in a text, or nothing if it has none."""
    found = re.search(YEAR, text)
    return found[0] if found else ""


def _quarter_of_named_months(text: str, language: str | None) -> Part | None:
    """The calendar quarter of a range such as Jan-Mar. Other months, such as Feb-Apr, are no part that can be dated."""
    months = []
    for name in text.split("-"):
        part = part_named(name, language)
        if part is None or part.unit != "M":
            return None
        months.append(part.number)
    quarter, months_over = divmod(months[-1], MONTHS_IN["Q"])
    starts_with_quarter = months[0] == months[-1] - MONTHS_IN["Q"] + 1
    return Part("Q", quarter) if starts_with_quarter and not months_over else None


def part_in(text: str, language: str | None = None) -> Part | None:
    """The part of a year that a cell names: 4, IV, 4-6, April, Q2 or Apr-Jun. A whole date is not one."""
    if re.fullmatch(r"\d\d?(\.0*)?", text) or text.lower() in ROMAN:
        number = ROMAN.get(text.lower()) or int(float(text))
        return Part(NUMBERED, number) if 1 <= number <= AVERAGE_MONTH else None
    if len(text) > _LONGEST_PART:
        return None
    quarter = quarter_spanned(tidied(text))
    if quarter:
        return quarter
    if is_number(text) or is_date(text):
        return None
    named = part_named(text, language)
    if named or "-" not in text:
        return named
    return _quarter_of_named_months(text, language)


def _parts_in_language(labels: Iterable[str], language: str) -> dict[str, Part]:
    parts = {label: part_in(label, language) for label in labels}
    return {label: part for label, part in parts.items() if part}


def parts_in(labels: Collection[str]) -> dict[str, Part]:
    """The labels that are parts of a year, in the one language that knows the most of them."""
    english = _parts_in_language(labels, ENGLISH)
    if len(labels) < _FEWEST_FOREIGN_LABELS:
        return english
    votes: Counter[str] = Counter()
    for label in labels:
        if label not in english and part_in(label):
            votes.update(speakers(label))
    foreign = [_parts_in_language(labels, language) for language, _ in votes.most_common(_MOST_LANGUAGES)]
    return max([english, *foreign], key=len)


def join_pieces(pieces: Sequence[str], counts_quarters: bool = False) -> str:
    """The text of one date from its pieces, with the year first. A year without a period is that year's total.

    With `counts_quarters`, a period that is a bare number is a quarter.
    """
    filled = [piece for piece in pieces if piece]
    year = next(filter(is_year, filled), None)
    if year is None:
        return " ".join(tidied(piece) if is_fiscal_year(piece) else piece for piece in filled)
    rest = [piece for piece in filled if piece != year] or ["total"]
    part = part_in(rest[0])
    if part and part.unit == NUMBERED:
        if counts_quarters:
            rest[0] = f"Q{part.number}"
        elif part.number == AVERAGE_MONTH:
            rest[0] = f"M{part.number}"
    rest = [piece.removesuffix(".0") for piece in rest]
    return " ".join([year_in(year), *rest])


def combine(columns: Sequence[Factor]) -> Combinations:
    """The distinct combinations of these columns' texts, in order of appearance."""
    first, *others = columns
    of_row = first.of_row
    pieces: list[tuple[str, ...]] = [(text,) for text in first.texts]
    for column in others:
        count = len(column.texts)
        pair_of_row = of_row.astype(np.int64) * count + column.of_row  # one number for each pair of positions
        of_row, pairs = pd.factorize(pair_of_row)
        longer = []
        for pair in pairs.tolist():
            earlier, added = divmod(pair, count)
            longer.append((*pieces[earlier], column.texts[added]))
        pieces = longer
    return Combinations(of_row, pieces)


def _are_filled(texts: Sequence[str]) -> Array:
    return np.array([text != "" for text in texts], dtype=bool)


def _carried_down(of_row: Array, is_carried: Array) -> Array:
    """For each row, the position of the last text up to it that `is_carried`, or _NO_ROW if there is none yet."""
    rows = np.arange(len(of_row))
    last_row = np.maximum.accumulate(np.where(is_carried[of_row], rows, _NO_ROW))
    return np.where(last_row == _NO_ROW, _NO_ROW, of_row[last_row])


def _may_name_a_period(text: str) -> bool:
    """Whether a label is a word such as Feb or Q2, or a range of months, as against a date or a number."""
    if quarter_spanned(tidied(text)):
        return True
    may_end_in_a_year = text[-1:].isdigit() and len(text) >= YEAR_DIGITS
    return not may_end_in_a_year and not is_date(text) and is_text(text)


def _writes_each_year_once(column: Factor) -> bool:
    """Whether most labels from the first date on are periods without a year: `2018 Jan`, `Feb`, `Mar`."""
    if len(column.texts) > _MOST_LABELS:
        return False
    row_is_dated = np.array([is_date(text) for text in column.texts], dtype=bool)[column.of_row]
    if row_is_dated.all() or not row_is_dated.any():
        return False
    is_period_name = np.array([_may_name_a_period(text) for text in column.texts], dtype=bool)
    if not _FEWEST_PERIOD_NAMES <= is_period_name.sum() <= _MOST_PERIOD_NAMES:
        return False
    from_first_date = column.of_row[row_is_dated.argmax() :]
    return bool(is_period_name[from_first_date].mean() > 0.5)


def _is_month_or_quarter(text: str) -> bool:
    part = part_in(text)
    return part is not None and part.unit in ("M", "Q")


def _year_within(text: str) -> str:
    """The year in a label, which stays fiscal if it is."""
    fiscal = fiscal_label(text)
    if fiscal is None:
        return year_in(text)
    return f"{fiscal.year}-{int(fiscal.year) + 1}" if fiscal.is_split else f"FY{fiscal.year}"


def _with_years_added(column: Factor) -> Factor:
    """The column with the last year that was written put before each month or quarter that has none."""
    years = [_year_within(text) for text in column.texts]
    lacks_year = np.array([_is_month_or_quarter(text) for text in column.texts])[column.of_row]
    last_year = _carried_down(column.of_row, _are_filled(years))
    gets_year = lacks_year & (last_year != _NO_ROW)
    no_year = len(years)
    added_years = Factor(np.where(gets_year, last_year, no_year), [*years, ""])
    of_row, pairs = combine([added_years, column])
    return Factor(of_row, [" ".join(filter(None, pair)) for pair in pairs])


def _with_years_filled_down(column: Factor, row_has_a_piece: Array) -> Factor:
    """A column of years with each empty cell given the year above it, in the rows that have any piece of a date."""
    if "" not in column.texts or not year_cells_in(column.texts):
        return column
    last_filled = _carried_down(column.of_row, _are_filled(column.texts))
    gets_year = row_has_a_piece & (last_filled != _NO_ROW)
    return Factor(np.where(gets_year, last_filled, column.texts.index("")), column.texts)


def _titles_only_quarters(title: str) -> bool:
    return bool(title) and not titles_a("M", title) and titles_a("Q", title)


def dates_spelt_by(columns: Sequence[Column], titles: Sequence[str] = ()) -> Factor:
    """The text of the date that these columns spell together in each row. `titles` are the columns' own."""
    factors = [column.factor() for column in columns]
    if len(factors) == 1:
        only = factors[0]
        return _with_years_added(only) if _writes_each_year_once(only) else only
    is_filled = [_are_filled(factor.texts)[factor.of_row] for factor in factors]
    row_has_a_piece = np.any(is_filled, axis=0)
    of_row, pieces = combine([_with_years_filled_down(factor, row_has_a_piece) for factor in factors])
    counts_quarters = any(_titles_only_quarters(title) for title in titles[1:])
    texts = [join_pieces(date, counts_quarters) for date in pieces]
    return Factor(of_row, texts).merged()


def dates_along(lines: Iterable[Sequence[str]]) -> list[str]:
    """The text of the date that these parallel rows or columns spell together at each position."""
    return dates_spelt_by([Column.of_texts(line) for line in lines]).by_row()
