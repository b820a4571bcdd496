"""Complete subset regression, against brute force."""

import itertools

import numpy as np
import statsmodels.api as sm
from model_support import ols_forecast
from support import predict, regression, training

from macroml.features.selection import partial_t
from macroml.models.ols.subset_regression import CSR


def t_beside_first_two(x, y, column):
    fit = sm.OLS(y, sm.add_constant(x[:, [0, 1, column]])).fit()
    return abs(fit.tvalues[-1])


def test_partial_t_matches_statsmodels():
    x, y, _ = regression(responses=1)
    x = x[:-1]
    y = y[:-1, 0]
    expected = [t_beside_first_two(x, y, column) for column in range(2, 12)]
    np.testing.assert_allclose(partial_t(x, x[:, :2], y), [0, 0, *expected], atol=1e-9)


def test_csr_matches_brute_force():
    x, y, query = regression(responses=1)
    t = {column: t_beside_first_two(x[:-1], y[:-1], column) for column in range(2, 12)}
    subsets = itertools.combinations(sorted(t, key=t.get)[-6:], 3)
    expected = np.mean([ols_forecast(x, y[:, 0], query, [[0, 1, *subset]]) for subset in subsets], axis=0)
    ours = predict(CSR(pool=6, size=3), training(x, y, own=2), query)
    np.testing.assert_allclose(ours[:, 0], expected, rtol=1e-7)
