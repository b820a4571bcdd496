"""The models that give a path of g: each against its oracle, and on data with known parameters."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from bvar_oracle import evaluate
from scipy import stats
from statsmodels.tsa.exponential_smoothing.ets import ETSModel
from support import backtest, refusal, small_spec, window_of, write_data, write_spec

from macroml.features.cleaning import Cleaning
from macroml.kernels import ucsv
from macroml.models.arima import ARIMA
from macroml.models.bvar import BVAR
from macroml.models.dynamic_factor import DFM
from macroml.models.ets import ETS
from macroml.models.fitting.minnesota import Hyper, System, draw_parameters
from macroml.models.fitting.paths import Past
from macroml.models.ucsv import UCSV

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning", "ignore::DeprecationWarning")


def noise(*shape, seed=0):
    return np.random.default_rng(seed).normal(size=shape)


def past_of(g, *others):
    """The target is a level, and the window has all of these rows."""
    values = np.pad(np.column_stack([g, *others]), ((2, 0), (0, 0)), "edge")
    index = pd.period_range("1960-01", periods=len(values), freq="M")
    frame = pd.DataFrame(values, index, [f"s{at}" for at in range(values.shape[1])])
    return Past(window_of(frame, "s0", 1), Cleaning(), 0)


def path_of(model, past, steps, later=None):
    return model.path(later or past, model.fit(past, model.tune(past)), steps)


def test_ao_is_the_last_years_mean_at_every_horizon(frame):
    write_data(frame)
    ours = backtest(small_spec(models=["AO"], window={"refit_every": 5}))
    means = np.log(frame["Y"]).diff().rolling(12).mean()
    np.testing.assert_allclose(ours, means[ours.index.get_level_values("origin")])


def test_the_trend_step_of_ucsv_is_a_kalman_smoother():
    g, out = np.cumsum(noise(80)) / 3 + noise(80, seed=1), np.empty(80)
    g[[5, 40]] = np.nan
    oracle = sm.tsa.UnobservedComponents(g, "llevel")
    oracle.ssm.initialize_known(np.zeros(1), np.array([[ucsv.DIFFUSE]]))
    smoothed, draws = oracle.smooth([0.8, 0.1]), []
    for shocks in [np.zeros(80), *noise(3000, 80)]:
        ucsv.draw_walk(g, np.full(80, 0.8), np.full(80, 0.1), shocks, out, np.empty(80))
        draws.append(out.copy())
    np.testing.assert_allclose(draws[0], smoothed.smoothed_state[0], atol=1e-8)
    np.testing.assert_allclose(np.var(draws, axis=0), smoothed.smoothed_state_cov[0, 0], rtol=0.12)


def test_ucsvs_mixture_has_the_moments_of_a_log_chi_square():
    mean = ucsv.WEIGHTS @ ucsv.MEANS
    variance = ucsv.WEIGHTS @ (ucsv.VARIANCES + ucsv.MEANS**2) - mean**2
    assert (mean, variance) == pytest.approx((-1.2704, np.pi**2 / 2), abs=0.002)


def test_ucsv_recovers_a_trend_and_a_change_in_volatility():
    trend = 5 + np.cumsum(noise(400)) * 0.1
    past = past_of(trend + noise(400, seed=1) * np.repeat([3, 0.5], 200))
    fitted = UCSV().fit(past, None)
    assert fitted.trends.mean() == pytest.approx(trend[-1], abs=0.45)
    assert np.exp(np.median(fitted.logs[0]) / 2) == pytest.approx(0.5, rel=0.35)


def test_arima_equals_statsmodels_and_finds_a_known_order():
    g = 2 + sm.tsa.arma_generate_sample([1, -0.5, -0.3], [1], 600, distrvs=np.random.default_rng(0).standard_normal)
    oracle = sm.tsa.ARIMA(g[:-3], order=(2, 0, 0)).fit().append(g[-3:]).get_forecast(6)
    ours = path_of(ARIMA(order=(2, 0, 0)), past_of(g[:-3]), 6, past_of(g))
    np.testing.assert_allclose(ours.mean, oracle.predicted_mean, atol=2e-3)
    np.testing.assert_allclose(ours.covariance.diagonal(), oracle.var_pred_mean, rtol=2e-3)
    impulses = sm.tsa.ArmaProcess([1, -0.5, -0.3]).arma2ma(6)
    assert ours.covariance.sum() == pytest.approx((np.cumsum(impulses) ** 2).sum(), rel=0.25)
    chosen = ARIMA().tune(past_of(g))
    assert chosen.order[0] + chosen.order[2] >= 2
    assert (
        chosen.aicc <= ARIMA().fit(past_of(g), chosen._replace(order=(2, chosen.order[1], 0), parameters=None)).aicc + 1
    )


@pytest.mark.parametrize("model", [ARIMA(order=(0, 0, 0), seasonal=(0, 1, 1)), ETS()], ids=["ARIMA", "ETS"])
def test_a_season_is_recovered(model):
    cycle = 3 * np.sin(np.arange(132) * np.pi / 6)
    path = path_of(model, past_of(cycle[:120] + 0.3 * noise(120)), 12)
    np.testing.assert_allclose(path.mean, cycle[120:], atol=0.4)


def test_ets_equals_statsmodels_between_refits():
    g = pd.Series(np.cumsum(0.1 + 0.3 * noise(150)) + np.resize([1.0, -1, 0.5], 150) + 0.3 * noise(150, seed=1))
    mean, deviation, form = g[:-4].mean(), g[:-4].std(ddof=0), {"trend": "add", "damped_trend": True}
    form |= {"seasonal": "add", "seasonal_periods": 12}
    fit = ETSModel((g[:-4] - mean) / deviation, **form).fit(disp=False)
    oracle = ETSModel((g - mean) / deviation, **form).smooth(fit.params)
    ours = path_of(ETS(trend="damped", seasonal=True), past_of(g[:-4]), 15, past_of(g))
    np.testing.assert_allclose(ours.mean, mean + deviation * oracle.forecast(15), atol=0.02)
    spread = oracle.get_prediction(150, 164).var_pred_mean
    np.testing.assert_allclose(
        ours.covariance.diagonal() / ours.covariance[0, 0], spread / np.asarray(spread)[0], rtol=0.02
    )


def var_levels(rows, seed=0):
    levels, slopes = np.zeros((rows, 3)), np.array([[0.9, 0.3, 0], [0, 0.5, 0], [0, 0.2, 0.95]])
    for t, shock in enumerate(noise(rows - 1, 3, seed=seed), 1):
        levels[t] = slopes @ levels[t - 1] + shock
    return 10 + levels, slopes


@pytest.mark.parametrize("pandemic", [1000, 110])
def test_the_bvars_likelihood_equals_covbayesvar(pandemic):
    levels = var_levels(120)[0]
    system = System(levels, np.ones(3, bool), 3, np.ones(120, bool), np.arange(120) - pandemic)
    hyper = Hyper(0.3, 0.7, 1.5, 4, 9, 3, 0.6)
    density, coefficients = evaluate(system, levels, hyper)
    assert system.posterior(hyper).log_density == pytest.approx(density, abs=1e-4)
    np.testing.assert_allclose(system.posterior(hyper).coefficients, coefficients, atol=1e-6)


@pytest.mark.skipif(not hasattr(stats, "matrix_t"), reason="the oracle needs scipy 1.17")
def test_with_a_stationary_series_it_is_a_ratio_of_matrix_t_densities():
    """The package keeps such a series in the dummies' regressors, and so is no oracle here."""
    levels, walks = var_levels(40)[0], np.array([True, False, True])
    system, start = System(levels, walks, 1, np.ones(40, bool), np.full(40, -1)), levels[0]
    y = np.vstack([np.diag(start * walks) / 0.7, start / 1.5, levels[1:]])
    x = np.column_stack([[0, 0, 0, 1 / 1.5, *np.ones(39)], np.vstack([y[:4], levels[:-1]])])
    spread, gaps = np.eye(43) + x * np.append(1e7, 0.3**2 / system.psi) @ x.T, y - x[:, 1:] * walks
    whole, dummies = (
        stats.matrix_t.logpdf(gaps[:n], row_spread=spread[:n, :n], col_spread=np.diag(system.psi), df=3)
        for n in (43, 4)
    )
    assert system.posterior(Hyper(0.3, 0.7, 1.5)).log_density == pytest.approx(whole - dummies, abs=1e-4)


