import numpy as np
import pytest
from model_support import TIGHT
from sklearn import linear_model
from support import regression, training

from macroml.models.penalised.elastic_net import EN
from macroml.models.penalised.tuning import PenaltyChoice


@pytest.mark.parametrize("columns", [12, 200])
@pytest.mark.parametrize("mixing", [0.05, 0.5, 1.0])
def test_elastic_net_matches_scikit_learn(columns, mixing):
    x, y, query = regression(columns=columns)
    train = training(x, y)
    ours = EN().forecast(train, query, [PenaltyChoice(mixing, 0.04) for _ in range(3)])
    oracle = linear_model.ElasticNet(alpha=0.04, l1_ratio=mixing, **TIGHT)
    theirs = [
        oracle.fit(train.z[seen], unit[seen]).predict(train.standardise(query))
        for unit, seen in zip(train.unit_y, train.observed, strict=True)
    ]
    np.testing.assert_allclose(ours, train.rescale(np.column_stack(theirs)), atol=1e-6)
