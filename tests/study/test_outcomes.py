"""What is scored where periods are excluded, and where the base year changes."""

import numpy as np
import pandas as pd
import pytest
from samples import write_folder
from support import small_spec, write_data

import macroml


@pytest.mark.parametrize(("lags", "unscored"), [("keep", {1: 2, 3: 2}), ("fill", {1: 3, 3: 5})])
def test_with_filled_lags_no_forecast_that_spans_an_excluded_period_is_scored(frame, lags, unscored):
    write_data(frame)
    window = {"exclude": ["2001-03", "2001-04"], "excluded_lags": lags}
    table = macroml.run(small_spec(models=["AR"], aggregate="point", window=window), jobs=1).table()
    assert dict(zip(table["horizon"], 24 - table["n"], strict=True)) == unscored


def test_fill_changes_no_actual_and_no_known_part(frame):
    frame.loc["2001-03", "Y"] *= 1.5
    write_data(frame)
    made = {}
    for lags in ("keep", "fill"):
        window = {"exclude": ["2001-03", "2001-04"], "excluded_lags": lags}
        spec = small_spec(models=["AR", "Mean"], aggregate="yoy", horizons=[1], window=window)
        made[lags] = macroml.run(spec, jobs=1).forecasts.set_index(["model", "date"])
    actuals = [rows["actual"].drop(pd.Period("2001-05"), level="date") for rows in made.values()]
    pd.testing.assert_series_equal(*actuals)  # but for the forecast from an excluded origin, which is not scored
    np.testing.assert_allclose(made["keep"]["forecast"]["Mean"], made["fill"]["forecast"]["Mean"], atol=0.001)
    errors = {lags: (made["keep"]["actual"] - rows["forecast"])["AR"]["2001-05"] for lags, rows in made.items()}
    assert abs(errors["fill"]) < abs(errors["keep"]) / 2


def rebased_race(frame, factor, transform, **data):
    """The spec of a race on vintages of Y, which from 2001-07 on are multiplied by the factor."""
    folder = f"times_{factor}"
    days = pd.period_range("2000-01", "2002-03", freq="M")
    new_base_from = pd.Period("2001-07")
    write_folder(folder, {day: frame[["Y"]][: day - 1] * (factor if day >= new_base_from else 1) for day in days})
    return {
        "name": folder,
        "data": {"vintages": folder} | data,
        "targets": {"Y": {"transform": transform, "aggregate": "point"}},
        "horizons": [1, 3],
        "lags": 1,
        "models": ["RW", "AR"],
        "window": {"refit_every": 6},
    }


@pytest.mark.parametrize("data", [{}, {"actuals": "latest"}, {"actuals": 2, "delays": 1}], ids=str)
@pytest.mark.parametrize("transform", ["level", "diff", "log"])
def test_a_forecast_is_fitted_and_scored_on_the_base_of_its_own_vintage(frame, transform, data):
    plain = macroml.run(rebased_race(frame, 1, transform, **data), jobs=1).forecasts
    rebased = macroml.run(rebased_race(frame, 1000, transform, **data), jobs=1).forecasts

    is_on_new_base = plain["origin"] >= pd.Period("2001-06")
    unit = np.where(is_on_new_base & (transform != "log"), 1000, 1)
    errors = (rebased["actual"] - rebased["forecast"]) / unit
    np.testing.assert_allclose(errors, plain["actual"] - plain["forecast"], atol=1e-8)


def test_a_model_is_fitted_anew_on_a_new_base(frame):
    spec = rebased_race(frame, 1000, "level")
    rarely = macroml.run(spec | {"window": {"refit_every": 12}}, jobs=1).forecasts
    always = macroml.run(spec | {"window": {"refit_every": 1}}, jobs=1).forecasts

    is_first_on_new_base = rarely["origin"] == pd.Period("2001-06")
    np.testing.assert_allclose(rarely["forecast"][is_first_on_new_base], always["forecast"][is_first_on_new_base])


@pytest.mark.usefixtures("no_fan_chart")
def test_bands_and_weights_learn_from_errors_in_todays_unit(frame):
    learnt = {"evaluation": {"combinations": ["inverse_mse"]}}
    plain = macroml.forecast(rebased_race(frame, 1, "level") | learnt, jobs=1)
    rebased = macroml.forecast(rebased_race(frame, 1000, "level") | learnt, jobs=1)

    figures = ["forecast", "lower_90", "upper_90", "level"]
    assert plain[figures].notna().all(axis=None)
    np.testing.assert_allclose(rebased[figures], 1000 * plain[figures])


def race_with_rebased(frame, series, factor, model, **data):
    """The forecasts of Y's growth on vintages in which one series is multiplied by the factor from 2001-07 on."""
    folder = f"{series}_times_{factor}"
    vintages = {}
    for day in pd.period_range("2001-04", "2001-10", freq="M"):
        vintage = frame[["Y", "A"]][: day - 1].copy()
        if day >= pd.Period("2001-07"):
            vintage[series] *= factor
        vintages[day] = vintage
    write_folder(folder, vintages)
    spec = {
        "name": folder,
        "data": {"vintages": folder, "codes": {"Y": "log_diff", "A": "diff"}} | data,
        "targets": ["Y"],
        "horizons": [1],
        "lags": 2,
        "features": "X",
        "models": [model],
    }
    rarely = macroml.run(spec | {"window": {"refit_every": 12}}, jobs=1).forecasts
    always = macroml.run(spec | {"window": {"refit_every": 1}}, jobs=1).forecasts
    return rarely.set_index("origin")["forecast"], always.set_index("origin")["forecast"]


@pytest.mark.parametrize("data", [{}, {"delays": 1}], ids=str)
@pytest.mark.parametrize(("series", "model"), [("Y", {"model": "BVAR", "draws": 5}), ("A", "Ridge")], ids=str)
def test_a_model_is_fitted_anew_where_any_series_that_it_reads_gets_a_new_base(frame, series, model, data):
    rarely, always = race_with_rebased(frame, series, 0.5, model, **data)

    assert rarely["2001-06"] == pytest.approx(always["2001-06"])
    assert rarely["2001-07"] != pytest.approx(always["2001-07"])


def test_a_series_that_a_model_does_not_read_brings_no_refit(frame):
    plain, _ = race_with_rebased(frame, "A", 1, "AR")
    rebased, _ = race_with_rebased(frame, "A", 0.5, "AR")

    pd.testing.assert_series_equal(rebased, plain)


def test_a_path_model_whose_tuning_holds_its_estimates_is_tuned_anew(frame):
    model = {"model": "DFM", "factors": 1}

    _, halved = race_with_rebased(frame, "A", 0.5, model)
    _, enlarged = race_with_rebased(frame, "A", 100, model)

    np.testing.assert_allclose(enlarged, halved, rtol=1e-6)
