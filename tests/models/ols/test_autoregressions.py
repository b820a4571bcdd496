import numpy as np
import pytest
from model_support import ols_forecast
from support import predict, regression, training

from macroml.models.ols.autoregressions import AR


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("least", [0, 1])
def test_ar_matches_statsmodels(seed, least):
    x, y, query = regression(columns=6, seed=seed)
    y[:, 0] = np.where(np.isfinite(y[:, 0]), np.random.default_rng(seed + 9).normal(size=len(y)), np.nan)
    ours = predict(AR(min_lags=least), training(x, y, own=6), query)
    for at in range(3):
        expected = ols_forecast(x, y[:, at], query, [list(range(order)) for order in range(least, 7)])
        np.testing.assert_allclose(ours[:, at], expected)


def test_ar_survives_repeated_and_constant_columns():
    x, y, query = regression(columns=4)
    x, query = (np.column_stack([a[:, 0], a[:, 0], np.ones(len(a)), a[:, 1:]]) for a in (x, query))
    expected = ols_forecast(x, y[:, 0], query, [[0, 3, 4]])
    np.testing.assert_allclose(predict(AR(min_lags=5), training(x[:, :5], y, own=5), query[:, :5])[:, 0], expected)
