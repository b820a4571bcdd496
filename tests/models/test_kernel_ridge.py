"""Kernel ridge, against scikit-learn's, and as a new model among the rest."""

import numpy as np
import pytest
from sklearn.kernel_ridge import KernelRidge
from support import regression, small_spec, training, write_data

import macroml
from macroml.models.kernel_ridge import KRR, Choice


def oracle(train, response, rows, choice, query):
    y = train.y[rows, response]
    model = KernelRidge(alpha=choice.penalty, kernel="rbf", gamma=choice.gamma / train.x.shape[1])
    return y.mean() + model.fit(train.z[rows], y - y.mean()).predict(train.standardise(query))


def test_forecasts_equal_scikit_learns():
    x, y, query = regression()
    train = training(x, y)
    choices = [Choice(0.05, 0.1), Choice(0.25, 3), Choice(1, 30)]
    expected = [oracle(train, at, train.observed[at], choice, query) for at, choice in enumerate(choices)]
    np.testing.assert_allclose(KRR().forecast(train, query, choices), np.transpose(expected), atol=1e-9)


@pytest.mark.parametrize("tuning", ["blocked", "kfold", "holdout"])
def test_tuning_picks_what_refitting_on_each_split_would(tuning):
    x, y, _ = regression(columns=3)
    y[:, 1] += 3 * np.sin(2 * x[:, 0])
    y[:, 2] += 20 * np.random.default_rng(1).normal(size=len(y))
    train = training(x, y)
    model = KRR(tuning=tuning)
    grid = [Choice(gamma, penalty) for gamma in model.gammas for penalty in model.lambdas]

    def loss(response, choice):
        splits = zip(*model.partitions(train, response), strict=True)
        errors = [y[out, response] - oracle(train, response, rows, choice, x[out]) for rows, out in splits]
        return np.sum(np.concatenate(errors) ** 2)

    expected = [min(grid, key=lambda choice: loss(response, choice)) for response in range(3)]
    assert model.tune(train) == expected
    assert len(set(expected)) > 1


def test_it_is_planned_run_on_dask_and_given_bands(frame):
    write_data(frame)
    spec = small_spec(models=["Mean", "KRR"], features="X", lags=1, horizons=[1])
    assert macroml.plan(spec).models["fits"]["KRR"] == 24
    assert macroml.run(spec, backend="dask", jobs=1).table()["relative_rmse"].iloc[1] < 0.9
    ahead = macroml.forecast(spec, jobs=1).iloc[1]
    assert ahead["lower_90"] < ahead["forecast"] < ahead["upper_90"]
