import numpy as np
import pytest
from sklearn import linear_model
from support import regression, training

from macroml.models.ridge import Ridge, ridge_path


@pytest.mark.parametrize("columns", [12, 150])
def test_ridge_matches_scikit_learn(columns):
    x, y, query = regression(columns=columns, responses=1)
    train = training(x, y)
    seen, unit = train.observed[0], train.unit_y[0]
    oracle = linear_model.Ridge(0.3 * seen.sum()).fit(train.z[seen], unit[seen])
    expected = train.rescale(oracle.predict(train.standardise(query))[:, None])
    np.testing.assert_allclose(Ridge().forecast(train, query, [0.3]), expected)
    rows = seen & (np.arange(len(x)) % 4 > 0)
    errors, freedom = ridge_path(train, 0, rows, seen & ~rows, np.array([0.3]))
    oracle = linear_model.Ridge(0.3 * rows.sum()).fit(train.z[rows], unit[rows])
    assert errors[0] == pytest.approx(((unit - oracle.predict(train.z))[seen & ~rows] ** 2).sum())
    z = train.z[rows] - train.z[rows].mean(axis=0)
    assert freedom[0] == pytest.approx(np.trace(z @ np.linalg.solve(z.T @ z + 0.3 * len(z) * np.eye(columns), z.T)))
