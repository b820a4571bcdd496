import numpy as np
import pandas as pd
import pytest
from support import load_experiment, noise

from macroml.errors import InputError
from macroml.study.preparation import prepare_study

RECESSIONS = [  # the first and the last month, and the months in which the peak and the trough became known
    ("1970-01", "1970-11", "1971-12", "1972-11"),
    ("1973-12", "1975-03", "1975-11", "1977-03"),
    ("1980-02", "1980-07", "1980-06", "1981-07"),
    ("1981-08", "1982-11", "1982-01", "1983-07"),
    ("1990-08", "1991-03", "1991-04", "1992-12"),
    ("2001-04", "2001-11", "2001-11", "2003-07"),
    ("2008-01", "2009-06", "2008-12", "2010-09"),
    ("2020-03", "2020-04", "2020-06", "2021-07"),
]


def study_of(dates):
    frame = pd.DataFrame({"SPREAD": noise(len(dates))}, dates)
    data = {"join": ["nber"], "actuals": "latest"}
    spec = {"data": data, "targets": ["RECESSION"], "models": ["Mean"], "window": {"first_origin": "1977-01"}}
    return prepare_study(load_experiment(spec, data=frame))


def test_no_origin_sees_a_state_before_its_announcement():
    dates = pd.period_range("1965-01", "2022-12", freq="M")
    study = study_of(dates)
    history = study.history_of(study.cells[0])

    for origin in dates[dates >= "1977-01"]:
        expected = pd.Series(0.0, dates[dates <= origin])
        for first, last, peak_known, trough_known in RECESSIONS:
            if str(origin) >= peak_known:
                expected[first : last if str(origin) >= trough_known else None] = 1
        seen = history.snapshot(origin.ordinal).panel.frame()["RECESSION"]
        assert seen.tolist() == expected.tolist(), origin


def test_quarterly_data_is_refused():
    with pytest.raises(InputError, match="joins monthly data"):
        study_of(pd.period_range("1965Q1", "2000Q4", freq="Q"))


def test_vintages_between_two_announcements_share_their_memory():
    study = study_of(pd.period_range("1965-01", "2000-12", freq="M"))
    history = study.history_of(study.cells[0])
    first, second = (history.snapshot(pd.Period(month).ordinal).panel for month in ("1984-01", "1990-12"))
    assert np.shares_memory(first.values, second.values)
