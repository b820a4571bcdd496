"""The moving average rotation."""

import numpy as np
from samples import block
from sklearn.linear_model import Ridge


def test_ridge_on_marx_sums_is_the_fused_ridge(frame):
    x, sums = (
        block(frame, "X")[["U", "A"]].to_numpy(),
        block(frame, "MARX")[["U", "A"]].to_numpy() * np.tile([1, 2, 3, 4], 2),
    )
    y = np.random.default_rng(0).normal(size=len(x))
    differences = np.kron(np.eye(2), np.eye(4) - np.eye(4, k=1))  # βp − βp+1, with zero after the last lag
    fused = np.linalg.solve(x.T @ x + 3 * differences.T @ differences, x.T @ y)
    np.testing.assert_allclose(Ridge(3, fit_intercept=False).fit(sums, y).predict(sums), x @ fused, atol=1e-10)
