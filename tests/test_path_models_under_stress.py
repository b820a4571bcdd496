"""The path models where fits break down: near a unit root, after a shock of 2020's size, and on real data."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from bvar_oracle import evaluate
from statsmodels.tsa.exponential_smoothing.ets import ETSModel
from support import backtest, small_spec, write_data
from test_path_models import noise, past_of, path_of
from threadpoolctl import threadpool_limits

import macroml
from macroml.kernels import ucsv
from macroml.models.arima import ARIMA
from macroml.models.dynamic_factor import DFM
from macroml.models.ets import ETS
from macroml.models.fitting.minnesota import Hyper, System
from macroml.models.fitting.paths import ForecastPath

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning", "ignore::DeprecationWarning")

ROWS = 240
SHOCK_ROW = 230
ACTIVITY = ["PAYEMS", "UNRATE", "HOUST"]


@pytest.fixture(autouse=True, scope="module")
def one_thread():
    """As in a run. On a busy machine, more threads make these small filters many times slower."""
    with threadpool_limits(1):
        yield


def panel_with_root(root):
    """Four series that follow one AR(1) factor."""
    factor = np.zeros(ROWS)
    for row, shock in enumerate(noise(ROWS - 1), 1):
        factor[row] = root * factor[row - 1] + shock
    return factor[:, None] + 0.5 * noise(ROWS, 4, seed=1)


def shocked_panel():
    """A collapse of over fifty deviations, as in employment in April 2020, and a rebound of half that."""
    panel = panel_with_root(0.6)
    panel[SHOCK_ROW : SHOCK_ROW + 4] += np.array([-10, -70, 14, 24])[:, None]
    return panel


def real_growth(last):
    """Four series of FRED-MD in percent, from industrial production on."""
    levels = macroml.read("fred-md").loc[:last, ["INDPRO", "PAYEMS", "PERMIT", "HOUST"]]
    return 100 * np.log(levels).diff().to_numpy()[-ROWS:]


@pytest.fixture(params=["near a unit root", "past a unit root", "shock", "real 2008-12", "real 2020-12"])
def panel(request):
    if request.param.startswith("real"):
        request.getfixturevalue("fred")
        return real_growth(request.param.removeprefix("real "))
    if request.param == "shock":
        return shocked_panel()
    return panel_with_root(0.995 if request.param == "near a unit root" else 1.015)


def statsmodels_dfm(panel, **settings):
    frame = pd.DataFrame(panel, pd.period_range("1960-03", periods=len(panel), freq="M")).add_prefix("s")
    return sm.tsa.DynamicFactorMQ(frame, factor_orders=2, **settings).fit(maxiter=40)


def assert_agrees(path, oracle):
    """The means are within a twentieth of the oracle's deviation, and the deviations within 2%."""
    expected = oracle.get_forecast(len(path.mean))
    deviations = np.asarray(expected.se_mean)[:, 0]
    np.testing.assert_allclose((path.mean - expected.predicted_mean["s0"]) / deviations, 0, atol=0.05)
    np.testing.assert_allclose(np.sqrt(path.covariance.diagonal()), deviations, rtol=0.02)


@pytest.mark.parametrize(("factors", "ar1"), [(2, True), (1, False)], ids=["defaults", "one factor, white noise"])
def test_the_dfm_equals_statsmodels(panel, factors, ar1):
    path = path_of(DFM(iterations=40, factors=factors, idiosyncratic_ar1=ar1), past_of(*panel.T), 6)
    assert_agrees(path, statsmodels_dfm(panel, factor_multiplicities=factors, idiosyncratic_ar1=ar1))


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


def test_arima_equals_statsmodels(panel):
    g = panel[:, 0]
    z = (g - g.mean()) / g.std()
    oracle = sm.tsa.ARIMA(z, order=(1, 0, 1)).fit().get_forecast(6)
    path = path_of(ARIMA(order=(1, 0, 1)), past_of(g), 6)
    np.testing.assert_allclose(path.mean, g.mean() + g.std() * oracle.predicted_mean, atol=0.01 * g.std())
    np.testing.assert_allclose(path.covariance.diagonal(), g.var() * oracle.var_pred_mean, rtol=0.01)


