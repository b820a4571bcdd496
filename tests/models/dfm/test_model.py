"""The DFM against statsmodels, and where fits break down: near a unit root, after a shock, and on real data."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from model_support import SHOCK_ROW, noise, panel_with_root, past_of, path_of, shocked_panel
from support import backtest

from macroml.models.dfm.model import DFM, _layout
from macroml.models.dfm.monthly_grid import TARGET

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning", "ignore::DeprecationWarning")


@pytest.mark.parametrize(("engine", "tolerance"), [("statsmodels", 0.02), ("native", 0.15)])
def test_the_dfm_equals_statsmodels_on_a_ragged_mixed_panel(engine, tolerance):
    """The target's standard deviation is about 10. The native EM starts from another ρ for a quarterly series."""
    factor = sm.tsa.arma_generate_sample([1, -0.7], [1], 200, distrvs=np.random.default_rng(0).standard_normal)
    frame = pd.DataFrame(factor[:, None] + noise(200, 3, seed=1), pd.period_range("1989-07", periods=200, freq="M"))
    frame = frame.add_prefix("m").assign(q=np.convolve(factor + 0.5 * noise(200, seed=2), [1, 2, 3, 2, 1])[:200])
    frame.loc[frame.index.month % 3 > 0, "q"] = np.nan
    frame.to_csv("data.csv", index_label="date")
    data = {"source": "data.csv", "codes": {"*": 1}, "delays": {"default": 0, "m2": 1, "q": 1}, "start": "1990Q1"}
    model = {"model": "DFM", "iterations": 30, "factors": 1, "engine": engine}
    window = {"test_start": "2005Q3", "test_end": "2005Q4"}
    ours = backtest({"data": data, "targets": "q", "as_of": 2, "models": [model], "window": window})

    def known(month):
        monthly = frame.loc["1990-01":month, ["m0", "m1", "m2"]].copy()
        monthly.iloc[-1, 2] = monthly.iloc[0, :] = monthly.iloc[1, :2] = np.nan  # the first row's block starts later
        quarterly = frame.loc["1990-01":month, ["q"]].dropna()
        return {"endog": monthly, "endog_quarterly": quarterly.set_axis(quarterly.index.asfreq("Q"))}

    fit = sm.tsa.DynamicFactorMQ(**known("2005-08"), factor_orders=2).fit(maxiter=30)
    later = fit.apply(**known("2005-11"), retain_standardization=True)
    np.testing.assert_allclose(ours, [fit.forecast(1)["q"].iloc[0], later.forecast(1)["q"].iloc[0]], atol=tolerance)


def test_the_dfms_variances_equal_statsmodels_and_it_recovers_the_factor():
    factor = sm.tsa.arma_generate_sample([1, -0.8], [1], 400, distrvs=np.random.default_rng(0).standard_normal)
    panel = factor[:, None] + 0.4 * noise(400, 4, seed=1)
    ours = path_of(DFM(iterations=20, factors=1, factor_lags=1), past_of(*panel.T), 3)
    frame = pd.DataFrame(panel, pd.period_range("1960-03", periods=400, freq="M")).add_prefix("s")
    oracle = sm.tsa.DynamicFactorMQ(frame).fit(maxiter=20).get_forecast(3)
    np.testing.assert_allclose(ours.mean, oracle.predicted_mean["s0"], atol=5e-3)
    np.testing.assert_allclose(np.sqrt(ours.covariance.diagonal()), np.asarray(oracle.se_mean)[:, 0], rtol=5e-3)
    np.testing.assert_allclose(ours.mean, factor[-1] * 0.8 ** np.arange(1, 4), atol=0.45)


ACTIVITY = ["PAYEMS", "UNRATE", "HOUST"]


def statsmodels_dfm(panel, **settings):
    frame = pd.DataFrame(panel, pd.period_range("1960-03", periods=len(panel), freq="M")).add_prefix("s")
    return sm.tsa.DynamicFactorMQ(frame, factor_orders=2, **settings).fit(maxiter=40)


def assert_agrees(path, oracle):
    """The means are within a tenth of the oracle's deviation, and the deviations within 2%."""
    expected = oracle.get_forecast(len(path.mean))
    deviations = np.asarray(expected.se_mean)[:, 0]
    np.testing.assert_allclose((path.mean - expected.predicted_mean["s0"]) / deviations, 0, atol=0.1)
    np.testing.assert_allclose(np.sqrt(path.covariance.diagonal()), deviations, rtol=0.02)


@pytest.mark.parametrize(("factors", "ar1", "engine"), [(2, True, "native"), (1, False, "statsmodels")])
def test_the_dfm_equals_statsmodels_under_stress(panel, factors, ar1, engine):
    model = DFM(iterations=40, factors=factors, idiosyncratic_ar1=ar1, engine=engine)
    path = path_of(model, past_of(*panel.T), 6)
    assert_agrees(path, statsmodels_dfm(panel, factor_multiplicities=factors, idiosyncratic_ar1=ar1))


def test_the_dfm_with_white_noise_equals_statsmodels():
    panel = panel_with_root(0.9) * [1, 2, -1, 0.3] + noise(240, 4, seed=2)
    path = path_of(DFM(factors=1, idiosyncratic_ar1=False), past_of(*panel.T), 6)
    assert_agrees(path, statsmodels_dfm(panel, idiosyncratic_ar1=False))


