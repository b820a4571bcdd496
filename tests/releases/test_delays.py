"""The delays that a spec states, or that `auto` reads off the data."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from support import (
    backtest,
    cli,
    load_experiment,
    mixed_frame,
    nowcast_spec,
    refusal,
    small_spec,
    write_data,
    write_spec,
)

from macroml.errors import InputError
from macroml.releases.opening import open_releases
from macroml.study.preparation import prepare_study


def write_vintages(frame, months):
    Path("vintages").mkdir()
    for month in months:
        write_data(frame[: month - 1], f"vintages/{month}.csv")


def test_auto_is_refused_for_a_joined_file_that_was_saved_after_the_newest_vintage(frame):
    write_vintages(frame[["Y"]], pd.period_range("2001-01", "2001-06", freq="M"))
    frame.loc["2001-05":, "B"] = np.nan  # looks two months late, only because the file is newer
    data = {"vintages": "vintages", "join": [write_data(frame[["U", "B"]], "more.csv")], "delays": "auto"}
    spec = small_spec(data=data, horizons=[1], window={"test_start": None, "test_end": None})
    with pytest.raises(InputError, match="cannot tell the delay of U, B"):
        backtest(spec)
    assert len(backtest(spec | {"data": data | {"delays": {"default": 1, "Y": "auto"}}})) == 10


def test_auto_is_refused_where_the_targets_file_is_years_older_than_the_joined_one(frame):
    data = {"source": write_data(frame[["Y"]][:"2000-06"]), "join": [write_data(frame[["U"]], "more.csv")]}
    spec = small_spec(data=data | {"delays": "auto"}, window={"test_start": "1999-01", "test_end": None})
    with pytest.raises(InputError, match="Y ends 24 months before the other data"):
        backtest(spec)
    write_data(frame[["Y"]][:"2002-05"])
    assert any("gives the delays Y: 1, U: 0" in note for note in prepare_study(load_experiment(spec)).notes)


@pytest.mark.parametrize(
    ("delays", "as_of", "words"),
    [
        ({"default": -1}, None, "cannot be negative"),
        ({"default": 1, "YY": 1}, None, "Did you mean 'Y'"),
        ({"Y": 1}, None, "add `default`"),
        ({"default": 2}, [1], "not published yet"),
        ({"default": 1}, [4], "already known"),
        (None, [1], "Set data.delays"),
    ],
)
def test_bad_delays_get_one_message(delays, as_of, words):
    write_data(mixed_frame())
    assert words in refusal(
        "run", write_spec(**nowcast_spec(data={"source": "data.csv", "delays": delays}, as_of=as_of))
    )


@pytest.mark.parametrize(("other_delay", "advice"), [(2, "Use 2, 3."), (4, "Remove as_of")])
def test_the_advice_on_as_of_suits_every_target(other_delay, advice):
    frame = mixed_frame()
    write_data(frame.assign(OTHER=frame["Y"] * 2))
    data = {"source": "data.csv", "delays": {"default": 1, "OTHER": other_delay}}
    assert advice in refusal("run", write_spec(**nowcast_spec(data=data, targets=["Y", "OTHER"], as_of=[0])))


def delays_under(data):
    spec = {"data": data, "targets": ["Y"], "models": ["RW"]}
    return open_releases(load_experiment(spec)).delays


def test_a_series_that_is_late_once_keeps_its_usual_delay_in_a_folder_of_vintages(frame):
    write_vintages(frame[["Y", "U"]], pd.period_range("2001-01", "2001-06", freq="M"))
    newest = frame[["Y", "U"]][:"2001-06"].copy()
    newest.loc["2001-06", "U"] = np.nan
    write_data(newest, "vintages/2001-07.csv")

    assert delays_under({"vintages": "vintages", "delays": "auto"}) == {"Y": 1, "U": 1}


def test_vintages_after_data_end_have_no_say_in_auto(frame):
    write_vintages(frame[["Y", "U"]], pd.period_range("2001-01", "2001-03", freq="M"))
    for month in pd.period_range("2001-04", "2002-03", freq="M"):
        write_data(frame[["Y", "U"]][: month - 2], f"vintages/{month}.csv")
    data = {"vintages": "vintages", "delays": "auto"}

    assert delays_under(data) == {"Y": 2, "U": 2}
    assert delays_under(data | {"end": "2001-02"}) == {"Y": 1, "U": 1}


@pytest.mark.parametrize(("given", "expected"), [(1, 0), ({"default": 2}, 0), ({"default": 0, "FUEL": 1}, 1)])
def test_a_partial_series_has_no_delay_unless_it_is_named(frame, given, expected):
    days = pd.date_range("1990-01-01", "2002-07-18", name="date")
    pd.Series(np.arange(len(days)), days, name="FUEL").to_csv("fuel.csv")
    daily = {"source": "fuel.csv", "frequency": "monthly", "resample": "mean", "partial": True}

    delays = delays_under({"source": write_data(frame), "join": [daily], "delays": given})

    assert delays["FUEL"] == expected


@pytest.mark.parametrize(("last_month", "shown"), [("2006-07", "0 to 1"), ("2006-08", "0 to 2"), ("2006-09", "1 to 3")])
def test_the_edge_gives_a_quarterly_series_a_range_of_delays(last_month, shown):
    frame = mixed_frame()[:last_month].copy()
    frame.loc["2006-07":, "Y"] = np.nan
    write_data(frame)

    lines = cli("data", "show", "data.csv").stdout.splitlines()

    assert shown in next(line for line in lines if line.startswith("Y "))
    assert " to " not in next(line for line in lines if line.startswith("U "))


def test_auto_races_todays_day_as_the_true_delay_does_and_asks_about_an_earlier_one():
    write_data(mixed_frame()[:"2006-08"])
    stated = nowcast_spec(data={"source": "data.csv", "delays": {"default": 0, "Y": 1}}, as_of=[2])
    stated["window"] = {"test_start": "2005Q1"}
    automatic = stated | {"data": {"source": "data.csv", "delays": "auto"}, "as_of": None}

    pd.testing.assert_series_equal(backtest(automatic), backtest(stated))
    with pytest.raises(InputError, match=r"is 0 to 2 months.*\{default: auto, Y: 1\}"):
        backtest(automatic | {"as_of": [1, 2, 3]})
