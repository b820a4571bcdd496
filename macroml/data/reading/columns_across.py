"""Proposing what each column is, in a table whose header has the dates, or a part of each."""

from typing import NamedTuple

import numpy as np

from macroml.arrays import Array
from macroml.data.dates import not_a_date
from macroml.data.period_names import TOTAL
from macroml.data.reading.ambiguity import Reading, two_readings
from macroml.data.reading.column_references import letter, single_spaced
from macroml.data.reading.column_roles import Roles, holds_text, naming_columns, plain_numbers, with_roles
from macroml.data.reading.grid import Cell, text_of
from macroml.data.reading.layout import Layout
from macroml.data.reading.numbers import has_number, is_number, is_text
from macroml.data.reading.projections import cutoff_column
from macroml.data.reading.spellings import is_date
from macroml.data.reading.split_dates import is_any_year, part_in
from macroml.data.reading.table import Table
from macroml.data.reading.titles import CODE_TITLE, is_worded
from macroml.errors import InputError

_QUARTILES = 4
_FEWEST_YEARS = 5  # for rows that all rise to be more than chance
# A year's average may lie outside the range of its periods by a quarter of that range, and 1% of their size.
_SLACK_OF_RANGE = 0.25
_SLACK_OF_SIZE = 0.01
_SLACK_OF_TOTAL = 0.02  # by which a year's total may differ from the sum of its periods
_LEAST_SHARE_OF_YEARS = 0.8  # in which a column must be an average or a total, to be taken for one
_LONGEST_NAME = 80  # characters, for a series that is named by a title


class _Header(NamedTuple):
    """The positions of the header's dates, and of the other columns that are not date columns either."""

    dated: list[int]
    before: list[int]  # the first date
    after: list[int]


def _years_run_down(table: Table) -> bool:
    return bool(table.date_columns) and is_any_year(table.dates.texts[0])


def _is_period(name: str) -> bool:
    part = part_in(name)
    return part is not None and part.unit != TOTAL


def _split_header(table: Table) -> _Header:
    """Find the header's dates, which are months or quarters where the years run down."""
    is_dated = _is_period if _years_run_down(table) else is_date
    header = _Header(dated=[], before=[], after=[])
    for position, name in enumerate(table.names):
        if position in table.date_columns:
            continue
        if is_dated(name):
            header.dated.append(position)
        elif header.dated:
            header.after.append(position)
        else:
            header.before.append(position)
    if not header.dated:
        cause = f"{table.grid.place(table.header.number)} holds no dates"
        raise InputError(cause, "Check data.header_row.", key="data.header_row")
    return header


def _rise_like_quartiles(years: Array) -> bool:
    """The rule for `year,Q1,Q2,Q3,Q4` where each row rises, and the next starts lower again."""
    if years.shape[1] != _QUARTILES or len(years) < _FEWEST_YEARS:
        return False
    each_rises = (np.diff(years) > 0).all()
    each_starts_lower = (years[1:, 0] < years[:-1, -1]).all()
    return bool(each_rises and each_starts_lower)


def _is_another_series(column: Array, years: Array) -> bool:
    """The rule for `year,Jan,...,Dec,yield`, whose last column is neither the average nor the total of its row."""
    is_known = np.isfinite(column)
    if not is_known.any():
        return False
    slack = _SLACK_OF_RANGE * np.ptp(years, axis=1) + _SLACK_OF_SIZE * np.abs(years).max(axis=1)
    could_be_average = (column >= years.min(axis=1) - slack) & (column <= years.max(axis=1) + slack)
    could_be_total = np.isclose(column, years.sum(axis=1), rtol=_SLACK_OF_TOTAL)
    could_be_summary = could_be_average | could_be_total
    return bool(could_be_summary[is_known].mean() < _LEAST_SHARE_OF_YEARS)


