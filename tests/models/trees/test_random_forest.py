"""The quantile forest, against the package quantile-forest."""

import numpy as np
import pytest
from quantile_forest import RandomForestQuantileRegressor
from support import regression, training

from macroml.data.quantiles import TAUS
from macroml.models.trees.random_forest import QRF, RF


def test_a_quantile_tree_equals_quantile_forest():
    x, y, query = regression(rows=200, columns=5, responses=1, queries=20)
    ours = QRF(trees=1, column_share=1, bootstrap=False, min_leaf=12).distribution(training(x, y), query, [None])[1]
    oracle = RandomForestQuantileRegressor(1, min_samples_leaf=12, bootstrap=False, max_samples_leaf=None)
    np.testing.assert_allclose(ours[:, 0], oracle.fit(x[:-1], y[:-1, 0]).predict(query, list(TAUS)), atol=1e-6)


@pytest.mark.parametrize("splits", ["exact", "screened"])
def test_a_quantile_forest_has_the_forests_mean_and_the_oracles_quantiles(splits):
    x, y, query = regression(rows=150, columns=200, responses=1, queries=8)
    mean, ours = QRF(trees=400, splits=splits).distribution(training(x, y), query, [None])
    np.testing.assert_array_equal(mean, RF(trees=400, splits=splits).forecast(training(x, y), query, [None]))
    oracle = RandomForestQuantileRegressor(
        400, max_features=1 / 3, min_weight_fraction_leaf=4.5 / 149, max_samples_leaf=None, random_state=0
    )
    theirs = oracle.fit(x[:-1], y[:-1, 0]).predict(query, list(TAUS))
    assert np.abs(ours[:, 0] - theirs).mean() < 0.1 * np.nanstd(y)
