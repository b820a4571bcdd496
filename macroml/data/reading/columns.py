"""Proposing what each column of a table is: a series, the name of one, its code, or nothing to read."""

import re

import numpy as np

from macroml.arrays import Array
from macroml.data.dates import Date, not_a_date
from macroml.data.period_names import TOTAL, titles_a
from macroml.data.reading.frames import FIRST_FRAME_ROW
from macroml.data.reading.grid import Column, text_of
from macroml.data.reading.layout import Layout, letter, refer_to, setting, two_readings
from macroml.data.reading.limits import MAX_BYTES
from macroml.data.reading.numbers import is_number, is_text
from macroml.data.reading.outline import CODE_NAME, is_worded
from macroml.data.reading.projections import cutoff_column
from macroml.data.reading.search import DATE_NAME
from macroml.data.reading.series import count_pairs
from macroml.data.reading.spellings import is_date
from macroml.data.reading.split_dates import combined, is_year, part_in
from macroml.data.reading.table import Table
from macroml.errors import InputError

_COUNTER_NAME = re.compile(r"unnamed: \d+|#|no\.|nr\.?|obs|row(name| ?number)?s?", re.I)
_VALUE_NAME = re.compile(r"(obs[ _]?)?values?", re.I)
_FEWEST_YEARS = 5  # for rows that all rise to be more than chance


def _roughly(column: Column) -> Array:
    """Each row's number, or NaN where it is not plainly written."""
    if column.parsed:
        return column.by_row(column.cells)
    codes, texts = column.distinct()
    pointed = [text.replace(",", ".") for text in texts]
    return np.array([text if re.fullmatch(r"-?\d+(\.\d+)?", text) else "nan" for text in pointed], dtype=float)[codes]