def test_ets_equals_statsmodels(panel):
    g = panel[:, 0]
    z = pd.Series((g - g.mean()) / g.std())
    oracle = ETSModel(z, trend="add", damped_trend=True).fit(disp=False).get_prediction(ROWS, ROWS + 5)
    path = path_of(ETS(trend="damped", seasonal=False), past_of(g), 6)
    np.testing.assert_allclose(path.mean, g.mean() + g.std() * oracle.predicted_mean, atol=0.01 * g.std())
    np.testing.assert_allclose(path.covariance.diagonal(), g.var() * oracle.var_pred_mean, rtol=0.02)


def test_the_trend_step_of_ucsv_equals_statsmodels(panel):
    g = panel[:, 0].copy()
    oracle = sm.tsa.UnobservedComponents(g, "llevel")
    oracle.ssm.initialize_known(np.zeros(1), np.array([[ucsv.DIFFUSE]]))
    trend = np.empty(ROWS)
    ucsv.draw_walk(g, np.full(ROWS, 0.8), np.full(ROWS, 0.1), np.zeros(ROWS), trend, np.empty(ROWS))
    np.testing.assert_allclose(trend, oracle.smooth([0.8, 0.1]).smoothed_state[0], atol=1e-6)


def test_the_bvars_likelihood_equals_covbayesvar(panel):
    levels = 100 + panel.cumsum(axis=0)
    since_shock = np.arange(ROWS) - SHOCK_ROW
    system = System(levels, np.ones(4, bool), 2, np.ones(ROWS, bool), since_shock)
    hyper = Hyper(0.3, 0.7, 1.5, 4, 20, 6, 0.6)
    density, coefficients = evaluate(system, levels, hyper)
    posterior = system.posterior(hyper)
    assert posterior.log_density == pytest.approx(density, abs=1e-2)
    np.testing.assert_allclose(posterior.coefficients, coefficients, atol=1e-4)


@pytest.mark.parametrize(
    "covariance",
    [[[-1, 0], [0, 9]], [[1, -2], [-2, 1]], [[1, 0], [0, np.nan]], [[1, 0], [0, np.inf]]],
    ids=["negative in a step", "negative in the sum", "missing", "infinite"],
)
def test_an_unsound_variance_is_a_failure(covariance):
    with pytest.raises(ValueError, match="has a variance of"):
        ForecastPath(np.zeros(2), covariance=np.array(covariance, float)).forecast((0.5, 0.5))


def test_a_draw_that_is_not_finite_is_a_failure():
    draws = np.append(noise(99), np.inf)[None]
    with pytest.raises(ValueError, match="not finite"):
        ForecastPath(np.zeros(1), draws).forecast((1.0,))


QUICK = [
    "AO",
    "ETS",
    {"model": "UCSV", "draws": 50, "burn": 5},
    {"model": "ARIMA", "order": [1, 0, 0]},
    {"model": "BVAR", "draws": 20},
    {"model": "DFM", "iterations": 2},
]
EXCLUDED = {"exclude": ["2001-11", "2002-03"]}


@pytest.mark.parametrize(
    ("series", "window", "data", "moved"),
    [
        ("B", EXCLUDED, {}, {"AO", "BVAR"}),
        ("B", EXCLUDED | {"excluded_lags": "fill"}, {}, set()),
        ("B", {}, {"outliers": 4}, {"AO", "ETS", "UCSV", "ARIMA", "BVAR", "DFM"}),
        ("A", {}, {"outliers": 4}, {"BVAR"}),
    ],
    ids=["excluded and kept", "excluded and filled", "outlier in the target", "outlier in a predictor"],
)
def test_which_models_see_a_wild_value_is_as_documented(frame, series, window, data, moved):
    """The target is B, a level. The wild value is five months before the date that is forecast."""
    spec = small_spec(models=QUICK, targets=["B"], horizons=[1], data={"source": "data.csv"} | data)
    spec["window"] = window | {"test_start": "2002-06"}
    forecasts = []
    for value in (500, 900):
        frame.loc["2002-01", series] = value
        write_data(frame)
        forecasts.append(backtest(spec).drop("AR for B", errors="ignore"))
    changes = (forecasts[0] - forecasts[1]).abs()
    cells = changes[changes > 1e-9].index.get_level_values("cell")
    assert {cell.split()[0] for cell in cells} == moved
