"""The models' contributions, against shap."""

import numpy as np
import pytest
import shap
from sklearn.ensemble import GradientBoostingRegressor
from sklearn.linear_model import LinearRegression
from sklearn.tree import DecisionTreeRegressor
from support import regression, training

from macroml.models.base.stagewise import Choice
from macroml.models.ols.autoregressions import AR
from macroml.models.trees.boosted_trees import BT
from macroml.models.trees.random_forest import RF


def test_linear_contributions_equal_shap():
    x, y, query = regression(columns=4, responses=1, queries=1)
    ours = AR(min_lags=4).contributions(training(x, y, own=4), query, [None])
    masker = shap.maskers.Independent(x[:-1], max_samples=len(x))
    oracle = shap.LinearExplainer(LinearRegression().fit(x[:-1], y[:-1, 0]), masker)
    np.testing.assert_allclose(ours, oracle.shap_values(query), atol=1e-9)


@pytest.mark.parametrize(
    ("model", "oracle"),
    [
        (RF(trees=1, column_share=1, bootstrap=False, min_leaf=9), DecisionTreeRegressor(min_samples_leaf=9)),
        (
            BT(column_share=1, min_leaf=9),
            GradientBoostingRegressor(n_estimators=7, max_leaf_nodes=6, max_depth=None, min_samples_leaf=9),
        ),
    ],
    ids=["RF", "BT"],
)
def test_tree_contributions_equal_shap(model, oracle):
    x, y, query = regression(rows=200, columns=5, responses=1, queries=1)
    ours = model.replace(splits="exact").contributions(training(x, y), query, [Choice(0, 0.1, 7)])
    explainer = shap.TreeExplainer(oracle.fit(x[:-1], y[:-1, 0]))
    np.testing.assert_allclose(ours, explainer.shap_values(query, approximate=True), atol=1e-6)
