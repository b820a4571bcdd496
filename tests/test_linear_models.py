import itertools

import numpy as np
import pytest
import sklearn
import statsmodels.api as sm
from sklearn import linear_model
from support import predict, regression, training

from macroml.features.blocks.base import OWN, Column
from macroml.features.selection import partial_t
from macroml.models.adaptive_lasso import AL
from macroml.models.ar import AR
from macroml.models.bagging import Bagging, ols
from macroml.models.elastic_net import EN, Lasso
from macroml.models.factor_model import FM
from macroml.models.fitting.net_solver import NetSolver
from macroml.models.fitting.penalised import Choice
from macroml.models.naive import RW, Mean
from macroml.models.ridge import Ridge, ridge_path
from macroml.models.subset_regression import CSR

TIGHT = {"tol": 1e-12, "max_iter": 1_000_000}


def ols_forecast(x, y, query, candidates):
    seen = np.isfinite(y)
    fits = [(sm.OLS(y[seen], np.column_stack([np.ones(seen.sum()), x[seen][:, c]])).fit(), c) for c in candidates]
    best, columns = min(fits, key=lambda pair: pair[0].bic)
    return best.params[0] + query[:, columns] @ best.params[1:]


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("least", [0, 1])
def test_ar_matches_statsmodels(seed, least):
    x, y, query = regression(columns=6, seed=seed)
    y[:, 0] = np.where(np.isfinite(y[:, 0]), np.random.default_rng(seed + 9).normal(size=len(y)), np.nan)
    ours = predict(AR(min_lags=least), training(x, y, own=6), query)
    for at in range(3):
        expected = ols_forecast(x, y[:, at], query, [list(range(order)) for order in range(least, 7)])
        np.testing.assert_allclose(ours[:, at], expected)


@pytest.mark.parametrize("common", [False, True])
def test_fm_matches_an_exhaustive_search(common):
    x, y, query = regression(columns=12, seed=5)
    y += x[:, [3]] - x[:, [7]]
    columns = [Column(OWN, OWN, lag) for lag in range(3)] + [Column("F", k, lag) for k in range(3) for lag in range(3)]
    sizes = [size for size in itertools.product([1, 2, 3], repeat=3) if not common or size[0] == size[2]]
    candidates = [[*range(p), *(3 + 3 * f + lag for f in range(k) for lag in range(q))] for p, k, q in sizes]
    ours = predict(FM(common_lags=common), training(x, y, columns=columns), query)
    for at in range(3):
        np.testing.assert_allclose(ours[:, at], ols_forecast(x, y[:, at], query, candidates))


def test_ar_survives_repeated_and_constant_columns():
    x, y, query = regression(columns=4)
    x, query = (np.column_stack([a[:, 0], a[:, 0], np.ones(len(a)), a[:, 1:]]) for a in (x, query))
    expected = ols_forecast(x, y[:, 0], query, [[0, 3, 4]])
    np.testing.assert_allclose(predict(AR(min_lags=5), training(x[:, :5], y, own=5), query[:, :5])[:, 0], expected)


def test_naive_models():
    x, y, query = regression()
    np.testing.assert_allclose(predict(RW(), training(x, y, own=1), query)[:, 2], query[:, 0])
    np.testing.assert_allclose(predict(Mean(), training(x, y), query)[0], np.nanmean(y, axis=0))


@pytest.mark.parametrize("columns", [12, 200])
@pytest.mark.parametrize("mixing", [0.05, 0.5, 1.0])
def test_elastic_net_matches_scikit_learn(columns, mixing):
    x, y, query = regression(columns=columns)
    train = training(x, y)
    ours = EN().forecast(train, query, [Choice(mixing, 0.04) for _ in range(3)])
    oracle = linear_model.ElasticNet(alpha=0.04, l1_ratio=mixing, **TIGHT)
    theirs = [
        oracle.fit(train.z[seen], unit[seen]).predict(train.standardise(query))
        for unit, seen in zip(train.unit_y, train.observed, strict=True)
    ]
    np.testing.assert_allclose(ours, train.rescale(np.column_stack(theirs)), atol=1e-6)


def test_cross_validation_matches_elastic_net_cv():
    x, y, _ = regression(columns=30, responses=1)
    train, model = training(x, y), EN(mixing=0.5, penalties=25, depth=0.01, early_stop=False)
    seen, (learning, scoring) = train.observed[0], model.partitions(train, 0)
    folds = [(np.flatnonzero(a[seen]), np.flatnonzero(b[seen])) for a, b in zip(learning, scoring, strict=True)]
    count = "n_alphas" if sklearn.__version__.startswith("1.6.") else "alphas"
    oracle = linear_model.ElasticNetCV(l1_ratio=0.5, eps=0.01, cv=folds, **{count: 25}, **TIGHT)
    oracle.fit(train.z[seen], train.unit_y[0, seen])
    penalties, losses = model.path_losses(train, 0, None)
    np.testing.assert_allclose(penalties[0], oracle.alphas_)
    np.testing.assert_allclose(np.exp(losses[0]), np.average(oracle.mse_path_, 1, scoring.sum(axis=1)), rtol=1e-6)
    assert model.replace(early_stop=True).tune(train)[0].penalty == pytest.approx(oracle.alpha_)


