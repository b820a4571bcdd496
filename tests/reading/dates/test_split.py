"""Dates that are written in pieces."""

import pandas as pd
import pytest
from samples import MONTH_NAMES, NOISE, PLAIN, lines, read

from macroml.errors import InputError
from macroml.reading.dates.split import part_in


def test_codes_and_a_separate_year_and_quarter():
    assert read(PLAIN.replace("\n", "\nfactors,1,0\nTransform:,5.0,\n", 1)).codes == (5, 0)
    panel = read("year,quarter,a\n1959,3,1\n1959,4,2\n1960,1,4\n")
    assert (panel.names, panel.label(panel.last)) == (("a",), "1960Q1")


@pytest.mark.parametrize(
    "labels",
    [
        ["{}/1-3", "4-6", "7-9", "10-12"],
        ["{}年1～3月期", "{}年4～6月期", "{}年7～9月期", "{}年10～12月期"],
        ["{} I-III", "IV-VI", "VII-IX", "X-XII"],
        ["{},1-3", ",4-6", ",7-9", ",10-12"],
    ],
)
def test_ranges_of_months_are_quarters(labels):
    dates = [label.format(year) for year in (2010, 2011, 2012) for label in labels]
    header = "year,period,a" if "," in labels[0] else "date,a"
    frame = read("\n".join([header, *(f"{date},{at}.5" for at, date in enumerate(dates))])).frame()
    assert frame.index.equals(pd.period_range("2010Q1", "2012Q4", freq="Q"))
    assert frame["a"].tolist() == [at + 0.5 for at in range(12)]


def test_a_year_written_once_serves_the_months_after_it():
    labels = [f"{year} {month}" if month == "Jan" else month for year in (2018, 2019) for month in MONTH_NAMES][:20]
    for text in ("date,a\n" + lines(labels, NOISE[0]), lines(["", "a"], *zip(labels, NOISE[0], strict=True))):
        panel = read(text)
        assert (panel.label(panel.first), list(panel.values[:, 0])) == ("2018-01", list(NOISE[0]))


def test_only_the_months_of_a_calendar_quarter_name_it():
    assert [part_in(text).number for text in ("Jan-Mar", "Apr-May-Jun", "Oct-Dec")] == [1, 2, 4]
    assert [part_in(text) for text in ("Jan-Feb", "Feb-Apr", "Jan-Jun", "Nov-Jan")] == [None] * 4


def year_by_month():
    grid = pd.DataFrame(NOISE[:5, :12], columns=MONTH_NAMES)
    return grid.assign(Year=range(2010, 2015))


def test_the_years_of_a_grid_may_come_last():
    panel = read(year_by_month().to_csv(index=False))

    assert str(panel.frame().index[0]) == "2010-01"
    assert panel.values.ravel().tolist() == NOISE[:5, :12].ravel().tolist()


def test_a_grid_that_lacks_a_month_is_refused():
    grid = year_by_month().set_index("Year").drop(columns="Feb")

    with pytest.raises(InputError, match="2010-02 is missing"):
        read(grid.to_csv())
