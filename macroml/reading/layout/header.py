"""The header of a table: which row it is, the names that it gives the columns, and what those say about their cells."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

from macroml.data.period_names import ENGLISH, is_total, part_named, titles_a
from macroml.errors import InputError
from macroml.reading.cells.grid import Row
from macroml.reading.cells.numbers import is_number, is_text
from macroml.reading.dates.spellings import is_date
from macroml.reading.dates.split import dates_along
from macroml.reading.keys import single_spaced

DATE_TITLE = re.compile(
    r"(sas|obs\w*[ _]?|ref[ _]?)?date|dates|datum|fecha|time([ _]?period)?|period[eo]?|période|year|quarter|month|zeit",
    re.IGNORECASE,
)
CODE_TITLE = re.compile(r"(transform(ations?)?|t?[ _-]?codes?|transformation[ _]codes?):?", re.IGNORECASE)
VALUE_TITLE = re.compile(r"(obs[ _]?)?values?", re.IGNORECASE)  # of the figures in a long table
VINTAGE_TITLE = re.compile(
    r"(vintage|edition|release|pub|publication|revision)s?([ _.]?(date|day|month|quarter))?|edi|published"
    r"|rev[ _]?date|real[ _]?time[ _](start([ _]date)?|period)|valid[ _]from|as[ _]?of([ _]date)?",
    re.IGNORECASE,
)
EXPIRY_TITLE = re.compile(
    r"real[ _]?time[ _]end([ _]date)?|valid[ _](to|until)", re.IGNORECASE
)  # of a value's last day

_WORD = re.compile(r"[^\W\d]{3,}")
_LETTER = re.compile(r"[^\W\d]")
_FEWEST_LETTERS = 3  # for a label to be words

_METADATA_LABEL = re.compile(
    r"\b(unit[sé]?|multiplier|einheit|dimension|unidad|updated?|release|stand|notes?|source|quelle|frequency|decimals"
    r"|comment|series (type|start|end)|data type|seasonal\w*|base|category)\b",
    re.IGNORECASE,
)
_UNIT = re.compile(r".*=\s*100|\W*(%|percent|per cent|index|(in )?(thousand|million|billion)s?\b.*)\W*", re.IGNORECASE)
_LONGEST_PREAMBLE = 3  # rows of titles and header; more rows than this above the data are a block of metadata


def titles_months_or_quarters(title: str) -> bool:
    """Whether this is the word for a month or a quarter in some language."""
    return titles_a("M", title) or titles_a("Q", title)


def titles_dates(title: str) -> bool:
    """Whether this is a title such as Date, Period, Mes or Quartal."""
    if not title:
        return False
    return bool(DATE_TITLE.fullmatch(title)) or titles_months_or_quarters(title)


def is_summary(label: str) -> bool:
    """Whether a row without a date is labelled as an average or a total."""
    return any(is_total(word) for word in _WORD.findall(label))


def is_worded(label: str) -> bool:
    """Whether a label such as Total or No. Obs is plainly not meant as a date."""
    if is_summary(label):
        return True
    may_hold_a_year = re.search(r"\d\d", label)
    if may_hold_a_year or len(_LETTER.findall(label)) < _FEWEST_LETTERS:
        return False
    return not part_named(label, ENGLISH)


@dataclass(frozen=True)
class _Preamble:
    """The rows above the data, of which one is the header."""

    rows: list[Row]
    date_columns: Sequence[int]
    other_columns: int  # how many columns the data has besides those

    def label(self, row: Row) -> str:
        """The row's cell above the dates."""
        return row.text(min(self.date_columns))

    def candidates(self) -> list[Row]:
        """The rows that have more than one cell, and are not the transformation codes."""
        return [row for row in self.rows if row.width > 1 and not CODE_TITLE.fullmatch(self.label(row))]

    def is_metadata(self, row: Row) -> bool:
        """Whether a row describes the series without naming them: `Source,ONS,ONS` or `,%,2015=100`."""
        if _METADATA_LABEL.search(self.label(row)):
            return True
        texts = [row.text(position) for position in range(len(row.cells)) if position not in self.date_columns]
        return all(is_date(text) or is_number(text) or _UNIT.fullmatch(text) for text in texts if text)

    def count_names(self, row: Row) -> int:
        """How many of the columns beside the dates this row could give distinct names."""
        cells = [cell for position, cell in enumerate(row.cells) if position not in self.date_columns]
        names = set(filter(is_text, cells))
        return min(len(names), self.other_columns)


