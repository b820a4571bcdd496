"""What is scored where periods are excluded."""

import numpy as np
import pandas as pd
import pytest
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
