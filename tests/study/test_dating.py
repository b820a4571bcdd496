"""The ends of the sample and of the test period."""

import datetime

import numpy as np
import pandas as pd
import pytest
from support import (
    backtest,
    load_experiment,
    simulated_frame,
    small_spec,
    write_data,
)

import macroml
from macroml.study.preparation import prepare_study


@pytest.mark.parametrize("delays", [None, 1])
def test_a_longer_joined_file_moves_neither_end_of_the_sample(delays):
    frame = simulated_frame(400)
    write_data(frame.loc["2000-01":"2012-06", ["Y", "A", "B"]])
    write_data(frame[["U"]], "long.csv")
    write_data(frame.loc["1999-07":"2012-06", ["U"]], "short.csv")

    def forecasts(joined):
        data = {"source": "data.csv", "join": [joined], "delays": delays}
        return backtest(small_spec(data=data, models=["ADL"], window={"test_start": None, "test_end": None}))

    pd.testing.assert_series_equal(forecasts("long.csv"), forecasts("short.csv"))


@pytest.mark.parametrize(
    "date",
    [pd.Timestamp("2001-07-31"), datetime.date(2001, 7, 1), pd.Period("2001-07"), np.datetime64("2001-07-15")],
    ids=lambda date: type(date).__name__,
)
def test_dates_may_be_python_objects(frame, date):
    write_data(frame)
    window = {"test_start": date, "exclude": [date, date]}
    written = {"test_start": "2001-07", "exclude": "2001-07"}
    given, usual = (prepare_study(load_experiment(small_spec(window=each))).schedule for each in (window, written))
    assert given == usual
    assert macroml.run(small_spec(window=window), jobs=1).table(start=date)["n"].max() == 10  # two of twelve span it
