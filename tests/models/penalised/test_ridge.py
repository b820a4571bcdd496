"""Ridge against scikit-learn, and the decompositions that its responses share."""

import numpy as np
import pytest
from sklearn import linear_model
from support import regression, training

from macroml.models.penalised.ridge import Ridge, RidgeDecomposition


@pytest.mark.parametrize("columns", [12, 150])
def test_ridge_matches_scikit_learn(columns):
    x, y, query = regression(columns=columns, responses=1)
    train = training(x, y)
    seen = train.observed[0]
    unit = train.unit_y[0]
    oracle = linear_model.Ridge(0.3 * seen.sum()).fit(train.z[seen], unit[seen])
    expected = train.rescale(oracle.predict(train.standardise(query))[:, None])
    np.testing.assert_allclose(Ridge().forecast(train, query, [0.3]), expected)
    rows = seen & (np.arange(len(x)) % 4 > 0)
    errors, freedom = RidgeDecomposition(train, rows).path(unit, rows, seen & ~rows, np.array([0.3]))
    oracle = linear_model.Ridge(0.3 * rows.sum()).fit(train.z[rows], unit[rows])
    residuals = unit - oracle.predict(train.z)
    assert errors[0] == pytest.approx((residuals[seen & ~rows] ** 2).sum())
    z = train.z[rows] - train.z[rows].mean(axis=0)
    hat = z @ np.linalg.solve(z.T @ z + 0.3 * len(z) * np.eye(columns), z.T)
    assert freedom[0] == pytest.approx(np.trace(hat))


@pytest.mark.parametrize(("columns", "has_gaps"), [(12, True), (150, True), (150, False)])
def test_many_responses_match_scikit_learn(columns, has_gaps):
    x, y, query = regression(columns=columns, responses=10)
    y[0, 3] = np.nan
    y[20:24, 5] = np.nan
    train = training(x, y if has_gaps else np.nan_to_num(y))
    penalties = list(np.geomspace(1e-4, 1e4, 10))

    ours = Ridge().forecast(train, query, penalties)

    theirs = []
    for unit, seen, penalty in zip(train.unit_y, train.observed, penalties, strict=True):
        oracle = linear_model.Ridge(penalty * seen.sum()).fit(train.z[seen], unit[seen])
        theirs.append(oracle.predict(train.standardise(query)))
    np.testing.assert_allclose(ours, train.rescale(np.column_stack(theirs)))


@pytest.mark.parametrize("columns", [12, 150])
def test_a_decomposition_of_more_rows_gives_the_fit_on_fewer(columns):
    x, y, _ = regression(columns=columns, responses=1)
    train = training(x, y)
    unit = train.unit_y[0]
    position = np.arange(len(x))
    scoring = train.observed[0] & (position % 4 == 0)
    decomposed = train.observed[0] & ~scoring
    learning = decomposed & (position < len(x) - 15) & (position != 5)
    decomposition = RidgeDecomposition(train, decomposed)
    assert decomposition.serves(learning)
    assert not decomposition.serves(scoring)

    penalties = np.array([1e4, 0.3, 1e-4])
    errors = decomposition.path(unit, learning, scoring, penalties).squared_error
    for penalty, error in zip(penalties, errors, strict=True):
        oracle = linear_model.Ridge(penalty * learning.sum()).fit(train.z[learning], unit[learning])
        assert error == pytest.approx(((unit - oracle.predict(train.z))[scoring] ** 2).sum(), rel=1e-8)


@pytest.mark.parametrize("tuning", ["blocked", "kfold", "holdout", "bic"])
@pytest.mark.parametrize("columns", [12, 150])
def test_responses_that_share_decompositions_are_tuned_as_each_is_alone(tuning, columns):
    x, y, _ = regression(columns=columns, responses=3)
    y[-9:, 1] = np.nan
    y[-20:, 2] = np.nan
    train = training(x, y)
    model = Ridge(tuning=tuning)
    assert model.tune(train) == [model.tune(train.only([response]))[0] for response in range(3)]
