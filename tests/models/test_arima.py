import numpy as np
import pytest
import statsmodels.api as sm
from path_models_support import past_of, path_of

from macroml.models.arima import ARIMA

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


def test_arima_equals_statsmodels_under_stress(panel):
    g = panel[:, 0]
    z = (g - g.mean()) / g.std()
    oracle = sm.tsa.ARIMA(z, order=(1, 0, 1)).fit().get_forecast(6)
    path = path_of(ARIMA(order=(1, 0, 1)), past_of(g), 6)
    np.testing.assert_allclose(path.mean, g.mean() + g.std() * oracle.predicted_mean, atol=0.01 * g.std())
    np.testing.assert_allclose(path.covariance.diagonal(), g.var() * oracle.var_pred_mean, rtol=0.01)
