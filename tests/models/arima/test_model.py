"""ARIMA: its estimates, its choice of order and its forecasts."""

from unittest.mock import patch

import numpy as np
import pytest
import statsmodels.api as sm
from model_support import noise, past_of, path_of
from scipy.signal import lfilter
from statsmodels.datasets import elec_equip

from macroml.models.arima.model import ARIMA

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning", "ignore::DeprecationWarning")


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


@pytest.mark.parametrize("engine", ["native", "statsmodels"])
def test_arima_equals_statsmodels_under_stress(panel, engine):
    g = panel[:, 0]
    z = (g - g.mean()) / g.std()
    oracle = sm.tsa.ARIMA(z, order=(1, 0, 1)).fit().get_forecast(6)
    path = path_of(ARIMA(order=(1, 0, 1), engine=engine), past_of(g), 6)
    np.testing.assert_allclose(path.mean, g.mean() + g.std() * oracle.predicted_mean, atol=0.01 * g.std())
    np.testing.assert_allclose(path.covariance.diagonal(), g.var() * oracle.var_pred_mean, rtol=0.01)


def orders_of_equipment():
    return np.array(elec_equip.load().data.iloc[:150, 0])


@pytest.mark.parametrize("gaps", [[], [40, *range(90, 104), 144, 149]], ids=["whole", "gaps"])
@pytest.mark.parametrize(
    ("order", "seasonal"),
    [((0, 1, 1), (0, 1, 1)), ((2, 0, 0), (1, 1, 0)), ((1, 0, 0), (1, 0, 0)), ((0, 2, 1), (0, 0, 0))],
)
def test_the_engines_agree_between_refits(order, seasonal, gaps):
    g = orders_of_equipment()
    g[gaps] = np.nan
    ours, theirs = (
        path_of(ARIMA(order=order, seasonal=seasonal, engine=engine), past_of(g[:-5]), 15, past_of(g))
        for engine in ("native", "statsmodels")
    )
    np.testing.assert_allclose(ours.mean, theirs.mean, atol=0.01 * np.nanstd(g))
    np.testing.assert_allclose(ours.covariance, theirs.covariance, rtol=0.02)


def test_the_engines_choose_the_same_orders():
    """On a series whose likelihoods have one clear peak. Where roots nearly cancel, the engines can part."""
    past = past_of(np.cumsum(lfilter([1, 0.6], [1], noise(200))))
    ours, theirs = (ARIMA(engine=engine).tune(past) for engine in ("native", "statsmodels"))
    assert ours.order == theirs.order == (0, 1, 1)
    assert ours.aicc == pytest.approx(theirs.aicc, abs=0.01)


@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.parametrize("model", [ARIMA(), ARIMA(order=(3, 0, 1)), ARIMA(order=(1, 1, 1), seasonal=(0, 1, 1))])
@pytest.mark.parametrize(
    "g", [np.full(63, 2.0), np.arange(63.0), np.sin(np.arange(63) * np.pi / 6)], ids=["constant", "line", "wave"]
)
def test_a_series_without_noise_is_continued(model, g):
    path = path_of(model, past_of(g[:-3]), 3)
    np.testing.assert_allclose(path.mean, g[-3:], atol=0.01)
    assert np.isfinite(path.forecast((1.0, 1.0, 1.0))[1]).all()


def test_a_month_that_is_always_missing_spoils_no_other():
    wave = np.sin(np.arange(99) * np.pi / 6)
    g = wave[:96] + 0.1 * noise(96)
    g[1::12] = np.nan
    path = path_of(ARIMA(order=(0, 0, 0), seasonal=(0, 1, 1)), past_of(g), 3)
    deviations = np.sqrt(path.covariance.diagonal())
    np.testing.assert_allclose(path.mean[[0, 2]], wave[[96, 98]], atol=0.15)
    assert deviations[[0, 2]].max() < 0.2
    assert deviations[1] > 100


def test_too_few_values_fail_given_orders_and_only_narrow_the_search():
    past = past_of(noise(13))
    with pytest.raises(ValueError, match="need 4 values after any differences, and the window has 0"):
        path_of(ARIMA(order=(1, 1, 1), seasonal=(0, 1, 1)), past, 1)
    assert np.isfinite(path_of(ARIMA(seasonal=(0, 1, 0)), past, 1).mean).all()


def test_a_dummy_on_which_the_test_for_a_unit_root_breaks_down_is_not_differenced():
    dummy = np.tile([0.0, 1.0, 1.0, 0.0], 30)
    with patch("statsmodels.tsa.stattools.kpss", side_effect=OverflowError):
        chosen = ARIMA().tune(past_of(dummy))
    assert chosen.order[1] == 0
