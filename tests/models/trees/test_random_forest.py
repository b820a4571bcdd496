"""The forest against scikit-learn, and the quantile forest against the package quantile-forest."""

import numpy as np
import pytest
from quantile_forest import RandomForestQuantileRegressor
from sklearn.tree import DecisionTreeRegressor
from support import predict, regression, training

from macroml.data.quantiles import TAUS
from macroml.kernels.draws import bootstrap, draw_columns
from macroml.models.trees.random_forest import QRF, RF

ONE_TREE = {"trees": 1, "column_share": 1, "bootstrap": False, "splits": "exact"}


@pytest.mark.parametrize("seed", range(5))
@pytest.mark.parametrize("tied", [False, True])
@pytest.mark.parametrize("columns", [5, 90])
def test_one_tree_equals_scikit_learn(seed, tied, columns):
    x, y, query = regression(rows=151 + seed, columns=columns, responses=19, seed=seed, queries=30)
    if tied:
        x = np.round(x)
        query = np.round(query) + 0.01
    ours = predict(RF(min_leaf=12, **ONE_TREE), training(x, y), query)
    for at, seen in enumerate(np.isfinite(y.T)):
        oracle = DecisionTreeRegressor(min_samples_leaf=12, random_state=0).fit(x[seen], y[seen, at])
        np.testing.assert_allclose(ours[:, at], oracle.predict(query))


@pytest.mark.parametrize(
    ("ours", "theirs"),
    [({"min_split": 40}, {"min_samples_split": 40}), ({"max_depth": 2}, {"max_depth": 2})],
)
def test_stopping_rules_and_importance_equal_scikit_learn(ours, theirs):
    x, y, query = regression(rows=200, columns=4, responses=1, queries=30)
    model = RF(min_leaf=3, **ONE_TREE, **ours)
    train = training(x, y)
    oracle = DecisionTreeRegressor(min_samples_leaf=3, **theirs).fit(x[:-1], y[:-1, 0])
    np.testing.assert_allclose(predict(model, train, query)[:, 0], oracle.predict(query))
    savings = model.savings(train, [None])[0]
    np.testing.assert_allclose(savings / savings.sum(), oracle.feature_importances_, atol=1e-9)


def test_the_forest_matches_scikit_learn_within_monte_carlo_error():
    x, y, query = regression(rows=100, responses=1, queries=12)
    trains = [training(x, y, seed=seed) for seed in range(12)]
    ours = np.array([predict(RF(trees=100, engine="native"), train, query) for train in trains])
    theirs = np.array([predict(RF(trees=100, engine="sklearn"), train, query) for train in trains])
    gap = ours.mean(axis=0) - theirs.mean(axis=0)
    variance = ours.var(axis=0, ddof=1) + theirs.var(axis=0, ddof=1)
    z = gap / np.sqrt(variance / 12)
    assert np.abs(z).max() < 4
    assert 0.75 < ours.std(axis=0).mean() / theirs.std(axis=0).mean() < 1.33


def test_draws_are_uniform_and_blocks_are_runs():
    counts = np.zeros(9)
    pool = np.empty(9, np.uint32)
    for key in range(6000):
        draw_columns(key, pool, 3)
        counts[pool[:3]] += 1
    assert np.abs(counts - 2000).max() < 150
    weights = np.zeros((3000, 12))
    for key, weight in enumerate(weights):
        bootstrap(key, np.arange(1, 11), 4, weight)
    assert set(weights.sum(axis=1)) == {10}
    np.testing.assert_allclose(weights.mean(axis=0), [0, *[1] * 10, 0], atol=0.06)
    assert np.corrcoef(weights[:, 4], weights[:, 5])[0, 1] > 0.3


def test_a_quantile_tree_equals_quantile_forest():
    x, y, query = regression(rows=200, columns=5, responses=1, queries=20)
    ours = QRF(min_leaf=12, **ONE_TREE).distribution(training(x, y), query, [None])[1]
    oracle = RandomForestQuantileRegressor(1, min_samples_leaf=12, bootstrap=False, max_samples_leaf=None)
    theirs = oracle.fit(x[:-1], y[:-1, 0]).predict(query, list(TAUS))
    np.testing.assert_allclose(ours[:, 0], theirs, atol=1e-6)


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