def test_em_finds_the_likelihoods_peak_past_a_unit_root():
    """The series' mean is the factor plus noise, so an AR(2) with a measurement error has the same peak."""
    panel = panel_with_root(1.015)
    parameters = DFM(factors=1, idiosyncratic_ar1=False).tune(past_of(*panel.T)).parameters
    mean = panel.mean(axis=1)
    oracle = sm.tsa.SARIMAX(mean - mean.mean(), order=(2, 0, 0), measurement_error=True, enforce_stationarity=False)
    with oracle.fix_params({"var.measurement_error": 0.5**2 / 4}):
        peak = oracle.fit(disp=False).params
    np.testing.assert_allclose(parameters.transition[0], peak[:2], atol=0.03)


def test_the_dfm_with_a_root_above_one_survives_a_window_that_rolls_on():
    panel = panel_with_root(1.015)
    model = DFM(iterations=40, factors=1)
    tuning = past_of(*panel[:-20].T)
    oracle = statsmodels_dfm(panel[:-20])
    assert np.abs(np.linalg.eigvals(oracle.filter_results.transition[:, :, 0])).max() > 1
    rolled = path_of(model, tuning, 3, later=past_of(*panel[20:].T))
    whole = path_of(model, tuning, 3, later=past_of(*panel.T))
    np.testing.assert_allclose(rolled.mean, whole.mean, atol=0.05)
    np.testing.assert_allclose(rolled.covariance, whole.covariance, rtol=0.02)
    assert rolled.mean[0] == pytest.approx(1.015 * panel[-1].mean(), abs=3)


def test_a_dfm_tuned_at_the_bottom_of_a_collapse_takes_the_estimate_from_before():
    panel = shocked_panel()[: SHOCK_ROW + 2]
    model = DFM(iterations=40, factors=1)
    assert statsmodels_dfm(panel).forecast(12)["s0"].iloc[-1] < -1e4
    path = path_of(model, past_of(*panel.T), 12)
    earlier_estimate = path_of(model, past_of(*panel[:-1].T), 12, later=past_of(*panel.T))
    np.testing.assert_allclose(path.mean, earlier_estimate.mean)
    assert panel.min() < path.mean[0] < -5


@pytest.mark.parametrize("engine", ["native", "statsmodels"])
def test_a_dfm_of_one_series_is_near_its_autoregression(engine):
    g = panel_with_root(0.8)[:, 0]
    path = path_of(DFM(engine=engine, iterations=20), past_of(g), 2)
    oracle = sm.tsa.AutoReg(g, 2).fit()
    np.testing.assert_allclose(path.mean, oracle.forecast(2), atol=0.15)


def test_a_dfm_bears_series_that_repeat_one_another():
    panel = panel_with_root(0.8)
    plain = path_of(DFM(factors=1), past_of(*panel.T), 2)
    repeated = path_of(DFM(factors=3), past_of(panel[:, 0], panel[:, 1], panel[:, 1]), 2)
    np.testing.assert_allclose(repeated.mean, plain.mean, atol=1)


def test_a_dfm_that_stays_explosive_fails():
    panel = 1.3 ** np.arange(60)[:, None] * (1 + 0.01 * noise(60, 3))
    with pytest.raises(ValueError, match="explosive"):
        DFM(iterations=5, factors=1, factor_lags=1).tune(past_of(*panel.T))


def real_spec(source, target, origins, data=None, window=None, **settings):
    """A DFM that is retuned at every origin, unless `window` says otherwise."""
    return {
        "data": {"source": source, "start": "1995-01"} | (data or {}),
        "targets": {target: {"transform": "log_diff", "scale": 100, "aggregate": "point"}},
        "horizons": [1, 8],
        "feature_sets": {"activity": {"series": ACTIVITY, "blocks": "X"}},
        "models": [{"model": "DFM", "features": "activity", "iterations": 60, **settings}],
        "window": {"first_origin": origins[0], "last_origin": origins[1], "retune_every": 1} | (window or {}),
    }


SPRING = ("2020-04", "2020-05")
REAL_SPECS = {
    "2008": real_spec("fred-md", "INDPRO", ("2008-12", "2009-01")),
    "2020": real_spec("fred-md", "INDPRO", SPRING),
    "one factor": real_spec("fred-md", "INDPRO", SPRING, factors=1, idiosyncratic_ar1=False),
    "rolling": real_spec(
        "fred-md", "INDPRO", ("2020-04", "2020-12"), window={"scheme": "rolling", "size": 180, "retune_every": 12}
    ),
    "excluded": real_spec("fred-md", "INDPRO", ("2020-08", "2020-09"), window={"exclude": ["2020-03", "2020-08"]}),
    "delays": real_spec("fred-md", "INDPRO", ("2020-03", "2020-04"), data={"delays": {"default": 1, "UNRATE": 0}}),
    "quarters": real_spec("fred-qd", "GDPC1", ("2020Q2", "2020Q4")),
}


@pytest.mark.parametrize("case", REAL_SPECS)
def test_the_dfm_stays_in_range_through_real_recessions(fred, case):
    """Neither target has moved by 15% in a period."""
    made = backtest(REAL_SPECS[case], quantiles=True).filter(like="DFM", axis=0).to_numpy()
    forecasts = made[:, 0]
    band_widths = made[:, -1] - made[:, 1]
    assert np.abs(forecasts).max() < 25
    assert band_widths.min() > 0.5


@pytest.mark.parametrize(("months", "cure"), [([12, 1], "give the finer ones"), ([1, 12], "leave the annual ones out")])
def test_the_cure_for_annual_series_depends_on_the_target(months, cure):
    x = pd.DataFrame(np.arange(60.0).reshape(30, 2), columns=[TARGET, "other"])
    with pytest.raises(ValueError, match=cure):
        _layout(x, pd.Series(months, x.columns))
