"""The trend model with stochastic volatility, and its sampler."""

import numpy as np
import pytest
import statsmodels.api as sm
from model_support import ROWS, noise, past_of

from macroml.models.ucsv import sampler
from macroml.models.ucsv.model import UCSV

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning", "ignore::DeprecationWarning")


def test_the_trend_step_of_ucsv_is_a_kalman_smoother():
    g = np.cumsum(noise(80)) / 3 + noise(80, seed=1)
    out = np.empty(80)
    g[[5, 40]] = np.nan
    oracle = sm.tsa.UnobservedComponents(g, "llevel")
    oracle.ssm.initialize_known(np.zeros(1), np.array([[sampler.DIFFUSE]]))
    smoothed = oracle.smooth([0.8, 0.1])
    draws = []
    for shocks in [np.zeros(80), *noise(3000, 80)]:
        sampler.draw_walk(g, np.full(80, 0.8), np.full(80, 0.1), shocks, out, np.empty(80))
        draws.append(out.copy())
    np.testing.assert_allclose(draws[0], smoothed.smoothed_state[0], atol=1e-8)
    np.testing.assert_allclose(np.var(draws, axis=0), smoothed.smoothed_state_cov[0, 0], rtol=0.12)


def test_ucsvs_mixture_has_the_moments_of_a_log_chi_square():
    mean = sampler.WEIGHTS @ sampler.MEANS
    variance = sampler.WEIGHTS @ (sampler.VARIANCES + sampler.MEANS**2) - mean**2
    assert (mean, variance) == pytest.approx((-1.2704, np.pi**2 / 2), abs=0.002)


def test_ucsv_recovers_a_trend_and_a_change_in_volatility():
    trend = 5 + np.cumsum(noise(400)) * 0.1
    past = past_of(trend + noise(400, seed=1) * np.repeat([3, 0.5], 200))
    fitted = UCSV().fit(past, None)
    assert fitted.trend.mean() == pytest.approx(trend[-1], abs=0.45)
    assert np.exp(np.median(fitted.log_noise_variance) / 2) == pytest.approx(0.5, rel=0.35)


def test_the_trend_step_of_ucsv_equals_statsmodels_under_stress(panel):
    g = panel[:, 0].copy()
    oracle = sm.tsa.UnobservedComponents(g, "llevel")
    oracle.ssm.initialize_known(np.zeros(1), np.array([[sampler.DIFFUSE]]))
    trend = np.empty(ROWS)
    sampler.draw_walk(g, np.full(ROWS, 0.8), np.full(ROWS, 0.1), np.zeros(ROWS), trend, np.empty(ROWS))
    np.testing.assert_allclose(trend, oracle.smooth([0.8, 0.1]).smoothed_state[0], atol=1e-6)


def test_other_values_at_the_origin_of_the_fit_move_the_forecast_as_the_kalman_filter_says():
    g = np.cumsum(noise(200)) / 2 + noise(200, seed=1)
    other = g + np.append(np.zeros(197), [1.0, 0, 2])
    model = UCSV(draws=2, burn=0)
    fitted = model.fit(past_of(g), None)
    fitted = fitted._replace(log_noise_variance=np.log([0.8, 0.8]), log_step_variance=np.log([0.1, 0.1]))
    before, after = (model.path(past_of(values), fitted, 1).mean for values in (g, other))
    old, new = (sm.tsa.UnobservedComponents(values, "llevel").filter([0.8, 0.1]).forecast(1) for values in (g, other))
    np.testing.assert_allclose(after - before, new - old, rtol=1e-6)
