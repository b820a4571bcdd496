"""Finding the dates in a sample of rows: down a column, across a row, or in halves that lie apart."""

import re
from collections import Counter
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from macroml.data.dates import FORMS_HINT, Date, not_a_date, tidied
from macroml.data.period_names import TOTAL, Part, fold, titles_a
from macroml.data.reading.grid import Row
from macroml.data.reading.layout import Layout, by_position, letter, setting, two_readings
from macroml.data.reading.numbers import is_number
from macroml.data.reading.spellings import REGULAR, is_date, readings, regularity
from macroml.data.reading.split_dates import column_of, dates_of, is_year, part_in, parts_in
from macroml.errors import InputError, unknown

DATE_NAME = re.compile(
    r"(sas|obs\w*[ _]?|ref[ _]?)?date|dates|datum|fecha|time([ _]?period)?|period[eo]?|période|year|quarter|month|zeit",
    re.I,
)
_OTHER_DATE = re.compile(r"updat|releas|vintage|realtime|revis|publi|retriev|download|extract|\bstand\b", re.I)
_SERIES_NAME = re.compile(r"series|variable|indicator|aggregate|measure|(quart|quint|dec)ile|group|name|country", re.I)
_FULL_YEAR = {"M": 12, "Q": 4}
_LINES = 30  # the rows and the columns that are searched
_CELLS = 600  # of each

Line = list[str]


class Found(NamedTuple):
    """Positions in the sample. The dates are what the cells in these columns and in these rows spell together."""

    columns: tuple[int, ...] = ()
    rows: tuple[int, ...] = ()


class _Evidence(NamedTuple):
    rank: int  # -1 for a column such as "last update", 1 for one named as a date, else 0
    distinct: int
    regular: float
    numeric: bool
    years: bool
    name: str

    @property
    def merit(self) -> tuple[bool, bool, int, bool, int]:
        return self.distinct >= 3 and self.rank >= 0, not self.years, self.rank, not self.numeric, self.distinct


Ranked = list[tuple[int, _Evidence]]


def _titles_a_date(title: str) -> bool:
    return bool(title) and bool(DATE_NAME.fullmatch(title) or titles_a("M", title) or titles_a("Q", title))


