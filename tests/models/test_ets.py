import numpy as np
import pandas as pd
import pytest
from path_models_support import ROWS, noise, past_of, path_of
from statsmodels.tsa.exponential_smoothing.ets import ETSModel

from macroml.models.ets import ETS

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning", "ignore::DeprecationWarning")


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


def test_ets_equals_statsmodels_under_stress(panel):
    g = panel[:, 0]
    z = pd.Series((g - g.mean()) / g.std())
    oracle = ETSModel(z, trend="add", damped_trend=True).fit(disp=False).get_prediction(ROWS, ROWS + 5)
    path = path_of(ETS(trend="damped", seasonal=False), past_of(g), 6)
    np.testing.assert_allclose(path.mean, g.mean() + g.std() * oracle.predicted_mean, atol=0.01 * g.std())
    np.testing.assert_allclose(path.covariance.diagonal(), g.var() * oracle.var_pred_mean, rtol=0.02)
