"""Conditional forecasts of the BVAR and the DFM against statsmodels' smoother, and on systems with a known answer."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from model_support import noise, panel_with_root, past_of, var_levels
from scipy import stats

from macroml.data.codes import TRANSFORMS, continued, transformed
from macroml.data.published import Slot
from macroml.models.base.paths import Condition
from macroml.models.bvar import paths
from macroml.models.bvar.model import BVAR
from macroml.models.dfm.model import DFM

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning", "ignore::DeprecationWarning")

STEPS = 8
FIXED = {(1, 1): 11.0, (1, 2): 11.5, (2, 8): 7.0}  # by series and step


def conditions_on(past, fixed):
    return [Condition(Slot(f"s{series}", past.origin + step), "is", value) for (series, step), value in fixed.items()]


def with_future(values, fixed):
    future = np.full((STEPS, values.shape[1]), np.nan)
    for (series, step), value in fixed.items():
        future[step - 1, series] = value
    return np.vstack([values, future])


def smoothed_var(levels, fitted, fixed):
    """VARMAX with the BVAR's posterior mean, on the data and a future that is missing where it is free."""
    constant = fitted.coefficients[0][0]
    slopes = fitted.coefficients[0][1:]
    model = sm.tsa.VARMAX(with_future(levels, fixed), order=(2, 0), enforce_stationarity=False)
    model.initialize_approximate_diffuse()
    return model.smooth(np.concatenate([constant, slopes.T.ravel(), fitted.mean_shock_root[np.tril_indices(3)]]))


@pytest.fixture(scope="module")
def small_var():
    levels, _ = var_levels(300)
    model = BVAR(lags=2, pandemic=None, draws=200)
    past = past_of(*levels.T)
    return levels, model, past, model.fit(past, model.tune(past))


@pytest.mark.parametrize("fixed", [FIXED, {(2, 8): 7.0}])
def test_the_bvars_conditional_mean_and_p_value_equal_the_smoothers(small_var, fixed):
    levels, model, past, fitted = small_var
    path, p_value, _ = model.conditional_path(past, fitted, STEPS, conditions_on(past, fixed))
    oracle = smoothed_var(levels, fitted, fixed)
    np.testing.assert_allclose(path.mean, oracle.smoothed_state[0, -STEPS:], atol=1e-8)
    assert abs(path.mean[0] - model.path(past, fitted, 1).mean[0]) > 1e-3  # a later condition moves the first step

    surprises = oracle.filter_results.standardized_forecasts_error[:, -STEPS:]
    assert p_value == pytest.approx(stats.chi2.sf(np.nansum(surprises**2), len(fixed)), rel=1e-6)


def test_conditioned_draws_have_the_smoothers_variance(small_var, monkeypatch):
    levels, model, past, fitted = small_var
    monkeypatch.setattr(paths, "_MOST_NUMBERS", 100_000)  # so that the paths take several batches
    path_count = 8000
    without_doubt = fitted._replace(
        coefficients=np.tile(fitted.coefficients[:1], (path_count, 1, 1)),
        shock_roots=np.concatenate([fitted.shock_roots[:1], np.tile(fitted.mean_shock_root, (path_count - 1, 1, 1))]),
    )
    path, *_ = model.conditional_path(past, without_doubt, STEPS, conditions_on(past, FIXED))
    oracle = smoothed_var(levels, fitted, FIXED)
    np.testing.assert_allclose(path.draws.var(axis=1), oracle.smoothed_state_cov[0, 0, -STEPS:], rtol=0.06)
    np.testing.assert_allclose(path.draws.mean(axis=1), path.mean, atol=0.08)


def test_every_draw_meets_a_condition_on_the_target(small_var):
    _, model, past, fitted = small_var
    path, *_ = model.conditional_path(past, fitted, 3, conditions_on(past, {(0, 2): 12.5}))
    np.testing.assert_allclose(path.draws[1], 12.5)
    assert path.draws[[0, 2]].std(axis=1).min() > 0.3


def test_the_bvar_recovers_a_known_effect():
    """The target takes 0.3 of the second series' last value and keeps 0.9 of its own. The shocks are independent."""
    levels, _ = var_levels(4000)
    model = BVAR(lags=1, pandemic=None, draws=2)
    past = past_of(*levels.T)
    fitted = model.fit(past, model.tune(past))
    higher = [Condition(Slot("s1", past.origin + step), "plus", 2.0) for step in (1, 2, 3)]
    effect = model.conditional_path(past, fitted, 3, higher).path.mean - model.path(past, fitted, 3).mean
    np.testing.assert_allclose(effect, [0, 0.6, 0.6 * 0.9 + 0.6], atol=0.1)


def test_the_dfms_conditional_forecast_equals_the_smoothers():
    panel = panel_with_root(0.8)
    fixed = {(1, 1): 2.0, (1, 2): 2.5, (2, 8): -3.0}
    model = DFM(iterations=15, factors=1, engine="statsmodels")
    past = past_of(*panel.T)
    path, p_value, _ = model.conditional_path(past, model.tune(past), STEPS, conditions_on(past, fixed))

    def frame(values):
        return pd.DataFrame(values, pd.period_range("1960-03", periods=len(values), freq="M")).add_prefix("s")

    fit = sm.tsa.DynamicFactorMQ(frame(panel), factor_orders=2).fit(maxiter=15)
    oracle = fit.apply(frame(with_future(panel, fixed)), retain_standardization=True)
    expected = oracle.get_prediction(start=len(panel), information_set="smoothed")
    np.testing.assert_allclose(path.mean, expected.predicted_mean["s0"], atol=1e-5)
    np.testing.assert_allclose(np.sqrt(path.covariance.diagonal()), np.asarray(expected.se_mean)[:, 0], rtol=1e-4)
    surprises = oracle.filter_results.standardized_forecasts_error[:, -STEPS:]
    assert p_value == pytest.approx(stats.chi2.sf(np.nansum(surprises**2), len(fixed)), rel=1e-4)


@pytest.mark.parametrize("code", TRANSFORMS.values())
def test_continuing_a_series_undoes_its_code(code):
    values = 50 + np.cumsum(noise(12))
    changes = transformed(values[:, None], [code])[8:, 0]
    np.testing.assert_allclose(continued(values[:8], changes, code), values[8:])
