"""Finding the dates, and not mistaking series for them."""

import numpy as np
import pandas as pd
import pytest
from samples import MONTHS, NOISE, YEARS, lines, read

from macroml.errors import InputError


@pytest.mark.parametrize(
    "names",
    [
        ["M1", "M2", "M3"],
        ["Q1", "Q2", "Q3", "Q4", "Q5"],
        ["MAR", "SEN", "JAN"],
        ["2000", "2005", "2010"],
        ["May", "June"],
    ],
)
def test_annual_series_named_like_periods_stay_whole(names):
    wide = ",".join(["year", *names]) + "\n" + lines(YEARS, *NOISE[: len(names)])
    assert (read(wide).frequency, read(wide).names) == ("annual", tuple(names))
    if not names[0].isdigit():
        long = "year,kind,value\n" + "".join(lines(YEARS, [name] * 20, NOISE[at]) for at, name in enumerate(names))
        pd.testing.assert_frame_equal(read(long).frame(), read(wide).frame())


def test_annual_figures_that_look_like_years_or_months_stay_series():
    text = "year,built,rating,x\n" + lines(YEARS, 1900 + NOISE[0].astype(int), np.arange(20) % 12 + 1, NOISE[1])
    assert (read(text).frequency, read(text).names) == ("annual", ("built", "rating", "x"))


def test_a_year_that_is_too_early_names_the_limit():
    for text in ("year,a\n" + lines(range(1490, 1510), NOISE[0]), ",a\n" + lines(range(1290, 1310), NOISE[0])):
        with pytest.raises(InputError, match="before 1500"):
            read(text)


def test_a_long_file_whose_ends_show_few_months_is_still_monthly():
    dates = MONTHS[:25].strftime("%Y,M%m")
    rows = [f"{date},s{at},{at}.5" for date in dates for at in range(600)]
    panel = read("\n".join(["year,period,series,value", *rows]))
    assert (panel.freq, panel.values.shape) == ("M", (25, 600))
