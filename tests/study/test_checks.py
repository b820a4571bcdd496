"""What is checked before any fitting."""

import numpy as np
import pandas as pd
import pytest
from support import backtest, load_experiment, problem_at, refusal, simulated_frame, small_spec, write_data, write_spec

import macroml
from macroml.study.preparation import prepare_study


def short_quarters(**changes):
    frame = simulated_frame(48).set_axis(pd.period_range("2010Q1", periods=48, freq="Q", name="date"))
    window = {"test_start": "2019Q1", "test_end": None, "retune_every": 24, "refit_every": 4}
    settings = {"models": ["AR", "Ridge", "ETS"], "lags": 2, "strategies": ["direct", "path_average"]}
    return small_spec(data=write_data(frame), window=window, **settings | changes)


def test_a_first_tuning_that_is_due_too_early_waits_for_enough_rows():
    both = backtest(short_quarters(horizons=[1, 4]))
    for horizon in (1, 4):  # and a forecast still does not depend on the other horizons
        alone = backtest(short_quarters(horizons=[horizon]))
        np.testing.assert_allclose(both[alone.index], alone, atol=1e-9)
    study = prepare_study(load_experiment(short_quarters(horizons=[4])))
    ridge = study.cells[1]
    refit = ridge.schedule.refit(pd.Period("2018Q1").ordinal, 4)
    train = problem_at(study, ridge, refit.tuned_at, horizon=4).train
    assert train.observed.sum() == 20


def test_explain_and_importance_follow_a_postponed_tuning():
    spec = short_quarters(horizons=[1, 4], models=["Ridge", {"model": "BT", "steps": 5}], strategies=["direct"])
    stored = macroml.run(spec, jobs=1).forecasts
    stored = stored[(stored["origin"] == "2018Q1") & (stored["horizon"] == 4)]
    parts = macroml.explain(spec, origin="2018Q1", jobs=1).query("horizon == 4")
    np.testing.assert_allclose(parts.groupby("model", sort=False)["contribution"].sum(), stored["forecast"])
    assert len(macroml.importance(spec, origins="2018Q1"))


def test_a_live_forecast_whose_longest_horizon_has_no_backtest(frame, no_fan_chart):
    write_data(frame)
    spec = small_spec(horizons=[1, 6], window={"test_start": None, "test_end": None, "first_origin": "2002-05"})
    assert set(macroml.forecast(spec, jobs=1)["horizon"]) == {1, 6}


@pytest.mark.parametrize(
    ("excluded_lags", "model", "equivalent"), [("keep", "AR", np.nan), ("fill", "AR", 1.0), ("fill", "ETS", 1.0)]
)
def test_an_excluded_value_that_has_no_log_is_a_gap(frame, excluded_lags, model, equivalent):
    window = {"exclude": [["1995-04", "1995-06"]], "excluded_lags": excluded_lags}
    spec = small_spec(window=window, models=[model])
    frame.loc["1995-04":"1995-06", "Y"] = equivalent
    write_data(frame)
    expected = backtest(spec)

    frame.loc["1995-04":"1995-06", "Y"] = 0
    write_data(frame)
    with_zeros = backtest(spec)

    np.testing.assert_allclose(with_zeros, expected)
    assert "window.exclude" in refusal("plan", write_spec())
