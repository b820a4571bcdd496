"""The neural network."""

import numpy as np
import pytest
from sklearn.neural_network import MLPRegressor
from support import regression, training

from macroml.features.blocks.base import OWN, Column
from macroml.features.blocks.series import SEASON
from macroml.models.estimators.network import NN, Network


def test_few_lags_still_get_every_seasonal_dummy():
    own_lags = [Column(OWN, OWN, lag) for lag in range(4)]
    dummies = [Column(SEASON, SEASON, month) for month in range(12)]
    train = training(np.eye(16), np.arange(16.0), columns=own_lags + dummies)
    assert [train.columns[at] for at in NN().inputs(train, {"lags": 3})] == own_lags[:3] + dummies


@pytest.mark.filterwarnings("ignore::sklearn.exceptions.ConvergenceWarning")
@pytest.mark.parametrize(("units", "columns"), [(1, 3), (3, 12), (7, 30)])
@pytest.mark.parametrize(("l2", "iterations"), [(0.1, 1), (1.0, 25), (100.0, 100)])
def test_the_network_equals_scikit_learns(units, columns, l2, iterations):
    """Under a weak penalty, rounding errors grow with every iteration. Under the strong one, both stop early."""
    x, y, query = regression(rows=150, columns=columns, responses=1)
    y = np.sin(y[:-1, 0])
    ours = Network(units, l2, iterations, seed=5)
    theirs = MLPRegressor(
        hidden_layer_sizes=units, activation="tanh", solver="lbfgs", alpha=l2, max_iter=iterations, random_state=5
    )
    for network in (ours, theirs):
        network.fit(x[:-1], y)
    np.testing.assert_allclose(ours.predict(query), theirs.predict(query), atol=1e-6)
