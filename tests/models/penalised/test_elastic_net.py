"""The elastic net and the adaptive lasso, against scikit-learn and the conditions for a minimum."""

import numpy as np
import pytest
from model_support import TIGHT
from sklearn import linear_model
from support import regression, training

from macroml.models.penalised.elastic_net import AL, EN
from macroml.models.penalised.solver import NarrowSolver, WideSolver
from macroml.models.penalised.tuning import PenaltyChoice


@pytest.mark.parametrize("columns", [12, 210])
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


@pytest.mark.parametrize("first", ["ridge", "lasso"])
@pytest.mark.parametrize("columns", [12, 150])
def test_adaptive_lasso_matches_scikit_learn(first, columns):
    x, y, query = regression(columns=columns, responses=1)
    train = training(x, y)
    model = AL(weights_from=first)
    (choice,) = model.tune(train)
    seen = train.observed[0]
    z = train.z[seen]
    unit = train.unit_y[0, seen]
    if first == "ridge":
        scale = np.abs(linear_model.Ridge(choice.pilot * len(z)).fit(z, unit).coef_)
    else:
        scale = np.abs(linear_model.Lasso(choice.pilot.penalty, **TIGHT).fit(z, unit).coef_) + len(z) ** -0.5
    oracle = linear_model.Lasso(choice.penalty, **TIGHT).fit(z * scale, unit)
    theirs = oracle.predict(train.standardise(query) * scale)
    np.testing.assert_allclose(model.forecast(train, query, [choice]), train.rescale(theirs[:, None]), atol=1e-6)


def test_adaptive_weights_never_see_their_own_fold():
    x, y, _ = regression(responses=1)
    train = training(x, y)
    learning, scoring = AL().partitions(train, 0)
    shuffled = y.copy()
    shuffled[scoring[0]] = y[scoring[0]][::-1]
    weights = [AL().weights(t, [0], learning[:1], [0.1]) for t in (train, training(x, shuffled))]
    np.testing.assert_allclose(*weights)


@pytest.mark.parametrize("solver_class", [NarrowSolver, WideSolver])
@pytest.mark.parametrize("seed", range(6))
def test_optimality_with_repeated_constant_and_collinear_columns(seed, solver_class):
    x, y, _ = regression(rows=50, columns=40, responses=1, seed=seed)
    means = np.cumsum(x, axis=1) / np.arange(1, 41)
    near = x[:, :5] + 1e-7 * np.random.default_rng(seed).normal(size=(50, 5))
    train = training(np.column_stack([x, x[:, :5], means, near, np.full(50, 0.1)]), y)
    mixing = np.array([0.01, 0.5, 1.0])
    rows = np.repeat(train.observed, 3, axis=0)
    weights = np.ones((3, train.x.shape[1]))
    solver = solver_class(train, np.zeros(3, int), rows, mixing, weights)
    z = train.z[rows[0]] - train.z[rows[0]].mean(axis=0)
    for penalty in (0.5, 0.05, 1e-4, 0.2):
        solver.solve([0, 1, 2], np.full(3, penalty))
        for beta, share in zip(solver.beta, mixing, strict=True):
            residuals = train.unit_y[0, rows[0]] - z @ beta
            slope = z.T @ residuals / len(z) - penalty * (1 - share) * beta
            assert np.abs(slope).max() <= penalty * share + 1e-7
            np.testing.assert_allclose(slope[beta != 0], penalty * share * np.sign(beta[beta != 0]), atol=1e-7)


@pytest.mark.parametrize("solver_class", [NarrowSolver, WideSolver])
def test_the_lasso_gives_a_slope_to_only_one_copy_of_a_column(solver_class):
    x, y, _ = regression(rows=80, columns=20, responses=1)
    train = training(np.hstack([x, x]), y)
    solver = solver_class(train, np.zeros(1, int), train.observed, np.ones(1), np.ones((1, 40)))
    for penalty in (0.3, 0.05, 0.001):
        solver.solve([0], np.array([penalty]))
        has_slope = solver.beta[0] != 0
        assert has_slope.any()
        assert not (has_slope[:20] & has_slope[20:]).any()


def test_a_violation_too_small_for_single_precision_still_gets_its_slope():
    x, y, _ = regression(rows=50, columns=40, responses=1)
    train = training(x, y)
    solver = WideSolver(train, np.zeros(1, int), train.observed, np.ones(1), np.ones((1, 40)))
    entry = solver.entry_penalties()
    solver.solve([0], entry - 0.9e-8)
    assert np.count_nonzero(solver.beta) == 0
    solver.solve([0], entry - 1.1e-8)
    assert np.count_nonzero(solver.beta) == 1