def _doubt_about_periods(table: Table, header: _Header) -> str | None:
    """A reason to think that columns named like months or quarters are annual series, if there is one."""
    figures = np.column_stack([plain_numbers(table.body.columns[position]) for position in header.dated])
    is_whole_year = np.isfinite(figures).all(axis=1)
    years = figures[is_whole_year]
    for position in reversed(header.after):
        name = table.names[position]
        if not name or part_in(name):
            continue
        column = plain_numbers(table.body.columns[position])[is_whole_year]
        if _is_another_series(column, years):
            return f"column '{name}' is no average or total of the others"
    if _rise_like_quartiles(years):
        return "every year rises from the first column to the last, as quartiles do"
    return None


def _name_from_preamble(table: Table) -> str:
    """The name of a lone series: the first labelled cell above the header, or else the title, or else `value`."""
    above = [row for row in table.grid.sample if row.number < table.header.number]
    labelled_cells = [row.text(1) for row in above if row.width == 2 and is_text(row.cells[1])]
    titles = [row.text(0) for row in above if row.width == 1]
    names = labelled_cells or titles or ["value"]
    return single_spaced(names[0])[:_LONGEST_NAME]


def _with_split_dates(table: Table, layout: Layout, header: _Header, given: Layout) -> Layout:
    """The roles in `year,Jan,Feb` or `month,2018,2019`, which is one series unless a column before names several."""
    if given.orientation is None and _years_run_down(table):
        doubt = _doubt_about_periods(table, header)
        if doubt:
            raise two_readings(
                f"the header names parts of a year, but {doubt}",
                Reading("they are one series' dates", "orientation", "across"),
                Reading("they are annual series", "orientation", "down"),
            )
    text_columns = [position for position in header.before if holds_text(table.body.columns[position])]
    naming = naming_columns(table, text_columns)
    if not naming and not layout.series_column:
        layout = layout.filled(series_name=_name_from_preamble(table))
    skipped = [position for position in header.before + header.after if position not in naming]
    return with_roles(table, layout, Roles(naming, [], skipped))


def _refuse_lost_columns(table: Table, header: _Header) -> None:
    """Refuse to skip a column that has figures and a title which may be a mistyped date, as in `2002,2003,01/03`."""
    for position in header.after:
        name = table.names[position]
        if not is_worded(name) and has_number(table.body.columns[position].listed()):
            reason = not_a_date(name).removesuffix(".")
            cure = f"Or set data.skip_columns={letter(position)}."
            raise InputError(f"column {letter(position)} has figures, but {reason}", cure, key="data.skip_columns")


def _holds_codes(table: Table, position: int) -> bool:
    """The rule for whole numbers under a title such as `tcode`."""
    if not CODE_TITLE.fullmatch(table.names[position]):
        return False
    return all(text_of(cell).isdigit() for cell in table.body.columns[position].listed())


def _only_numbers_rows(labels: list[Cell]) -> bool:
    """The rule for a column such as `Line`, which has numbers and perhaps some empty cells."""
    filled = [label for label in labels if label != ""]
    return bool(filled) and all(map(is_number, filled))


def _with_whole_dates(table: Table, layout: Layout, header: _Header) -> Layout:
    """The roles in `name,tcode,2018Q1,2018Q2`, where the columns of text before the dates name each row's series."""
    if not layout.skip_columns and not layout.value_column:
        _refuse_lost_columns(table, header)
    cutoffs = cutoff_column(table)
    rows_with_figures = table.body.has_cells_from(header.dated[0])
    roles = Roles(naming=[], coding=[], skipped=list(header.after))
    for position in header.before:
        if _holds_codes(table, position):
            roles.coding.append(position)
        elif position == cutoffs or _only_numbers_rows(table.body.columns[position].listed(rows_with_figures)):
            roles.skipped.append(position)
        else:
            roles.naming.append(position)
    if not (roles.naming or layout.series_column or layout.series_name):
        raise InputError(
            f"the dates run across {table.grid.place(table.header.number)}, but the rows have no names",
            "Add a column of names, or set data.series_column or data.series_name.",
            key="data.series_column",
        )
    return with_roles(table, layout, roles)


def propose_columns_across(table: Table, layout: Layout, given: Layout) -> Layout:
    """The layout with the roles of the columns filled in. `given` has only what the user has set."""
    header = _split_header(table)
    if table.date_columns:
        return _with_split_dates(table, layout, header, given)
    return _with_whole_dates(table, layout, header)