def test_the_bvar_recovers_its_coefficients_and_a_burst_of_shocks():
    levels, slopes = var_levels(2000)
    levels[-3:] += 30 * noise(3, 3, seed=5)
    system = System(levels, np.array([True, False, True]), 1, np.ones(2000, bool), np.arange(2000) - 1997)
    posterior = system.posterior(hyper := system.mode())
    np.testing.assert_allclose(posterior.coefficients[1:].T, slopes, atol=0.05)
    assert min(hyper[3:6]) > 8
    draws, roots = draw_parameters(posterior, 2000, np.random.default_rng(0))
    np.testing.assert_allclose((roots @ roots.transpose(0, 2, 1)).mean(axis=0), np.eye(3), atol=0.1)
    fit = sm.OLS(levels[1:-3, 0], sm.add_constant(levels[:-4])).fit()
    np.testing.assert_allclose(draws[:, 1:, 0].std(axis=0), fit.bse[1:], rtol=0.12)


def test_the_bvars_path_iterates_its_coefficients():
    levels, slopes = var_levels(3000)
    path = path_of(BVAR(lags=1, pandemic=None, draws=2000), past_of(*levels.T), 3)
    expected = [10 + (np.linalg.matrix_power(slopes, step) @ (levels[-1] - 10))[0] for step in (1, 2, 3)]
    np.testing.assert_allclose(path.mean, expected, atol=0.25)
    np.testing.assert_allclose(
        path.forecast((1.0,))[1][[0, -1]] - path.mean[0], stats.norm.ppf([0.05, 0.95]), atol=0.15
    )


