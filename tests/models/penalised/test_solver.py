import numpy as np
import pytest
from support import regression, training

from macroml.models.penalised.solver import NetSolver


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


def test_a_violation_too_small_for_single_precision_still_gets_its_slope():
    x, y, _ = regression(rows=50, columns=40, responses=1)
    train = training(x, y)
    solver = NetSolver(train.by_column, train.unit_y, train.observed, np.ones(1), np.ones((1, 40)))
    entry = solver.entry_penalties()
    solver.solve(np.arange(1), entry - 0.9e-8)
    assert np.count_nonzero(solver.beta) == 0
    solver.solve(np.arange(1), entry - 1.1e-8)
    assert np.count_nonzero(solver.beta) == 1
