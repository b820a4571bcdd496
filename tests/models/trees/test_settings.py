"""What holds for both forests and boosted trees."""

import numpy as np
import pytest
from support import predict, regression, training

from macroml.models.base.stagewise import Choice
from macroml.models.trees.boosted_trees import BT
from macroml.models.trees.nodes import MAX_ROWS, sort_columns
from macroml.models.trees.random_forest import RF


@pytest.mark.parametrize("model", [RF(trees=40), BT(steps=20)])
@pytest.mark.parametrize("splits", ["exact", "screened"])
def test_a_forecast_ignores_the_other_responses_and_queries(model, splits):
    model = model.replace(splits=splits)
    x, y, query = regression(columns=200, responses=21)
    together = predict(model, training(x, y), query)
    for at in (0, 20):
        alone = predict(model, training(x, y).only([at]), query[2:3])
        np.testing.assert_allclose(alone[0, 0], together[2, at], rtol=1e-12)


@pytest.mark.parametrize("model", [RF(trees=10), BT(steps=10)])
@pytest.mark.parametrize("splits", ["exact", "screened"])
def test_constant_and_rescaled_data(model, splits):
    model = model.replace(splits=splits)
    x, y, query = regression(responses=1)
    np.testing.assert_allclose(predict(model, training(x, 0 * y + 2.5), query), 2.5)
    np.testing.assert_allclose(predict(model, training(0 * x, y), query), np.nanmean(y), atol=0.2)
    usual = predict(model, training(x, y), query)
    np.testing.assert_allclose(predict(model, training(x, y * 2.0**-60), query), usual * 2.0**-60)


def test_too_many_rows_are_refused():
    with pytest.raises(ValueError, match="at most"):
        sort_columns(np.zeros((MAX_ROWS + 1, 1)), np.zeros((0, 1)))


@pytest.mark.parametrize(
    "model",
    [
        RF(trees=5),
        RF(trees=5, splits="exact"),
        RF(trees=2, engine="sklearn"),
        BT(),
        BT(engine="xgboost"),
    ],
)
def test_the_most_columns_act_as_a_smaller_share(model):
    x, y, query = regression(columns=60, responses=1)
    train = training(x, y)

    def forecast(**keys):
        return model.replace(**keys).forecast(train, query, [Choice(0, 0.3, 4)])

    np.testing.assert_array_equal(forecast(max_columns=6), forecast(column_share=0.1))
    np.testing.assert_array_equal(forecast(max_columns=40), forecast())
