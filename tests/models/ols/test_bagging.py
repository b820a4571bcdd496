"""Bagging of pre-tested regressions."""

import numpy as np
import pytest
import statsmodels.api as sm
from model_support import ols_forecast
from support import predict, regression, training

from macroml.models.ols.bagging import Bagging
from macroml.models.ols.bagging_kernel import Sample, Sums, ols


@pytest.mark.parametrize("count", [0, 1, 12, 30, 31, 75])
def test_baggings_regression_matches_statsmodels_on_the_repeated_rows(count):
    x, y, _ = regression(rows=301, columns=80, responses=1)
    random = np.random.default_rng(0)
    chosen = random.permutation(80)[:count]
    sums = Sums.blank(count, 300)
    for drawn in random.integers(300, size=(3, 300)):
        oracle = sm.OLS(y[drawn, 0], np.column_stack([np.ones(300), x[drawn][:, chosen]])).fit()
        counts = np.bincount(drawn, minlength=300).astype(float)

        coefficients, t = ols(x[:-1].T.copy(), chosen, Sample(counts, y[:-1, 0].copy()), sums)

        np.testing.assert_allclose(coefficients, oracle.params, atol=1e-6)
        np.testing.assert_allclose(t, abs(oracle.tvalues), atol=1e-4)


def test_a_response_is_bagged_alike_alone_and_among_others():
    """Their samples have so few rows that they need different numbers of groups. The first two have the same rows."""
    x, y, query = regression(rows=60, columns=200, responses=6)
    y[-2, 0] = np.nan
    train = training(x, y)
    model = Bagging(samples=10)
    alone = [predict(model, train.only([response]), query) for response in range(6)]
    np.testing.assert_array_equal(predict(model, train, query), np.hstack(alone))


def test_a_repeated_or_constant_column_is_not_significant():
    x, y, _ = regression(columns=5, responses=1)
    x[:, 3] = x[:, 0]
    x[:, 4] = 2
    each_row_once = Sample(counts=np.ones(79), y=y[:-1, 0].copy())
    _, t = ols(x[:-1].T.copy(), np.arange(5), each_row_once, Sums.blank(5, 79))
    assert t[[1, 4, 5]].max() < 0.01


def test_bagging_keeps_all_none_or_too_many():
    x, y, query = regression(rows=200, columns=5, responses=1)
    everything = predict(Bagging(threshold=1e-9, samples=300), training(x, y), query)[:, 0]
    np.testing.assert_allclose(everything, ols_forecast(x, y[:, 0], query, [list(range(5))]), atol=0.05)
    np.testing.assert_allclose(predict(Bagging(threshold=1e9), training(x, y), query), np.nanmean(y), atol=0.05)
    x, y, query = regression(rows=40, columns=600, responses=1)
    crowded = predict(Bagging(threshold=1e-9, samples=20), training(x, y), query)
    assert np.abs(crowded - np.nanmean(y)).max() < 5 * np.nanstd(y)
