import numpy as np
import pytest
from model_support import TIGHT
from sklearn import linear_model
from support import regression, training

from macroml.models.penalised.elastic_net import AL


@pytest.mark.parametrize("first", ["ridge", "lasso"])
@pytest.mark.parametrize("columns", [12, 150])
def test_adaptive_lasso_matches_scikit_learn(first, columns):
    x, y, query = regression(columns=columns, responses=1)
    train, model = training(x, y), AL(weights_from=first)
    (choice,), seen = model.tune(train), train.observed[0]
    z, unit = train.z[seen], train.unit_y[0, seen]
    if first == "ridge":
        scale = np.abs(linear_model.Ridge(choice.pilot * len(z)).fit(z, unit).coef_)
    else:
        scale = np.abs(linear_model.Lasso(choice.pilot.penalty, **TIGHT).fit(z, unit).coef_) + len(z) ** -0.5
    theirs = linear_model.Lasso(choice.penalty, **TIGHT).fit(z * scale, unit).predict(train.standardise(query) * scale)
    np.testing.assert_allclose(model.forecast(train, query, [choice]), train.rescale(theirs[:, None]), atol=1e-6)


def test_adaptive_weights_never_see_their_own_fold():
    x, y, _ = regression(responses=1)
    train = training(x, y)
    learning, scoring = AL().partitions(train, 0)
    shuffled = y.copy()
    shuffled[scoring[0]] = y[scoring[0]][::-1]
    weights = [AL().weights(t, [0], learning[:1], [0.1]) for t in (train, training(x, shuffled))]
    np.testing.assert_allclose(*weights)
