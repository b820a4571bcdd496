"""Bagging of pre-tested regressions."""

import numpy as np
import statsmodels.api as sm
from model_support import ols_forecast
from support import predict, regression, training

from macroml.models.ols.bagging import Bagging, ols


def test_baggings_regression_matches_statsmodels():
    x, y, _ = regression(responses=1)
    x = x[:-1]
    y = y[:-1, 0]
    oracle = sm.OLS(y, sm.add_constant(x)).fit()
    slopes, t = ols((x - x.mean(axis=0)).T, y - y.mean(), len(y))
    np.testing.assert_allclose([slopes, t], [oracle.params[1:], abs(oracle.tvalues[1:])], rtol=1e-4)


def test_bagging_keeps_all_none_or_too_many():
    x, y, query = regression(rows=200, columns=5, responses=1)
    everything = predict(Bagging(threshold=1e-9, samples=300), training(x, y), query)[:, 0]
    np.testing.assert_allclose(everything, ols_forecast(x, y[:, 0], query, [list(range(5))]), atol=0.05)
    np.testing.assert_allclose(predict(Bagging(threshold=1e9), training(x, y), query), np.nanmean(y), atol=0.05)
    x, y, query = regression(rows=40, columns=600, responses=1)
    crowded = predict(Bagging(threshold=1e-9, samples=20), training(x, y), query)
    assert np.abs(crowded - np.nanmean(y)).max() < 5 * np.nanstd(y)