def _evidence(line: Line) -> _Evidence | None:
    """Plain numbers count only under a date's name, or where they make a calendar."""
    if not any(map(is_date, line[:: len(line) // 100 + 1])) and not any(map(is_date, line[:40])):
        return None
    codes, spelt = dates_of([column_of([cell for cell in line if cell])])
    cells = [spelt[code] for code in codes]
    dated = [cell for cell in cells if is_date(cell)]
    if not dated:
        return None
    titles = cells[: cells.index(dated[0])]
    named = any(DATE_NAME.fullmatch(title) for title in titles)
    written = [cell for cell in dated if not is_number(cell)]
    numeric = 2 * len(written) < len(dated)
    texts = list(dict.fromkeys(dated if numeric or named else written))
    fits = [
        found for found in readings(texts, Layout()).values() if not (numeric and len(texts[0]) == 5 and _daily(found))
    ]
    regular = max(map(regularity, fits), default=0.0)
    if numeric and not named and (len(texts) < 3 or regular < REGULAR or 2 * len(dated) <= len(cells) - len(titles)):
        return None
    rank = 1 if named else -1 if 0 < len(titles) < 3 and _OTHER_DATE.search(titles[-1]) else 0
    return _Evidence(rank, len(texts), regular, numeric, all(map(is_year, texts)), titles[-1] if titles else "")


def _daily(found: list[Date]) -> bool:
    return found[0].unit == "D" and len({date.months for date in found}) < len(found)


def _lines(sample: Sequence[Row]) -> tuple[dict[int, Line], dict[int, Line]]:
    """The columns and the rows that could hold dates, by position."""
    rows = sample if len(sample) <= _CELLS else [*sample[: _CELLS - 100], *sample[-100:]]
    width = max(len(row.cells) for row in rows)
    columns = {at: [row.text(at) for row in rows] for at in sorted({*range(min(width, _LINES)), width - 1})}
    return columns, {at: [row.text(j) for j in range(min(width, _CELLS))] for at, row in enumerate(sample[:_LINES])}


def _ranked(lines: dict[int, Line]) -> Ranked:
    found = [(at, evidence) for at, line in lines.items() if (evidence := _evidence(line))]
    return sorted(found, key=lambda item: item[1].merit, reverse=True)


def evidence_of_dates(sample: Sequence[Row]) -> int:
    """2 if the rows hold a calendar, 1 if they hold some dates, else 0."""
    found = [evidence for lines in (_lines(sample) if sample else ()) for _, evidence in _ranked(lines)]
    if any(each.distinct >= 3 and each.regular >= 0.5 for each in found):
        return 2
    return int(sum(is_date(row.text(at)) for row in sample for at in range(8)) >= 3)


class _Periods(NamedTuple):
    positions: list[int]
    title: str
    sure: bool  # or else they could be the names of series


def _periods(line: Line, dated: set[int]) -> _Periods | None:
    """Whether this line's cells at the positions `dated` run through the months or the quarters."""
    labels = Counter(line[at] for at in dated if line[at])
    excerpt = len(line) >= _CELLS  # the ends of a long file in order of date may show only one or two periods
    if not (1 if excerpt else 2) <= len(labels) <= 40:
        return None
    parts = parts_in(labels)
    if 2 * sum(labels[label] for label in parts) <= labels.total():
        return None
    positions = [at for at in sorted(dated) if line[at] in parts and parts[line[at]].unit != TOTAL]
    above = [cell for cell in reversed(line[: min(dated)][-2:]) if cell]  # a row of units may come between
    title = next((cell for cell in above if len(above) > 1 and _titles_a_date(cell)), above[0] if above else "")
    numbers = {unit: {part.number for part in parts.values() if part.unit == unit} for unit in "MQN"}
    whole = any(len(numbers[unit]) == count for unit, count in _FULL_YEAR.items())
    counted = numbers["N"] - {13} in ({1, 2, 3, 4}, set(range(1, 13)))
    if any(fold(label) in ("q5", "t5", "k5") for label in labels) or not positions:  # quintiles
        return None
    convincing = whole or (excerpt and not numbers["N"])
    if title and (titles_a("M", title) or titles_a("Q", title) or (convincing and DATE_NAME.fullmatch(title))):
        return _Periods(positions, title, True)
    if whole and not _SERIES_NAME.search(title):
        return _Periods(positions, title, True)
    return _Periods(positions, title, not title or bool(DATE_NAME.fullmatch(title))) if counted else None


def _halves(lines: dict[int, Line]) -> tuple[int, int, _Periods] | None:
    """A line of years, each perhaps written only once, and a line of their months or quarters."""
    for at, line in lines.items():
        years = [position for position, cell in enumerate(line) if is_year(cell)]
        if not years or not all(is_year(cell) or not cell for cell in line[years[0] : years[-1]]):
            continue
        dated = {position for position in range(years[0], len(line)) if not line[position] or is_year(line[position])}
        steps = np.diff([int(tidied(line[position])[:4]) for position in years])
        if len({line[position] for position in years}) == len(dated) or 2 * (np.abs(steps) > 1).sum() > len(steps):
            continue
        for other in sorted(set(lines) - {at}, key=lambda other: abs(other - at - 0.1))[:4]:
            periods = _periods(lines[other], dated)
            if periods and len(periods.positions) > len({line[position] for position in years}):
                return at, other, periods
    return None


def _crossing(years: Line, lines: dict[int, Line], after: int) -> tuple[int, _Periods] | None:
    """A line of months or quarters that crosses a line of years before the first of them."""
    first = next(at for at, cell in enumerate(years) if is_year(cell))
    for at in sorted((at for at in lines if at < first), reverse=True):
        filled = {position for position, cell in enumerate(lines[at]) if position > after and cell}
        if periods := _periods([cell * (position in filled) for position, cell in enumerate(lines[at])], filled):
            return at, periods
    return None


def _given_column(reference: str, sample: Sequence[Row]) -> int:
    """The header is not known yet, so a name is looked for in the first rows. What holds dates comes first."""
    wanted, head, position = " ".join(reference.split()), sample[:50], by_position(reference)
    cells = [(at, " ".join(row.text(at).split())) for row in head for at in range(len(row.cells))]
    exact, loose = ([at for at, cell in cells if same(cell) == same(wanted)] for same in (str, str.casefold))
    numbered = [] if position is None else [position]
    if not (candidates := list(dict.fromkeys([*(exact if not wanted.isdigit() else ()), *numbered, *loose]))):
        titles = max(head[:10], key=lambda row: row.width)
        raise unknown("data.date_column", reference, filter(None, map(titles.text, range(titles.width))))
    dated = (at for at in candidates if any(is_date(row.text(at)) or part_in(row.text(at)) for row in sample[-50:]))
    return next(dated, candidates[0])


def _only_column(ranked: Ranked, columns: dict[int, Line]) -> int:
    """The best, unless another is as good and dates the rows otherwise."""
    (at, best), *others = ranked

    def middle(line: Line) -> list[int]:
        texts = list(dict.fromkeys(filter(is_date, line)))
        return [date.months for date in max(readings(texts, Layout()).values(), key=regularity, default=[])]

    for other, evidence in others:
        if evidence.merit == best.merit and evidence.regular >= best.regular - 0.05 and best.distinct >= 3:
            ours, theirs = middle(columns[at]), middle(columns[other])
            step = max(min((abs(a - b) for a, b in pairwise(ours)), default=1), 1)
            if [month // step for month in ours] != [month // step for month in theirs]:
                names = [each.name or letter(j) for j, each in ((at, best), (other, evidence))]
                cures = (setting("date_column", name) for name in names)
                raise two_readings("two columns could date the rows", names[0], names[1], *cures)
    return at


def _split_down(columns: dict[int, Line], given: Layout) -> Found | None:
    if not (halves := _halves(columns)):
        return None
    year, part, periods = halves
    names = {periods.title.casefold(), letter(part).casefold(), str(part + 1)}
    if any(name.casefold() in names for name in given.series_column or ()):
        return None
    if not periods.sure:
        cures = setting("date_column", [letter(year), letter(part)]), setting("series_column", periods.title)
        raise two_readings(
            f"column '{periods.title}' counts within each year",
            "it has months or quarters",
            "it names annual series",
            *cures,
        )
    first = periods.positions[0]
    days = [
        at
        for at, line in columns.items()
        if abs(at - part) == 1 and line[first].isdigit() and titles_a("D", line[first - 1])
    ]
    return Found((year, part, *days[:1]))


def _no_dates(columns: dict[int, Line]) -> InputError:
    early = [reason for cell in next(iter(columns.values()))[:50] if "earliest" in (reason := not_a_date(cell))]
    reason = early[0] if len(early) >= 3 else FORMS_HINT
    return InputError(f"no column or row of dates was found. {reason} data.date_column can name their column.")


def _in_halves(
    columns: dict[int, Line], rows: dict[int, Line], down: Ranked, across: Ranked, given: Layout
) -> Found | None:
    """Years and their parts in two columns, in two rows, or one down and the other across."""
    if given.orientation != "across" and (found := _split_down(columns, given)):
        return found
    if (halves := _halves(rows)) and halves[2].sure:
        return Found((), halves[:2])
    for at, evidence in down[:1]:
        if evidence.years and (crossing := _crossing(columns[at], rows, at)):
            return Found((at,), (crossing[0],))
    for at, evidence in across[:1]:
        if evidence.years and (crossing := _crossing(rows[at], columns, at)):
            column, periods = crossing
            title, numbered = columns[column][at], part_in(columns[column][periods.positions[0]]) == Part("N", 1)
            numbered &= bool(title or column) or not is_year(rows[at][1])  # or else nothing could name the rows
            if _titles_a_date(title) or not (numbered or _SERIES_NAME.search(title) or given.series_column):
                return Found((column,), (at,))
    return None


def _runs_across(columns: dict[int, Line], rows: dict[int, Line], down: Ranked, across: Ranked) -> bool:
    if not down or not across:
        return bool(across) and across[0][1].distinct > 1
    (column, vertical), (row, horizontal) = down[0], across[0]
    if horizontal.distinct < 3 or not vertical.merit[0]:
        return horizontal.distinct >= 3
    if horizontal.regular < REGULAR or vertical.rank > 0:
        return False
    first_row, first_column = (
        next(at for at, cell in enumerate(line) if is_date(cell)) for line in (columns[column], rows[row])
    )
    if vertical.regular >= REGULAR and column < first_column and row < first_row:
        cures = (setting("orientation", way) for way in ("down", "across"))
        raise two_readings("both a column and a row hold dates", "they run down", "they run across", *cures)
    return vertical.regular < REGULAR or column >= first_column


def _as_told(sample: Sequence[Row], columns: dict[int, Line], rows: dict[int, Line], given: Layout) -> Found:
    """The user has named the date columns. A column of years still gets its other half."""
    chosen = tuple(_given_column(reference, sample) for reference in given.date_column or ())
    if given.orientation == "across" and given.header_row:
        return Found(chosen, tuple(rows))
    found = (
        _in_halves(columns, rows, [d for d in _ranked(columns) if d[0] in chosen], _ranked(rows), given)
        if len(chosen) == 1
        else None
    )
    if found and found.columns[:1] == chosen:
        return found
    if given.orientation == "across":
        raise InputError("the row with the rest of the dates was not found. Set data.header_row to its number.")
    return Found(chosen)


def find_dates(sample: Sequence[Row], given: Layout) -> Found:
    columns, rows = _lines(sample)
    if given.orientation == "down":
        rows = {}
    elif given.header_row:
        rows = {
            at: [row.text(j) for j in range(_CELLS)] for at, row in enumerate(sample) if row.number in given.header_row
        }
    if given.date_column:
        return _as_told(sample, columns, rows, given)
    if given.orientation == "across" and len(rows) > 1 and given.header_row:
        return Found((), tuple(rows))
    down, across = _ranked(columns), _ranked(rows)
    whole = any(best.merit[0] and not best.years for _, best in down[:1] + across[:1])
    if not whole and (found := _in_halves(columns, rows, down, across, given)):
        return found
    if _runs_across(columns, rows, [] if given.orientation == "across" else down, across):
        return Found((), (across[0][0],))
    if not down or given.orientation == "across":
        raise _no_dates(columns)
    return Found((_only_column(down, columns),))