def _holds_text(column: Column) -> bool:
    if column.parsed or all(map(is_number, column.listed(slice(-5, None)))):
        return False
    codes, texts = column.distinct()
    worded = np.array([is_text(text) for text in texts], dtype=bool)
    words = [texts[at] for at in np.flatnonzero(worded)]
    if any(map(is_number, texts)):
        return len(words) > 2 and worded[codes].sum() > max(len(codes) // 2, 2)
    return bool(words) and (is_date(words[0]) or not all(re.match(r"[-+]?[\d.,]+\W*$", word) for word in words))


def _counts_rows(column: Column) -> bool:
    if not column.parsed and not all(text_of(cell).isdecimal() for cell in column.cells):
        return False
    numbers = column.by_row(column.cells.astype(float))
    return bool((numbers % 1 == 0).all() and (np.abs(np.diff(numbers)) == 1).all())


def _repeats_the_date(table: Table, at: int, dates: list[Date]) -> bool:
    """As the year does beside a day, or under a date's name the month, the quarter or the year's fraction."""
    column, name = table.body.columns[at], table.names[at]
    first, first_date = _roughly(column.take(slice(1)))[0], dates[table.date_codes[0]]
    forms = [lambda d: d.year, lambda d: 100 * d.year + d.month, lambda d: d.month, lambda d: (d.month + 2) // 3]
    for number, form in enumerate(forms):
        if np.floor(first) == form(first_date):
            values = _roughly(column)
            expected = np.array([form(date) for date in dates])[table.date_codes]
            named = bool(re.search("date|time|period", name, re.I) or DATE_NAME.fullmatch(name))
            if (np.floor(values) == expected).all() and np.ptp(expected) > 0:
                return (
                    (number < 2 and (values == expected).all()) or named or titles_a("M", name) or titles_a("Q", name)
                )
    return False


def _naming(table: Table, text: list[int]) -> list[int]:
    """In a long table, the columns that name the series. In a wide one, none."""
    rows, dates = len(table.date_codes), len(table.date_texts)
    if dates == rows or (3 * dates > 2 * rows and not any(map(_VALUE_NAME.fullmatch, table.names))):
        return []
    varying = []
    for at in text:
        codes, labels = table.body.columns[at].distinct()
        if 1 < len(labels) <= rows // 2 and all(labels):
            if dates * len(labels) <= MAX_BYTES and count_pairs(table.date_codes, codes) == rows:
                return [at]
            varying.append(at)
    return varying


def _with_roles(table: Table, layout: Layout, naming: list[int], coded: list[int], skipped: list[int]) -> Layout:
    def references(columns: list[int]) -> tuple[str, ...] | None:
        return tuple(refer_to(at, table.names) for at in sorted(columns)) or None

    code = references(coded[:1])
    layout = layout.filled(series_column=references(naming), code_column=code and code[0])
    return layout if layout.value_column else layout.filled(skip_columns=references(skipped))


def _down(table: Table, layout: Layout, dates: list[Date]) -> Layout:
    told = table.find("series_column", layout.series_column) + table.find("skip_columns", layout.skip_columns)
    numeric, text, skipped = [], [], []
    cutoffs = cutoff_column(table)
    for at, (name, column) in enumerate(zip(table.names, table.body.columns, strict=True)):
        if at in table.date_columns + told:
            continue
        may_count = at < table.date_columns[0] or _COUNTER_NAME.fullmatch(name)
        if at == cutoffs or (may_count and _counts_rows(column)) or _repeats_the_date(table, at, dates):
            skipped.append(at)
        elif _holds_text(column):
            text.append(at)
        elif name:
            numeric.append(at)
        elif any(map(is_number, column.listed())) and not layout.value_column:
            raise InputError(
                f"column {at + 1} has figures but no name in the header. Name it, or set data.skip_columns."
            )
    naming = table.find("series_column", layout.series_column) or _naming(table, text)
    coded = [at for at in numeric if naming and CODE_NAME.fullmatch(table.names[at])]
    if naming and (values := [at for at in numeric if _VALUE_NAME.fullmatch(table.names[at])]):
        layout = layout.filled(value_column=(refer_to(values[0], table.names),))
    skipped += [at for at in text if at not in naming] + coded[1:]
    layout = _with_roles(table, layout, naming, coded, skipped)
    if layout.skip_columns and set(skipped) - set(told):
        return layout.replace(
            skip_columns=tuple(refer_to(at, table.names) for at in sorted({*skipped, *told} - {*naming}))
        )
    return layout


def _doubt_the_calendar(table: Table, periods: list[int], others: list[int]) -> None:
    """Columns named like months or quarters may be annual series, such as quartiles, or rainfall beside a yield."""
    values = np.column_stack([_roughly(table.body.columns[at]) for at in periods])
    whole = np.isfinite(values).all(axis=1)
    values, why = values[whole], ""
    rising = (np.diff(values) > 0).all() and (values[1:, 0] < values[:-1, -1]).all()
    if len(periods) == 4 and len(values) >= _FEWEST_YEARS and rising:
        why = "every year rises from the first column to the last, as quartiles do"
    for at in others:
        other = _roughly(table.body.columns[at])[whole]
        slack = 0.25 * np.ptp(values, axis=1) + 0.01 * np.abs(values).max(axis=1, initial=0)
        average = (other >= values.min(axis=1) - slack) & (other <= values.max(axis=1) + slack)
        fits = (average | np.isclose(other, values.sum(axis=1), rtol=0.02))[np.isfinite(other)]
        if len(fits) and fits.mean() < 0.8:
            why = f"column '{table.names[at]}' is no average or total of the others"
    if why:
        cures = (setting("orientation", way) for way in ("across", "down"))
        raise two_readings(
            f"the header names parts of a year, but {why}",
            "they are one series' dates",
            "they are annual series",
            *cures,
        )


def _title_above(table: Table) -> str:
    """The name of a lone series: the first labelled cell of the metadata, or else the title."""
    above = [row for row in table.grid.sample if row.number < table.header.number]
    labelled = [row.text(1) for row in above if row.width == 2 and is_text(row.cells[1])]
    return " ".join((labelled or [row.text(0) for row in above if row.width == 1] or ["value"])[0].split())[:80]


def _across(table: Table, layout: Layout, insisted: bool) -> Layout:
    def is_period(name: str) -> bool:
        if table.date_columns and is_year(table.date_texts[0]):
            return bool(part := part_in(name)) and part.unit != TOTAL  # type: ignore[union-attr]
        return is_date(name)

    columns, names = table.body.columns, table.names
    periods = [at for at, name in enumerate(names) if at not in table.date_columns and is_period(name)]
    if not periods:
        raise InputError(f"{table.grid.place(table.header.number)} holds no dates. Check data.header_row.")
    before = [at for at in range(periods[0]) if at not in table.date_columns]
    after = [at for at in range(periods[0], len(names)) if at not in {*periods, *table.date_columns}]
    if table.date_columns:
        if not insisted and is_year(table.date_texts[0]):
            _doubt_the_calendar(table, periods, [at for at in after if names[at] and not part_in(names[at])])
        naming = _naming(table, [at for at in before if _holds_text(columns[at])])
        layout = layout if naming or layout.series_column else layout.filled(series_name=_title_above(table))
        return _with_roles(table, layout, naming, [], [at for at in before + after if at not in naming])
    for at in after:
        if not (is_worded(names[at]) or layout.skip_columns or layout.value_column) and any(
            map(is_number, columns[at].listed())
        ):
            raise InputError(
                f"column {letter(at)} has figures, but {not_a_date(names[at])} Or set data.skip_columns={letter(at)}."
            )
    coded = [
        at
        for at in before
        if CODE_NAME.fullmatch(names[at]) and all(text_of(c).isdigit() for c in columns[at].listed())
    ]
    unnaming = [*coded, cutoff_column(table)]
    naming = [at for at in before if at not in unnaming and not all(map(is_number, columns[at].listed()))]
    if not (naming or layout.series_column or layout.series_name):
        raise InputError(
            f"the dates run across {table.grid.place(table.header.number)}, but the rows have no names. "
            "Add a column of names, or set data.series_column or data.series_name."
        )
    return _with_roles(table, layout, naming, coded, [at for at in before if at not in naming + coded] + after)


def use_value_labels(table: Table, layout: Layout) -> None:
    """In a long table, put Stata's labels in place of the numbers of the columns that tell a date's rows apart."""
    labels = table.grid.labels()
    columns = table.body.columns
    if not labels or layout.series_column:
        return

    def groups(naming: list[int]) -> int:
        keys = [(table.date_codes, table.date_texts), *(columns[at].distinct() for at in naming)]
        return len(combined(*zip(*keys, strict=True))[1])

    naming = [at for at, column in enumerate(columns) if not column.parsed]
    for at in sorted(labels, key=lambda at: -groups([at])):
        if not _VALUE_NAME.fullmatch(table.names[at]) and groups([*naming, at]) > groups(naming):
            naming.append(at)
            columns[at] = labels[at].take(table.body.numbers - FIRST_FRAME_ROW)


def propose_columns(table: Table, layout: Layout, given: Layout, dates: list[Date]) -> Layout:
    """`dates` are those of the table's date columns, where they run down."""
    return _across(table, layout, given.orientation is not None) if table.across else _down(table, layout, dates)
