"""Months and quarters of years that do not start in January."""

import numpy as np
import pandas as pd
import pytest
from samples import MONTH_NAMES, notes_of, read

from macroml.errors import InputError

APRIL_TO_MARCH = MONTH_NAMES[3:] + MONTH_NAMES[:3]
SPLIT_YEARS = ["2009-10", "2010-11", "2011-12", "2012-13"]  # the first three could be months
PLAIN_YEARS = ["2009", "2010", "2011", "2012"]
QUARTERS = ["Q1", "Q2", "Q3", "Q4"]


def figures(years, periods):
    """A grid of years by periods, whose figures count up through time."""
    values = 100.5 + np.arange(len(years) * len(periods))
    return pd.DataFrame(values.reshape(len(years), -1), pd.Index(years, name="Year"), periods)


def years_down(grid):
    return grid.to_csv()


def years_across(grid):
    return grid.T.to_csv(index_label="Period")


def two_columns(grid):
    return grid.stack().rename("a").to_csv(index_label=["Year", "Period"])


def newest_first(grid):
    return two_columns(grid.iloc[::-1, ::-1])


def year_written_once(grid):
    rows = grid.stack().rename("a").rename_axis(["Year", "Period"]).reset_index()
    rows.loc[rows["Year"].duplicated(), "Year"] = ""
    return rows.to_csv(index=False)


def two_header_rows(grid):
    return grid.stack().rename("a").rename_axis([None, None]).to_frame().T.to_csv()


def one_cell(grid):
    series = grid.stack().rename("a")
    series.index = [f"{period} {year}" for year, period in series.index]
    return series.to_csv(index_label="date")


def years_as_headings(grid):
    text = "date,a\n"
    for year, months in grid.iterrows():
        text += f"{year},\n" + months.to_csv(header=False)
    return text


def with_totals(grid):
    totalled = grid.assign(Total=grid.sum(axis=1))
    totalled.loc["Average"] = totalled.mean()
    return totalled.to_csv()


SHAPES = [years_down, years_across, two_columns, newest_first, year_written_once, two_header_rows, one_cell]


def assert_counts_up_from(panel, first, grid):
    assert panel.label(panel.first) == first
    np.testing.assert_array_equal(panel.values[:, 0], grid.to_numpy().ravel())


@pytest.mark.parametrize("shape", [*SHAPES, years_as_headings, with_totals])
def test_january_to_march_fall_in_the_later_year(shape):
    grid = figures(SPLIT_YEARS, APRIL_TO_MARCH)

    panel = read(shape(grid))

    assert_counts_up_from(panel, "2009-04", grid)
    assert "the years are fiscal" in notes_of(panel)
    assert_counts_up_from(read(shape(grid), **panel.layout), "2009-04", grid)


@pytest.mark.parametrize("label", ["{}/{}", "FY{}-{}", "{} – {}"])
@pytest.mark.parametrize(
    ("periods", "first"),
    [
        (MONTH_NAMES[6:] + MONTH_NAMES[:6], "2015-07"),
        (["Oct-Dec", "Jan-Mar", "Apr-Jun", "Jul-Sep"], "2015Q4"),
        (["Q2", "Q3", "Q4", "Q1"], "2015Q2"),
    ],
)
def test_the_order_of_the_periods_shows_when_the_year_starts(label, periods, first):
    grid = figures([label.format(year, year + 1) for year in range(2015, 2019)], periods)

    assert_counts_up_from(read(years_down(grid)), first, grid)


@pytest.mark.parametrize("shape", SHAPES)
def test_numbered_quarters_of_a_fiscal_year_need_its_start(shape):
    grid = figures(SPLIT_YEARS, QUARTERS)

    with pytest.raises(InputError, match=r"data\.fiscal_year=from_april"):
        read(shape(grid))
    assert_counts_up_from(read(shape(grid), fiscal_year="from_july"), "2009Q3", grid)
    assert_counts_up_from(read(shape(grid), fiscal_year="to_june"), "2009Q3", grid)


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("prefix", ["", "FY"])
def test_one_year_over_april_to_march_may_be_the_first_or_the_last(shape, prefix):
    grid = figures([prefix + year for year in PLAIN_YEARS], APRIL_TO_MARCH)

    with pytest.raises(InputError, match=r"from_january.*from_april.*to_march"):
        read(shape(grid))
    assert_counts_up_from(read(shape(grid), fiscal_year="from_april"), "2009-04", grid)
    assert_counts_up_from(read(shape(grid), fiscal_year="to_march"), "2008-04", grid)


def test_a_fiscal_quarter_is_dated_by_the_calendar_quarter_in_which_it_ends():
    grid = figures(PLAIN_YEARS, QUARTERS)

    assert_counts_up_from(read(two_columns(grid), fiscal_year="from_february"), "2009Q2", grid)


def test_annual_series_under_split_years_stay_annual():
    grid = figures(SPLIT_YEARS, ["GDP", "CPI"])

    panel = read(years_down(grid))

    assert (panel.names, panel.label(panel.first)) == (("GDP", "CPI"), "2009")


def test_days_have_no_fiscal_year():
    with pytest.raises(InputError, match="not for days or years"):
        read("date,a\n2000-01-31,1\n2000-02-29,2\n2000-03-31,3\n", fiscal_year="from_april")


@pytest.mark.parametrize("shape", [years_down, years_across, two_columns, two_header_rows])
@pytest.mark.parametrize("mark", ["*", " (P)"])
def test_the_last_year_may_be_marked_as_provisional(shape, mark):
    grid = figures(["2017-18", "2018-19", f"2019-20{mark}"], APRIL_TO_MARCH)

    assert_counts_up_from(read(shape(grid)), "2017-04", grid)


def test_a_mistyped_year_does_not_turn_the_labels_into_days():
    text = "date,a\n2017-18 Apr,1\n2017-18 May,2\n2017-19 Jun,3\n"

    with pytest.raises(InputError, match="line 4: '2017-19 Jun' has no fiscal year"):
        read(text)
