"""`window.exclude: auto`: when the pandemic is left out, for how long, and who knows of it."""

import numpy as np
import pandas as pd
import pytest
from samples import frame_to_2022, with_pandemic, with_seasons
from support import backtest, cli, load_experiment, noise, small_spec, write_data, write_spec

import macroml
from macroml.report.findings import exclusions
from macroml.study.preparation import prepare_study

WINDOW = {"test_start": "2019-07", "test_end": "2021-06", "refit_every": 4}
FIRST_WAVE = ("2020-03", "2020-08")


def left_out(frame, exclude="auto", **changes):
    """By target, the first and the last excluded period."""
    write_data(frame)
    spec = small_spec(models=["RW"], horizons=[1], lags=1, **changes)
    spec["window"] = {"first_origin": str(frame.index[-2]), "exclude": exclude}
    study = prepare_study(load_experiment(spec))
    periods = {name: each.periods for name, each in study.excluded.items() if each.periods}
    return {name: (study.label(each[0]), study.label(each[-1])) for name, each in periods.items()}


def test_it_is_left_out_where_the_target_or_a_fifth_of_the_panel_was_wild():
    calm = frame_to_2022()
    assert left_out(calm) == {}
    assert left_out(with_pandemic(calm, ["Y"]), targets=["Y", "U"]) == {"Y": FIRST_WAVE}
    assert left_out(with_pandemic(calm, ["A", "E"]), targets=["Y", "U"]) == {"Y": FIRST_WAVE, "U": FIRST_WAVE}


def test_seasons_growth_and_dummies_are_not_wild_and_hide_no_crash():
    frame = with_seasons(frame_to_2022())[["Y", "U", "B"]]
    frame["U"] = 1.01 ** np.arange(len(frame)) * (1 + 0.002 * noise(len(frame)))
    frame["B"] = 1.0 * np.isin(frame.index.month + frame.index.year % 2, [4])
    assert left_out(frame, targets=["Y", "U", "B"]) == {}
    assert left_out(with_pandemic(frame, ["Y"], fall=0.8)) == {"Y": FIRST_WAVE}


@pytest.mark.parametrize(
    ("closed_to", "last"), [("2020-06", "2020-08"), ("2020-11", "2020-11"), ("2021-06", "2021-06")]
)
def test_it_runs_on_while_a_border_is_closed(closed_to, last):
    assert left_out(with_pandemic(frame_to_2022(), ["Y"], fall=0, last=closed_to)) == {"Y": ("2020-03", last)}


def test_a_balance_that_drifts_below_zero_is_no_pandemic():
    frame = frame_to_2022()[["Y", "A"]]
    months_to_go = frame.index.get_loc("2019-01") - np.arange(len(frame))
    frame["A"] = 5 * months_to_go + 10 * noise(len(frame))
    assert left_out(frame, data={"source": "data.csv", "codes": {"A": "log_diff"}}) == {}


@pytest.mark.usefixtures("no_charts")
@pytest.mark.parametrize(
    ("is_wild", "end", "warned"), [(True, "2020-05", True), (False, "2020-05", False), (True, "2021-09", False)]
)
def test_a_forecast_from_amid_the_pandemic_says_so(caplog, is_wild, end, warned):
    frame = with_pandemic(frame_to_2022()) if is_wild else frame_to_2022()
    write_data(frame[:end])
    spec = small_spec(models=["AR"], horizons=[1], window=WINDOW | {"test_end": None})

    macroml.forecast(spec, jobs=1)

    assert ("amid the pandemic" in caplog.text) == warned


@pytest.mark.usefixtures("no_charts")
@pytest.mark.parametrize("has_backtest", [True, False])
def test_a_band_from_amid_the_pandemic_holds_a_rebound_and_a_later_one_is_calm_again(has_backtest):
    frame = with_pandemic(frame_to_2022(), fall=0.8)
    spec = small_spec(models=["AR"], horizons=[1, 2], aggregate="change", window=WINDOW | {"test_end": None})
    widths = {}
    for end in ("2020-05", "2021-09"):
        write_data(frame[:end])
        row = macroml.forecast(spec, jobs=1, out=end, backtest=has_backtest).iloc[-1]
        widths[end] = row["upper_90"] - row["forecast"]

    rebound = -np.log(0.8)
    assert widths["2020-05"] == pytest.approx(rebound, rel=0.2)
    assert widths["2021-09"] < rebound / 2


