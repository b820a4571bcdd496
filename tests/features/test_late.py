"""A predictor that starts late is used once it has enough history, and its filled-in past fools no regression."""

import numpy as np
import pandas as pd
import pytest
from scipy.signal import lfilter
from support import backtest, load_experiment, problem_at, small_spec

from macroml.features.cleaning import Cleaning
from macroml.study.preparation import prepare_study

DATES = pd.period_range("1980-01", "2009-12", freq="M", name="date")
START = "1993-01"


def late_frame(effect=1.0, others=1, late=1, start=START):
    """Y follows a slow signal by a month. Only the late series, L0 and so on, have that signal."""
    random = np.random.default_rng(0)
    signal = lfilter([1], [1, -0.6], random.normal(size=len(DATES) + 1))
    frame = pd.DataFrame({"Y": effect * signal[:-1] + 0.3 * random.normal(size=len(DATES))}, DATES)
    for number in range(others):
        frame[f"N{number}"] = random.normal(size=len(DATES))
    for number in range(late):
        values = signal[1:] + 0.05 * late**0.5 * random.normal(size=len(DATES))
        frame[f"L{number}"] = np.where(start <= DATES, values, np.nan)
    return frame


def spec_for(frame, models, data=None, **changes):
    frame.to_csv("data.csv")
    given = {"source": "data.csv", "codes": {"*": "level"}, "clip": None} | (data or {})
    window = {"test_start": "2006-01", "test_end": "2009-12", "refit_every": 48, "retune_every": 48}
    defaults = {"horizons": [1], "lags": 2, "features": ["X"], "window": window}
    return small_spec(data=given, models=models, **defaults | changes)


def rmse(frame, model, **data):
    forecasts = backtest(spec_for(frame, [model], data)).to_numpy()
    return np.sqrt(np.mean((forecasts - frame.loc["2006-01":, "Y"].to_numpy()) ** 2))


def training_set(frame, origin, horizon=1):
    study = prepare_study(load_experiment(spec_for(frame, ["Ridge"])))
    return problem_at(study, study.cells[0], pd.Period(origin).ordinal, horizon).train


def test_a_regression_that_leans_on_a_late_series_is_least_squares_on_the_rows_that_have_it():
    frame = late_frame(others=0)
    rows = frame.assign(constant=1.0, next=frame["Y"].shift(-1))
    learning = rows.loc[START:"2005-11"]
    columns = ["constant", "Y", "L0"]
    slopes = np.linalg.lstsq(learning[columns], learning["next"])[0]

    ours = backtest(spec_for(frame, ["ADL"], lags=1))

    np.testing.assert_allclose(ours, rows.loc["2005-12":"2009-11", columns] @ slopes)


@pytest.mark.parametrize(
    ("model", "others", "late"),
    [("Ridge", 2, 1), ({"model": "BVAR", "draws": 5}, 2, 1), ("FM", 25, 15), ("Lasso", 40, 1)],
    ids=str,
)
def test_a_late_series_does_as_well_as_in_a_sample_that_starts_with_it(model, others, late):
    frame = late_frame(others=others, late=late)
    by_default = rmse(frame, model)
    assert by_default < 1.05 * rmse(frame, model, start=START)
    assert by_default < 0.5 * rmse(frame, model, missing="impute")


@pytest.mark.parametrize("horizon", [1, 12])
def test_late_series_that_say_nothing_cost_no_rows(horizon):
    train = training_set(late_frame(effect=0, late=5), "2005-12", horizon)
    assert "L0" in {column.source for column in train.columns}
    assert train.periods[0] < pd.Period("1981-01").ordinal


@pytest.mark.parametrize(("origin", "is_used"), [("1997-11", False), ("1997-12", True)])
def test_it_is_used_from_its_sixtieth_month(origin, is_used):
    train = training_set(late_frame(), origin)
    assert ("L0" in {column.source for column in train.columns}) == is_used


@pytest.mark.parametrize(("others", "is_used"), [(49, True), (50, False)])
def test_a_wide_panel_does_without_it(others, is_used):
    x = np.ones((200, others + 1))
    x[:100, 0] = np.nan

    is_late = Cleaning().late(x, least_history=60)

    assert is_late.tolist() == [is_used] + [False] * others


def test_a_long_horizon_keeps_the_rows_that_it_needs_whatever_the_other_horizons_do():
    frame = late_frame(start="2000-06")
    window = {"test_start": None, "test_end": None, "first_origin": "2005-12", "last_origin": "2005-12"}
    together = backtest(spec_for(frame, ["ADL"], horizons=[1, 48], window=window))
    alone = backtest(spec_for(frame, ["ADL"], horizons=[48], window=window))
    np.testing.assert_allclose(together[alone.index], alone)


@pytest.mark.parametrize("origin", ["1997-12", "2001-03"])
def test_no_look_ahead(origin):
    frame = late_frame(others=6, late=3)
    frame.loc[["1996-02", origin], "L1"] = np.nan
    noisy = frame.copy()
    later = origin < DATES
    noisy[later] = np.random.default_rng(1).uniform(1, 1000, noisy[later].shape)
    window = {"test_start": "1997-01", "test_end": "2001-12", "refit_every": 12}
    models = ["ADL", "FM", "Ridge"]

    usual, other = (backtest(spec_for(each, models, features=["F-X-Level"], window=window)) for each in (frame, noisy))

    known = usual.index.get_level_values("origin") <= origin
    np.testing.assert_array_equal(usual[known], other[known])
    assert (usual[~known] != other[~known]).any()
