import numpy as np
import pytest
from sklearn.ensemble import GradientBoostingRegressor
from sklearn.tree import DecisionTreeRegressor
from support import predict, regression, training

from macroml.kernels.compiled import bootstrap, draw_columns
from macroml.kernels.scan import MAX_ROWS, sort_columns
from macroml.models.boosted_trees import BT
from macroml.models.fitting.stagewise import Choice
from macroml.models.random_forest import RF

ONE_TREE = {"trees": 1, "column_share": 1, "bootstrap": False}


@pytest.mark.parametrize("seed", range(5))
@pytest.mark.parametrize("tied", [False, True])
@pytest.mark.parametrize("columns", [5, 90])
def test_one_tree_equals_scikit_learn(seed, tied, columns):
    x, y, query = regression(rows=151 + seed, columns=columns, responses=19, seed=seed, queries=30)
    if tied:
        x, query = np.round(x), np.round(query) + 0.01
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
    model, train = RF(min_leaf=3, **ONE_TREE, **ours), training(x, y)
    oracle = DecisionTreeRegressor(min_samples_leaf=3, **theirs).fit(x[:-1], y[:-1, 0])
    np.testing.assert_allclose(predict(model, train, query)[:, 0], oracle.predict(query))
    savings = model.savings(train, [None])[0]
    np.testing.assert_allclose(savings / savings.sum(), oracle.feature_importances_, atol=1e-9)


def test_the_forest_matches_scikit_learn_within_monte_carlo_error():
    x, y, query = regression(rows=100, responses=1, queries=12)
    trains = [training(x, y, seed=seed) for seed in range(12)]
    ours, theirs = (
        np.array([predict(RF(trees=100, engine=e), t, query) for t in trains]) for e in ("native", "sklearn")
    )
    z = (ours.mean(axis=0) - theirs.mean(axis=0)) / np.sqrt(
        (ours.var(axis=0, ddof=1) + theirs.var(axis=0, ddof=1)) / 12
    )
    assert np.abs(z).max() < 4
    assert 0.75 < ours.std(axis=0).mean() / theirs.std(axis=0).mean() < 1.33


@pytest.mark.parametrize("model", [RF(trees=40), BT(steps=20)])
def test_a_forecast_ignores_the_other_responses_and_queries(model):
    x, y, query = regression(columns=200, responses=21)
    together = predict(model, training(x, y), query)
    for at in (0, 20):
        np.testing.assert_allclose(predict(model, training(x, y[:, at]), query[2:3])[0, 0], together[2, at], rtol=1e-12)


@pytest.mark.parametrize("model", [RF(trees=10), BT(steps=10)])
def test_constant_and_rescaled_data(model):
    x, y, query = regression(responses=1)
    np.testing.assert_allclose(predict(model, training(x, 0 * y + 2.5), query), 2.5)
    np.testing.assert_allclose(predict(model, training(0 * x, y), query), np.nanmean(y), atol=0.2)
    usual = predict(model, training(x, y), query)
    np.testing.assert_allclose(predict(model, training(x, y * 2.0**-60), query), usual * 2.0**-60)


@pytest.mark.parametrize("depth", [None, 2])
def test_boosted_trees_equal_scikit_learn(depth):
    x, y, query = regression(rows=150, columns=5, responses=3, queries=20)
    model, train = BT(column_share=1, min_leaf=10, max_depth=depth), training(x, y)
    tuned = [Choice(0, 0.2, 25), Choice(0, 0.1, 7), Choice(0, 0.5, 12)]
    ours, savings = model.forecast(train, query, tuned), model.savings(train, tuned)
    for at, (seen, choice) in enumerate(zip(train.observed, tuned, strict=True)):
        settings = {"n_estimators": choice.steps, "learning_rate": choice.rate, "max_depth": depth}
        oracle = GradientBoostingRegressor(max_leaf_nodes=6, min_samples_leaf=10, **settings).fit(x[seen], y[seen, at])
        np.testing.assert_allclose(ours[:, at], oracle.predict(query), rtol=1e-6)
        np.testing.assert_allclose(savings[at] / savings[at].sum(), oracle.feature_importances_, atol=1e-6)


def test_the_xgboost_engine_agrees():
    x, y, _ = regression(rows=150, columns=5, responses=1)
    train, settings = training(np.round(x), y), {"column_share": 1, "steps": 30, "min_leaf": 10}
    native, library = BT(**settings), BT(engine="xgboost", **settings)
    ours, theirs = native.tune(train), library.tune(train)
    assert ours[0].loss == pytest.approx(theirs[0].loss, rel=0.03)
    on_training_rows = [model.forecast(train, train.x[:-1], ours) for model in (native, library)]
    np.testing.assert_allclose(*on_training_rows, atol=1e-4)


def test_draws_are_uniform_and_blocks_are_runs():
    counts, pool = np.zeros(9), np.empty(9, np.uint32)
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


def test_too_many_rows_are_refused():
    with pytest.raises(ValueError, match="at most"):
        sort_columns(np.zeros((MAX_ROWS + 1, 1)), np.zeros((0, 1)))
