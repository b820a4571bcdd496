"""Boosted trees, against scikit-learn and xgboost."""

import numpy as np
import pytest
from sklearn.ensemble import GradientBoostingRegressor
from support import regression, training

from macroml.models.base.stagewise import Choice
from macroml.models.trees.boosted_trees import BT


@pytest.mark.parametrize("depth", [None, 2])
def test_boosted_trees_equal_scikit_learn(depth):
    x, y, query = regression(rows=150, columns=5, responses=3, queries=20)
    model = BT(column_share=1, min_leaf=10, max_depth=depth, splits="exact")
    train = training(x, y)
    tuned = [Choice(0, 0.2, 25), Choice(0, 0.1, 7), Choice(0, 0.5, 12)]
    ours = model.forecast(train, query, tuned)
    savings = model.savings(train, tuned)
    for at, (seen, choice) in enumerate(zip(train.observed, tuned, strict=True)):
        settings = {"n_estimators": choice.steps, "learning_rate": choice.rate, "max_depth": depth}
        oracle = GradientBoostingRegressor(max_leaf_nodes=6, min_samples_leaf=10, **settings).fit(x[seen], y[seen, at])
        np.testing.assert_allclose(ours[:, at], oracle.predict(query), rtol=1e-6)
        np.testing.assert_allclose(savings[at] / savings[at].sum(), oracle.feature_importances_, atol=1e-6)


def test_the_xgboost_engine_agrees():
    x, y, _ = regression(rows=150, columns=5, responses=1)
    train = training(np.round(x), y)
    settings = {"column_share": 1, "steps": 30, "min_leaf": 10}
    native = BT(splits="exact", **settings)
    library = BT(engine="xgboost", **settings)
    ours = native.tune(train)
    theirs = library.tune(train)
    assert ours[0].loss == pytest.approx(theirs[0].loss, rel=0.03)
    on_training_rows = [model.forecast(train, train.x[:-1], ours) for model in (native, library)]
    np.testing.assert_allclose(*on_training_rows, atol=1e-4)