def test_it_ends_by_the_middle_of_2021():
    frame = frame_to_2022()
    frame.loc["2020-04":, "Y"] *= 1 + frame["2020-04":].index.month % 2
    assert left_out(frame) == {"Y": ("2020-03", "2021-06")}


@pytest.mark.parametrize(("freq", "expected"), [("Q", ("2020Q1", "2020Q3")), ("Y", ("2020", "2020"))])
def test_quarterly_and_annual_data(freq, expected):
    dates = pd.period_range(end="2024-12", periods=60, freq=freq, name="date")
    growth = 0.01 + 0.003 * noise(len(dates))
    frame = pd.DataFrame({"Y": np.exp(np.cumsum(growth - 0.1 * (dates == pd.Period("2020-05", freq))))}, dates)
    assert left_out(frame) == {"Y": expected}


def test_a_series_that_starts_just_before_is_judged_by_what_follows():
    assert left_out(with_pandemic(frame_to_2022())["2019-10":]) == {"Y": FIRST_WAVE}


def test_a_list_replaces_auto_unless_it_has_it():
    frame = with_pandemic(frame_to_2022())
    assert left_out(frame, exclude=[]) == {}
    assert left_out(frame, exclude=["2015-01", "2015-02"]) == {"Y": ("2015-01", "2015-02")}
    assert left_out(frame, exclude=["auto", "2015-01"]) == {"Y": ("2015-01", "2020-08")}


def test_once_it_is_seen_the_forecasts_are_those_of_the_same_dates_listed():
    write_data(with_seasons(with_pandemic(frame_to_2022())))
    spec = small_spec(models=["AR", "Ridge", "AO"], aggregate="yoy", window=WINDOW)
    automatic = backtest(spec)
    listed = backtest(spec | {"window": spec["window"] | {"exclude": FIRST_WAVE}})
    is_march = automatic.index.get_level_values("origin") == "2020-03"
    pd.testing.assert_series_equal(automatic[~is_march], listed[~is_march])
    assert (automatic[is_march] != listed[is_march]).all()


@pytest.mark.usefixtures("no_charts")
@pytest.mark.parametrize("transform", ["level", "diff"])
def test_a_forecast_made_in_the_pandemic_starts_from_the_published_level(transform):
    frame = frame_to_2022()[:"2020-05"]
    frame["U"] = 5 + 0.01 * np.arange(len(frame)) + 0.03 * noise(len(frame))
    frame.loc["2020-04":, "U"] += 9
    write_data(frame)
    spec = small_spec(targets={"U": transform}, aggregate="level", horizons=[1], models=["AR", "AO"])
    spec["window"] = {}
    forecasts = macroml.forecast(spec, backtest=False, jobs=1)["forecast"]
    np.testing.assert_allclose(forecasts, frame["U"].iloc[-1], atol=0.3)


def test_the_scores_the_manifest_and_the_words_are_for_each_target():
    write_data(with_pandemic(frame_to_2022(), ["Y"]))
    printed = cli("run", write_spec(targets=["Y", "U"], models=["AR"], horizons=[1], window=WINDOW)).stderr
    results = macroml.load("results/race")
    unscored = results.forecasts[results.forecasts["actual"].isna()]

    assert set(unscored["target"]) == {"Y"}
    assert list(unscored["date"].unique()) == list(pd.period_range("2020-03", "2020-09", freq="M"))
    assert printed.count("2020-03 to 2020-08 (for Y) is neither fitted nor scored") == 1
    assert exclusions(results.run.manifest).startswith("Excluded: 2020-03 to 2020-08 (for Y).")
    assert "known_from" not in results.export()
