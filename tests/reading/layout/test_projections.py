"""Figures that a file marks as projections."""

import numpy as np
import pytest
from samples import notes_of, read


@pytest.mark.parametrize(
    "text",
    [
        "name,2000,2001,2002,2003,Estimates Start After\nA,1,2,3,4,2001\nB,5,6,7,8,n/a\n",
        "name,LATEST_ACTUAL_ANNUAL_DATA,2000,2001,2002,2003\nA,FY2001/02,1,2,3,4\nB,,5,6,7,8\n",
        "year,A,B\n2000,1,5\n2001,2,6\n2002,3,7\n2003,4,8\nProjections start in,2002,0\n",
        "year,name,rate,Last actual year\n"
        "2000,A,1,2001\n2000,B,5,2003\n2001,A,2,2001\n2001,B,6,2003\n"
        "2002,A,3,2001\n2002,B,7,2003\n2003,A,4,2001\n2003,B,8,2003\n",
    ],
)
def test_projections_are_left_out_unless_they_are_asked_for(text):
    panel = read(text)
    np.testing.assert_array_equal(panel.values.T, [[1, 2, np.nan, np.nan], [5, 6, 7, 8]])
    assert "data.keep_projections=true" in notes_of(panel)
    np.testing.assert_array_equal(read(text, keep_projections=True).values.T, [[1, 2, 3, 4], [5, 6, 7, 8]])


@pytest.mark.parametrize(
    "text",
    [
        "geo,2020,2021,2022,2023\nDE,1.5,2.5 p,3.5 e,4.5 f\n",
        "TIME_PERIOD,OBS_VALUE,OBS_STATUS\n2020,1.5,A\n2021,2.5,P\n2022,3.5,E\n2023,4.5,F\n",
        "TIME_PERIOD,OBS_VALUE,OBS_FLAG\n2020,1.5,\n2021,2.5,p\n2022,3.5,e\n2023,4.5,bf\n",
    ],
)
def test_a_figure_whose_status_is_forecast_is_left_out(text):
    panel = read(text)

    assert panel.values[:, 0].tolist() == [1.5, 2.5, 3.5]
    assert "data.keep_projections" in panel.notes[-1]
    assert read(text, keep_projections=True).values[-1, 0] == 4.5
