"""The choice of a penalty, against scikit-learn."""

import numpy as np
import pytest
import sklearn
from model_support import TIGHT
from sklearn import linear_model
from support import predict, regression, training

from macroml.models.penalised.elastic_net import AL, EN, Lasso


@pytest.mark.parametrize("columns", [30, 210])
def test_cross_validation_matches_elastic_net_cv(columns):
    x, y, _ = regression(columns=columns, responses=1)
    train = training(x, y)
    model = EN(mixing=0.5, penalties=25, depth=0.01, early_stop=False)
    seen = train.observed[0]
    (learning, scoring) = model.partitions(train, 0)
    folds = [(np.flatnonzero(a[seen]), np.flatnonzero(b[seen])) for a, b in zip(learning, scoring, strict=True)]
    count = "n_alphas" if sklearn.__version__.startswith("1.6.") else "alphas"
    oracle = linear_model.ElasticNetCV(l1_ratio=0.5, eps=0.01, cv=folds, **{count: 25}, **TIGHT)
    oracle.fit(train.z[seen], train.unit_y[0, seen])
    penalties, losses = model.penalty_paths(train, 0, None)
    np.testing.assert_allclose(penalties[0], oracle.alphas_)
    np.testing.assert_allclose(np.exp(losses[0]), np.average(oracle.mse_path_, 1, scoring.sum(axis=1)), rtol=1e-6)
    assert model.replace(early_stop=True).tune(train)[0].penalty == pytest.approx(oracle.alpha_)


@pytest.mark.parametrize(
    ("keys", "length"), [({}, 20), ({"tuning": "kfold"}, 100), ({"tuning": "bic"}, 100), ({"penalties": 7}, 7)]
)
def test_only_blocked_folds_have_a_short_path_by_default(keys, length):
    x, y, _ = regression(responses=1)
    paths = Lasso(**keys).penalty_paths(training(x, y), 0, None)
    assert paths.penalties.shape == (1, length)


@pytest.mark.parametrize("columns", [120, 210])
def test_a_warm_start_does_not_move_the_forecast(columns):
    x, y, query = regression(columns=columns)
    earlier = training(x[:-4], y[:-4])
    train = training(x, y)
    warm = EN().tune(earlier)
    cold = EN().tune(earlier)
    EN().forecast(earlier, query, warm)
    np.testing.assert_allclose(EN().forecast(train, query, warm), EN().forecast(train, query, cold), atol=1e-7)


@pytest.mark.parametrize("model", [EN, AL, Lasso])
def test_the_scikit_learn_engine_agrees(model):
    x, y, query = regression(responses=1)
    each = [predict(model(penalties=15, engine=engine), training(x, y), query) for engine in ("native", "sklearn")]
    np.testing.assert_allclose(*each, atol=5e-3)


def test_lasso_by_bic_picks_the_least_bic():
    x, y, _ = regression(columns=25, responses=1)
    train = training(x, y)
    model = Lasso(tuning="bic", penalties=30)
    z = train.z[train.observed[0]]
    unit = train.unit_y[0, train.observed[0]]

    def bic(penalty):
        fit = linear_model.Lasso(penalty, **TIGHT).fit(z, unit)
        mean_squared_error = np.mean((unit - fit.predict(z)) ** 2)
        slopes = (np.abs(fit.coef_) > 1e-12).sum()
        return len(z) * np.log(mean_squared_error) + slopes * np.log(len(z))

    penalties, _ = model.penalty_paths(train, 0, None)
    assert model.tune(train)[0].penalty == min(penalties[0], key=bic)