def _date_title_and_names(preamble: _Preamble, candidates: list[Row]) -> list[Row]:
    """The rule for `Date,GDP,CPI`."""
    titled = [row for row in candidates if DATE_TITLE.fullmatch(preamble.label(row))]
    return [row for row in titled if not preamble.is_metadata(row)]


def _date_title_and_full_width(preamble: _Preamble, candidates: list[Row]) -> list[Row]:
    """The rule for `Date,101,102`, whose names look like metadata but reach over every column."""
    titled = [row for row in candidates if DATE_TITLE.fullmatch(preamble.label(row))]
    return [row for row in titled if row.width > preamble.other_columns]


def _foreign_title_in_last_row(preamble: _Preamble, candidates: list[Row]) -> list[Row]:
    """The rule for `Monat,BIP,VPI` as the last of several rows."""
    last = candidates[-1]
    if len(candidates) > 1 and any(titles_a(unit, preamble.label(last)) for unit in "MQY"):
        return [last]
    return []


_TITLED_HEADER_RULES = (_date_title_and_names, _date_title_and_full_width, _foreign_title_in_last_row)


def _rows_that_title_the_dates(preamble: _Preamble, candidates: list[Row]) -> list[Row]:
    """The rows that the first rule to find any gives."""
    for rule in _TITLED_HEADER_RULES:
        rows = rule(preamble, candidates)
        if rows:
            return rows
    return []


def _header_of_one_series(preamble: _Preamble, likely: list[Row], metadata_follows: bool) -> Row:
    """Over a single series, a title of two cells looks like a header, so the last likely row is taken.

    A block of metadata opens with the name instead: `Title,GDP` over `Code,ABMI` and `Unit,£m`.
    """
    is_labelled_block = metadata_follows and preamble.label(likely[-1])
    has_labels = any(preamble.label(row) for row in likely)
    is_unlabelled_block = not has_labels and len(preamble.rows) > _LONGEST_PREAMBLE
    return likely[0] if is_labelled_block or is_unlabelled_block else likely[-1]


def choose_header(above: list[Row], date_columns: Sequence[int], other_columns: int) -> Row:
    """The header among the rows `above` the data: one that titles the dates, or else the one with the most names."""
    preamble = _Preamble(above, date_columns, other_columns)
    candidates = preamble.candidates()
    if not candidates:
        raise InputError("it has no header above the first dated row", "Add a row of series names.")
    titled = _rows_that_title_the_dates(preamble, candidates)
    likely = titled or [row for row in candidates if not preamble.is_metadata(row)] or candidates
    if other_columns > 1:
        return max(likely, key=preamble.count_names)
    metadata_follows = not titled and likely[-1] is not candidates[-1]
    return _header_of_one_series(preamble, likely, metadata_follows)


def header_names(rows: Sequence[Row], across: bool) -> list[str]:
    """The name of each column, or its date where the dates run `across`.

    In a header of several rows, a cell also stands above the empty ones to its right. So `GDP,` over `US,UK` gives
    GDP_US and GDP_UK.
    """
    width = max(len(row.cells) for row in rows)
    lines = [list(map(single_spaced, row.texts(width))) for row in rows]
    if across:
        return dates_along(lines)
    *upper_lines, last_line = lines
    for line in upper_lines:
        for position in range(1, width):
            if not line[position] and last_line[position]:
                line[position] = line[position - 1]
    return ["_".join(filter(None, pieces)) for pieces in zip(*lines, strict=True)]
