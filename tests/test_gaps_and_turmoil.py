"""Gaps at the origin, excluded periods, and the advice on what to exclude."""

import numpy as np
import pandas as pd
import pytest
import yaml
from support import backtest, cli, simulated_frame, small_spec, write_data

import macroml
from macroml.features.target import Target
from macroml.spec.experiment import load_experiment
from macroml.study.preparation import prepare_study

GAP = "2001-06"


def drifting_rate():
    """A rate that has fallen far below its mean, and a series that follows it a month later."""
    random = np.random.default_rng(0)
    frame = simulated_frame()[["Y", "B"]]
    frame["RATE"] = np.linspace(10, 3, len(frame)) + 0.05 * np.cumsum(random.normal(size=len(frame)))
    frame["FOLLOWER"] = frame["RATE"].shift().bfill() + 0.5 * random.normal(size=len(frame))
    return frame


def from_the_gap(frame, target, **changes):
    data = {"source": write_data(frame), "codes": {"RATE": 1, "FOLLOWER": 1}}
    window = {"test_start": None, "test_end": None, "first_origin": GAP, "last_origin": GAP}
    return backtest(small_spec(data=data, targets=target, horizons=[1], window=window, **changes)).item()


@pytest.mark.parametrize("model", ["AR", "RW", "FM", "Ridge", "EN", "ARIMA", "ETS", "BVAR"])
@pytest.mark.parametrize("transform", ["level", "log"])
def test_a_level_that_is_missing_at_the_origin_is_carried_forward(model, transform):
    frame = drifting_rate()
    settings = {"target": {"RATE": transform}, "models": [model], "features": "X"}
    whole = from_the_gap(frame, **settings)
    frame.loc[GAP, "RATE"] = np.nan
    assert from_the_gap(frame, **settings) == pytest.approx(whole, rel=0.04)


def test_a_slow_predictor_is_carried_forward_and_a_noisy_one_is_left_to_em():
    frame = drifting_rate()
    settings = {"target": "FOLLOWER", "models": ["ADL"]}

    def with_value(series, value):
        changed = frame.copy()
        changed.loc[GAP, series] = value
        return from_the_gap(changed, **settings)

    assert with_value("RATE", np.nan) == pytest.approx(with_value("RATE", frame["RATE"].shift()[GAP]), abs=1e-9)
    assert with_value("B", np.nan) != pytest.approx(with_value("B", frame["B"].shift()[GAP]), abs=1e-9)


@pytest.mark.parametrize(
    ("target", "model", "marked"),
    [("RATE", "AR", True), ("FOLLOWER", "ADL", True), ("FOLLOWER", "AR", False)],
)
def test_only_forecasts_that_read_a_carried_level_get_a_new_stamp(target, model, marked):
    frame = drifting_rate()
    frame.loc[GAP, "RATE"] = np.nan
    data = {"source": write_data(frame), "codes": {"RATE": 1, "FOLLOWER": 1}}
    window = {"test_start": "2001-01", "refit_every": 3, "retune_every": 3}
    study = prepare_study(load_experiment(small_spec(data=data, targets=[target], models=[model], window=window)))
    origins = study.schedule.origins(1)
    of_the_data = np.array([study.history.stamp(origin) for origin in origins], dtype=np.uint64)
    changed = origins[study.stamps(study.cells[0], origins) != of_the_data]
    assert list(map(study.history.latest.label, changed)) == (["2001-06", "2001-07", "2001-08"] if marked else [])


@pytest.mark.parametrize(("lags", "unscored"), [("keep", {1: 2, 3: 2}), ("fill", {1: 3, 3: 5})])
def test_with_filled_lags_no_forecast_that_spans_an_excluded_period_is_scored(frame, lags, unscored):
    write_data(frame)
    window = {"exclude": ["2001-03", "2001-04"], "excluded_lags": lags}
    table = macroml.run(small_spec(models=["AR"], aggregate="point", window=window), jobs=1).table()
    assert dict(zip(table["horizon"], 24 - table["n"], strict=True)) == unscored


@pytest.mark.parametrize("transform", ["diff", "log_diff"])
def test_the_history_of_a_change_is_the_distance_from_the_last_level_on_both_sides_of_a_gap(transform):
    raw = np.array([4.0, 5.0, np.nan, 8.0, 10.0])
    level = np.log(raw) if transform == "log_diff" else raw
    target = Target(series="U", transform=transform, scale=100, aggregate="change")
    np.testing.assert_allclose(target.measured(raw), 100 * (level - level[-1]))


def write_pandemic(monthly_series_collapse):
    """Quarterly GDP that collapses in 2020Q2 and rebounds in 2020Q3, and five monthly series."""
    random = np.random.default_rng(0)
    months = pd.period_range("1990-01", "2023-11", freq="M", name="date")
    growth = pd.DataFrame(random.normal(0.2, 0.5, (len(months), 5)), months, list("ABCDE"))
    if monthly_series_collapse:
        growth.loc["2020-03":"2020-06"] += np.array([[-6], [-15], [8], [6]])
    (100 * np.exp(growth.cumsum() / 100)).to_csv("months.csv")
    quarters = pd.period_range("1990Q1", "2023Q3", freq="Q", name="date")
    gdp = pd.Series(random.normal(0.6, 0.5, len(quarters)), quarters, name="GDP")
    gdp["2020Q1":"2020Q3"] = [-1.8, -8, 7.5]
    (100 * np.exp(gdp.cumsum() / 100)).to_csv("gdp.csv")


@pytest.mark.parametrize("monthly_series_collapse", [True, False])
def test_the_advice_for_a_nowcast_covers_the_collapse_and_the_rebound(monthly_series_collapse):
    write_pandemic(monthly_series_collapse)
    spec = yaml.safe_load(cli("init", "gdp.csv", "months.csv").stdout)
    assert spec["window"].pop("exclude") == [["2020Q1", "2020Q3"]]
    for as_of in spec["as_of"]:
        notes = prepare_study(load_experiment(spec | {"as_of": as_of})).notes
        assert any("consider window.exclude: [2020Q1, 2020Q3]" in note for note in notes)


def test_the_advice_for_real_gdp_and_fred_md(fred):
    macroml.read("fred-qd")[["GDPC1"]].to_csv("gdp.csv")
    spec = yaml.safe_load(cli("init", "gdp.csv", "fred-md").stdout)
    assert spec["window"].pop("exclude") == [["2020Q1", "2020Q3"]]
    notes = prepare_study(load_experiment(spec)).notes
    assert any("consider window.exclude: [2020Q1, 2020Q3]" in note for note in notes)