def test_a_bvar_on_too_many_series_is_refused_with_a_cure(frame):
    write_data(pd.concat([frame, *(frame.abs().add_suffix(str(at)) for at in range(6))], axis=1))
    assert "a set with fewer `series`" in refusal("run", write_spec(models=["BVAR"]))


def test_the_dfm_equals_statsmodels_on_a_ragged_mixed_panel():
    factor = sm.tsa.arma_generate_sample([1, -0.7], [1], 200, distrvs=np.random.default_rng(0).standard_normal)
    frame = pd.DataFrame(factor[:, None] + noise(200, 3, seed=1), pd.period_range("1989-07", periods=200, freq="M"))
    frame = frame.add_prefix("m").assign(q=np.convolve(factor + 0.5 * noise(200, seed=2), [1, 2, 3, 2, 1])[:200])
    frame.loc[frame.index.month % 3 > 0, "q"] = np.nan
    frame.to_csv("data.csv", index_label="date")
    data = {"source": "data.csv", "codes": {"*": 1}, "delays": {"default": 0, "m2": 1, "q": 1}, "start": "1990Q1"}
    model, window = {"model": "DFM", "iterations": 30, "factors": 1}, {"test_start": "2005Q3", "test_end": "2005Q4"}
    ours = backtest({"data": data, "targets": "q", "as_of": 2, "models": [model], "window": window})

    def known(month):
        monthly = frame.loc["1990-01":month, ["m0", "m1", "m2"]].copy()
        monthly.iloc[-1, 2] = monthly.iloc[0, :] = monthly.iloc[1, :2] = np.nan  # the first row's block starts later
        quarterly = frame.loc["1990-01":month, ["q"]].dropna()
        return {"endog": monthly, "endog_quarterly": quarterly.set_axis(quarterly.index.asfreq("Q"))}

    fit = sm.tsa.DynamicFactorMQ(**known("2005-08"), factor_orders=2).fit(maxiter=30)
    later = fit.apply(**known("2005-11"), retain_standardization=True)
    np.testing.assert_allclose(ours, [fit.forecast(1)["q"].iloc[0], later.forecast(1)["q"].iloc[0]], atol=0.02)


def test_the_dfms_variances_equal_statsmodels_and_it_recovers_the_factor():
    factor = sm.tsa.arma_generate_sample([1, -0.8], [1], 400, distrvs=np.random.default_rng(0).standard_normal)
    panel = factor[:, None] + 0.4 * noise(400, 4, seed=1)
    ours = path_of(DFM(iterations=20, factors=1, factor_lags=1), past_of(*panel.T), 3)
    frame = pd.DataFrame(panel, pd.period_range("1960-03", periods=400, freq="M")).add_prefix("s")
    oracle = sm.tsa.DynamicFactorMQ(frame).fit(maxiter=20).get_forecast(3)
    np.testing.assert_allclose(ours.mean, oracle.predicted_mean["s0"], atol=1e-4)
    np.testing.assert_allclose(np.sqrt(ours.covariance.diagonal()), np.asarray(oracle.se_mean)[:, 0], rtol=1e-3)
    np.testing.assert_allclose(ours.mean, factor[-1] * 0.8 ** np.arange(1, 4), atol=0.45)


QUICK = ["AO", {"model": "UCSV", "draws": 50, "burn": 5}, {"model": "ARIMA", "order": [1, 0, 0]}, "ETS"]
QUICK += [{"model": "BVAR", "draws": 20}, {"model": "DFM", "iterations": 2}]


@pytest.mark.parametrize("aggregate", ["mean", "yoy"])
def test_a_path_model_is_listed_once_and_ignores_the_other_horizons(frame, aggregate):
    write_data(frame)
    spec = small_spec(models=QUICK, aggregate=aggregate, window={"test_start": "2002-04", "refit_every": 12})
    both, alone = backtest(spec | {"strategies": ["direct", "path_average"]}), backtest(spec | {"horizons": [1]})
    assert set(both.index.get_level_values("strategy")) == {0}
    np.testing.assert_allclose(both[alone.index], alone, atol=1e-12)


@pytest.mark.parametrize(
    ("window", "rows"),
    [
        ({"scheme": "rolling", "size": 60}, slice(20, 50)),
        ({"exclude": ["2001-10", "2002-01"], "excluded_lags": "fill"}, slice(141, 145)),
    ],
    ids=["rolling", "excluded"],
)
def test_what_is_outside_the_window_changes_nothing(frame, window, rows):
    spec = small_spec(models=[*QUICK, "AR", "FM", "Ridge"], features=["X-MARX-Level"], horizons=[1])
    spec["window"] = window | {"test_start": "2002-05"}
    write_data(frame)
    before = backtest(spec)
    frame.iloc[rows] *= 1.5
    write_data(frame)
    np.testing.assert_allclose(backtest(spec), before, atol=1e-9)