@pytest.mark.parametrize("seed", range(6))
def test_optimality_with_repeated_constant_and_collinear_columns(seed):
    x, y, _ = regression(rows=50, columns=40, responses=1, seed=seed)
    means = np.cumsum(x, axis=1) / np.arange(1, 41)
    near = x[:, :5] + 1e-7 * np.random.default_rng(seed).normal(size=(50, 5))
    train = training(np.column_stack([x, x[:, :5], means, near, np.full(50, 0.1)]), y)
    mixing, rows = np.array([0.01, 0.5, 1.0]), np.repeat(train.observed, 3, axis=0)
    weights = np.ones((3, train.x.shape[1]))
    solver = NetSolver(train.by_column, np.repeat(train.unit_y, 3, axis=0), rows, mixing, weights)
    z = train.z[rows[0]] - train.z[rows[0]].mean(axis=0)
    for penalty in (0.5, 0.05, 1e-4, 0.2):
        solver.solve(np.arange(3), np.full(3, penalty))
        for beta, share in zip(solver.beta, mixing, strict=True):
            slope = z.T @ (train.unit_y[0, rows[0]] - z @ beta) / len(z) - penalty * (1 - share) * beta
            assert np.abs(slope).max() <= penalty * share + 1e-7
            np.testing.assert_allclose(slope[beta != 0], penalty * share * np.sign(beta[beta != 0]), atol=1e-7)


def test_a_warm_start_does_not_move_the_forecast():
    x, y, query = regression(columns=120)
    earlier, train = training(x[:-4], y[:-4]), training(x, y)
    warm, cold = EN().tune(earlier), EN().tune(earlier)
    EN().forecast(earlier, query, warm)
    np.testing.assert_allclose(EN().forecast(train, query, warm), EN().forecast(train, query, cold), atol=1e-7)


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


@pytest.mark.parametrize("first", ["ridge", "lasso"])
@pytest.mark.parametrize("columns", [12, 150])
def test_adaptive_lasso_matches_scikit_learn(first, columns):
    x, y, query = regression(columns=columns, responses=1)
    train, model = training(x, y), AL(weights_from=first)
    (choice,), seen = model.tune(train), train.observed[0]
    z, unit = train.z[seen], train.unit_y[0, seen]
    if first == "ridge":
        scale = np.abs(linear_model.Ridge(choice.first_stage * len(z)).fit(z, unit).coef_)
    else:
        scale = np.abs(linear_model.Lasso(choice.first_stage.penalty, **TIGHT).fit(z, unit).coef_) + len(z) ** -0.5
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


@pytest.mark.parametrize("model", [EN, AL, Lasso])
def test_the_scikit_learn_engine_agrees(model):
    x, y, query = regression(responses=1)
    each = [predict(model(penalties=15, engine=engine), training(x, y), query) for engine in ("native", "sklearn")]
    np.testing.assert_allclose(*each, atol=5e-3)


def test_lasso_by_bic_picks_the_least_bic():
    x, y, _ = regression(columns=25, responses=1)
    train, model = training(x, y), Lasso(tuning="bic", penalties=30)
    z, unit = train.z[train.observed[0]], train.unit_y[0, train.observed[0]]

    def bic(penalty):
        fit = linear_model.Lasso(penalty, **TIGHT).fit(z, unit)
        return len(z) * np.log(np.mean((unit - fit.predict(z)) ** 2)) + (np.abs(fit.coef_) > 1e-12).sum() * np.log(
            len(z)
        )

    assert model.tune(train)[0].penalty == min(model.path_losses(train, 0, None)[0][0], key=bic)


def test_the_holdout_rolls_forward_and_learns_only_from_known_responses():
    x, y, _ = regression(rows=103)
    learning, scoring = Lasso(tuning="holdout", holdout_refit=5).partitions(training(x, y), 2)
    assert [list(np.flatnonzero(block)) for block in scoring] == [list(range(at, at + 5)) for at in range(70, 100, 5)]
    assert [np.flatnonzero(rows).max() for rows in learning] == [at - 3 for at in range(70, 100, 5)]


def test_partial_t_matches_statsmodels():
    x, y, _ = regression(responses=1)
    x, y = x[:-1], y[:-1, 0]
    expected = [abs(sm.OLS(y, sm.add_constant(x[:, [0, 1, at]])).fit().tvalues[-1]) for at in range(2, 12)]
    np.testing.assert_allclose(partial_t(x, x[:, :2], y), [0, 0, *expected], atol=1e-9)


def test_csr_matches_brute_force():
    x, y, query = regression(responses=1)
    t = {at: abs(sm.OLS(y[:-1], sm.add_constant(x[:-1, [0, 1, at]])).fit().tvalues[-1]) for at in range(2, 12)}
    subsets = itertools.combinations(sorted(t, key=t.get)[-6:], 3)
    expected = np.mean([ols_forecast(x, y[:, 0], query, [[0, 1, *subset]]) for subset in subsets], axis=0)
    np.testing.assert_allclose(predict(CSR(pool=6, size=3), training(x, y, own=2), query)[:, 0], expected, rtol=1e-7)


def test_baggings_regression_matches_statsmodels():
    x, y, _ = regression(responses=1)
    x, y = x[:-1], y[:-1, 0]
    oracle = sm.OLS(y, sm.add_constant(x)).fit()
    slopes, t = ols((x - x.mean(axis=0)).T, y - y.mean(), len(y))
    np.testing.assert_allclose([slopes, t], [oracle.params[1:], abs(oracle.tvalues[1:])], rtol=1e-4)


def test_bagging_keeps_all_none_or_too_many():
    x, y, query = regression(rows=200, columns=5, responses=1)
    everything = predict(Bagging(threshold=1e-9, samples=300), training(x, y), query)[:, 0]
    np.testing.assert_allclose(everything, ols_forecast(x, y[:, 0], query, [list(range(5))]), atol=0.05)
    np.testing.assert_allclose(predict(Bagging(threshold=1e9), training(x, y), query), np.nanmean(y), atol=0.05)
    x, y, query = regression(rows=40, columns=600, responses=1)
    crowded = predict(Bagging(threshold=1e-9, samples=20), training(x, y), query)
    assert np.abs(crowded - np.nanmean(y)).max() < 5 * np.nanstd(y)
