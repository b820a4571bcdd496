"""AR and FM, against an exhaustive search with statsmodels."""

import itertools

import numpy as np
import pytest
from model_support import ols_forecast
from support import predict, regression, training

from macroml.features.blocks.base import OWN, Column
from macroml.models.ols.autoregressions import AR, FM


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("least", [0, 1])
def test_ar_matches_statsmodels(seed, least):
    x, y, query = regression(columns=6, seed=seed)
    unpredictable = np.random.default_rng(seed + 9).normal(size=len(y))
    y[:, 0] = np.where(np.isfinite(y[:, 0]), unpredictable, np.nan)
    ours = predict(AR(min_lags=least), training(x, y, own=6), query)
    for at in range(3):
        expected = ols_forecast(x, y[:, at], query, [list(range(order)) for order in range(least, 7)])
        np.testing.assert_allclose(ours[:, at], expected)


def test_ar_survives_repeated_and_constant_columns():
    x, y, query = regression(columns=4)

    def padded(rows):
        first = rows[:, 0]
        return np.column_stack([first, first, np.ones(len(rows)), rows[:, 1:]])

    x = padded(x)
    query = padded(query)
    expected = ols_forecast(x, y[:, 0], query, [[0, 3, 4]])
    ours = predict(AR(min_lags=5), training(x[:, :5], y, own=5), query[:, :5])
    np.testing.assert_allclose(ours[:, 0], expected)


@pytest.mark.parametrize("common", [False, True])
def test_fm_matches_an_exhaustive_search(common):
    x, y, query = regression(columns=12, seed=5)
    y += x[:, [3]] - x[:, [7]]
    columns = [Column(OWN, OWN, lag) for lag in range(3)]
    columns += [Column("F", factor, lag) for factor in range(3) for lag in range(3)]
    candidates = []
    for own_lags, factors, factor_lags in itertools.product([1, 2, 3], repeat=3):
        if common and own_lags != factor_lags:
            continue
        of_factors = [3 + 3 * factor + lag for factor in range(factors) for lag in range(factor_lags)]
        candidates.append([*range(own_lags), *of_factors])
    ours = predict(FM(common_lags=common), training(x, y, columns=columns), query)
    for at in range(3):
        np.testing.assert_allclose(ours[:, at], ols_forecast(x, y[:, at], query, candidates))
