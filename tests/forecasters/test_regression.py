"""Regressions as forecasters: strategies, aggregates and tunings."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from support import backtest, refusal, small_spec, write_data, write_spec

import macroml

BOTH = ["direct", "path_average"]


RANDOM = [{"model": "RF", "trees": 8}, {"model": "BT", "steps": 10}, {"model": "LB", "steps": 20}, "EN"]


@pytest.fixture(autouse=True)
def data(frame, isolated):
    write_data(frame)


def on_set(models, **picks):
    entries = [({"model": each} if isinstance(each, str) else each) | {"features": "few"} for each in models]
    return {"models": entries, "feature_sets": {"few": {"blocks": "F-X-MARX"} | picks}}


@pytest.mark.parametrize(
    "window",
    [{}, {"scheme": "rolling", "size": 60}, {"refit_every": 5}, {"exclude": "1995-03", "excluded_lags": "keep"}],
)
def test_the_backtest_matches_a_loop_written_by_hand(frame, window):
    made = backtest(small_spec(models=[{"model": "AR", "lags": 1}], horizons=[3], strategies=BOTH, window=window))
    g = np.log(frame["Y"]).diff()[2:]
    g = g.mask(g.index == window.get("exclude", "1900-01"))
    for origin in pd.period_range("2000-04", "2002-03", freq="M"):
        fitted = origin - (origin - pd.Period("2000-06")).n % window.get("refit_every", 1)
        known = g[:fitted].tail(window.get("size", 999))
        steps = [known.shift(-s) for s in (1, 2, 3)]
        fits = [sm.OLS(y, sm.add_constant(known), missing="drop").fit() for y in (sum(steps) / 3, *steps)]
        direct, *path = (fit.params @ [1, g[origin]] for fit in fits)
        np.testing.assert_allclose(made["AR for Y", str(origin), 3], [direct, np.mean(path)])


def test_direct_equals_path_average_at_one_step():
    spec = small_spec(models=["AR", "FM", *RANDOM], horizons=[1], window={"refit_every": 6})
    direct, path = (backtest(spec | {"strategies": [name]}).xs(at, level="strategy") for at, name in enumerate(BOTH))
    pd.testing.assert_series_equal(direct, path, check_exact=True)


def test_the_smoothed_path_is_a_running_mean_that_overwrites_its_input(frame):
    write_data(frame)
    steps = backtest(small_spec(models=["AR"], aggregate="point", horizons=[1, 2, 3, 4]))["AR for Y", "2001-01"]
    path = steps.to_numpy().copy()
    for ahead in range(2, 5):
        path[ahead - 1] = path[:ahead].mean()
    smoothed = backtest(small_spec(models=["AR"], strategies=["path_smoothed"], horizons=[1, 2, 3, 4]))
    np.testing.assert_allclose(smoothed["AR for Y", "2001-01"].xs(2, level="strategy"), path)
    assert "for means" in refusal("plan", write_spec(strategies=["path_smoothed"], aggregate="point"))


def test_an_order_chosen_at_retunings_is_held_between_them(frame):
    write_data(frame)
    held = [{"model": name, "reselect": "retune"} for name in ("AR", "FM")]
    each_time = backtest(small_spec(lags=6))
    np.testing.assert_allclose(backtest(small_spec(lags=6, models=held, window={"retune_every": 1})), each_time)
    seldom = backtest(small_spec(lags=6, models=held, window={"retune_every": 24}))
    np.testing.assert_allclose(seldom.xs("2000-06", level="origin"), each_time.xs("2000-06", level="origin"))
    assert not np.allclose(seldom, each_time)


def test_adl_is_the_ols_that_bic_picks(frame):
    write_data(frame)
    ours = backtest(small_spec(**on_set(["ADL"], series=["B"]), horizons=[1], window={"test_start": "2002-06"}))
    g = np.log(frame["Y"]).diff()[2:]
    x = frame["B"][2:]
    fits = {}
    for own in (1, 2, 3):
        for other in (1, 2, 3):
            design = sm.add_constant(np.column_stack([*map(g.shift, range(own)), *map(x.shift, range(other))]))
            fit = sm.OLS(g.to_numpy()[3:-1], design[2:-2]).fit()
            fits[fit.bic] = fit.params @ design[-2]
    assert ours.item() == pytest.approx(fits[min(fits)])


def test_yoy_adds_what_is_known_to_the_forecast_of_the_rest(frame):
    write_data(frame)
    common = {"models": ["AR", "AO"], "horizons": [3, 12, 15], "strategies": ["direct", "path_average"], "scale": 100}
    rows = macroml.run(small_spec(aggregate="yoy", **common), jobs=1).forecasts.query("horizon < 15")
    means = macroml.run(small_spec(**common), jobs=1, out="mean").forecasts.query("horizon < 15")
    level = 100 * np.log(frame["Y"])
    year_before = level[rows["date"] - 12].to_numpy()
    np.testing.assert_allclose(rows["actual"], level[rows["date"]] - year_before)
    known = level[rows["origin"]].to_numpy() - year_before
    np.testing.assert_allclose(rows["forecast"], known + rows["horizon"] * means["forecast"].to_numpy())
    live = macroml.forecast(small_spec(aggregate="yoy", **common), jobs=1, horizons=[3, 12])
    np.testing.assert_allclose(live["level"], frame["Y"][live["date"] - 12].to_numpy() * np.exp(live["forecast"] / 100))
