"""Exponential smoothing, against statsmodels."""

import numpy as np
import pandas as pd
import pytest
from model_support import ROWS, noise, past_of, path_of
from scipy.optimize import approx_fprime
from statsmodels.datasets import elec_equip
from statsmodels.tsa.exponential_smoothing.ets import ETSModel

from macroml.models.ets import library, likelihood
from macroml.models.ets.likelihood import Form
from macroml.models.ets.model import ETS

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning", "ignore::DeprecationWarning")


def trend_and_season():
    trend = np.cumsum(0.1 + 0.3 * noise(150))
    season = np.resize([1.0, -1, 0.5], 150)
    return trend + season + 0.3 * noise(150, seed=1)


@pytest.mark.parametrize("engine", ["native", "statsmodels"])
def test_ets_equals_statsmodels_between_refits(engine):
    g = pd.Series(trend_and_season())
    mean = g[:-4].mean()
    deviation = g[:-4].std(ddof=0)
    form = {"trend": "add", "damped_trend": True, "seasonal": "add", "seasonal_periods": 12}
    fit = ETSModel((g[:-4] - mean) / deviation, **form).fit(disp=False)
    oracle = ETSModel((g - mean) / deviation, **form).smooth(fit.params)
    ours = path_of(ETS(trend="damped", seasonal=True, engine=engine), past_of(g[:-4]), 15, past_of(g))
    np.testing.assert_allclose(ours.mean, mean + deviation * oracle.forecast(15), atol=0.02)
    spread = oracle.get_prediction(150, 164).var_pred_mean
    np.testing.assert_allclose(
        ours.covariance.diagonal() / ours.covariance[0, 0], spread / np.asarray(spread)[0], rtol=0.02
    )


def test_the_other_engine_equals_statsmodels_under_stress(panel):
    g = panel[:, 0]
    z = pd.Series((g - g.mean()) / g.std())
    oracle = ETSModel(z, trend="add", damped_trend=True).fit(disp=False).get_prediction(ROWS, ROWS + 5)
    path = path_of(ETS(trend="damped", seasonal=False, engine="statsmodels"), past_of(g), 6)
    np.testing.assert_allclose(path.mean, g.mean() + g.std() * oracle.predicted_mean, atol=0.01 * g.std())
    np.testing.assert_allclose(path.covariance.diagonal(), g.var() * oracle.var_pred_mean, rtol=0.02)


@pytest.mark.parametrize("trend", ["none", "add", "damped"])
def test_our_peak_is_no_lower_than_statsmodels_under_stress(panel, trend):
    g = panel[:, 0]
    z = (g - g.mean()) / g.std()
    ours, theirs = (engine.estimate(z, Form(trend, False), 12) for engine in (likelihood, library))
    assert ours.aicc < theirs.aicc + 0.05


@pytest.mark.parametrize("seasonal", [False, True])
@pytest.mark.parametrize("trend", ["none", "damped"])
def test_the_engines_agree_on_a_seasonal_series(trend, seasonal):
    """The series has a lower peak too, at which the season never changes."""
    z = np.array(elec_equip.load().data.iloc[:, 0]) / 10 - 10
    ours, theirs = (engine.estimate(z, Form(trend, seasonal), 12) for engine in (likelihood, library))
    assert ours.aicc == pytest.approx(theirs.aicc, abs=0.05)
    np.testing.assert_allclose(ours.weights, theirs.weights, atol=0.01)
    expected = [fit.state.level + fit.state.slope + fit.state.seasons for fit in (ours, theirs)]
    np.testing.assert_allclose(*expected, atol=0.01)


@pytest.mark.parametrize("seed", range(5))
def test_an_estimate_forgets_an_old_value(seed):
    """A smooth trend and a season that wanders draw the weights towards those of an unstable model."""
    trend = np.cumsum(np.cumsum(noise(72, seed=seed)))
    season = noise(72, seed=seed + 9).reshape(6, 12).cumsum(axis=0)
    g = trend + 3 * season.ravel()
    fitted = ETS(trend="add", seasonal=True).fit(past_of(g), None)
    state = fitted.advanced(fitted.state._replace(level=0.0, slope=0.0, seasons=np.zeros(12)), 1.0)
    for _ in range(1200):
        state = fitted.advanced(state, 0.0)
    assert abs(fitted.expected(state)) < 5


@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.parametrize(
    "g", [np.full(63, 2.0), np.arange(63.0), np.sin(np.arange(63) * np.pi / 6)], ids=["constant", "line", "wave"]
)
def test_a_series_without_noise_is_continued(g):
    path = path_of(ETS(trend="add", seasonal=True), past_of(g[:-3]), 3)
    np.testing.assert_allclose(path.mean, g[-3:], atol=0.01)


def test_a_season_needs_two_years():
    with pytest.raises(ValueError, match="needs two years of values, and the window has 23"):
        path_of(ETS(seasonal=True), past_of(noise(23)), 1)


def test_other_values_at_the_origin_of_the_fit_move_the_forecast():
    g = trend_and_season()
    other = g + np.append(np.zeros(147), [1.0, 0, -2])
    model = ETS(trend="damped", seasonal=True)
    fitted = model.fit(past_of(g), None)
    effect = model.path(past_of(other), fitted, 13).mean - model.path(past_of(g), fitted, 13).mean

    earlier = fitted._replace(past=past_of(g[:-3]))  # which takes in the last three values as new ones
    expected = model.path(past_of(other), earlier, 13).mean - model.path(past_of(g), earlier, 13).mean
    assert np.abs(effect).min() > 0.1
    np.testing.assert_allclose(effect, expected)


def test_the_gradient_of_the_stability_equals_its_differences():
    for shares in np.random.default_rng(0).uniform(0.1, 0.9, size=(5, 4)):
        differences = approx_fprime(shares, likelihood._stability, 1e-7, 12)
        np.testing.assert_allclose(likelihood._stability_gradient(shares, 12), differences, atol=1e-5)
