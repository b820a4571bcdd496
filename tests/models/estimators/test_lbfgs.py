"""Limited-memory BFGS, against SciPy's."""

import numpy as np
import pytest
from scipy.optimize import minimize, rosen, rosen_der

from macroml.models.estimators.lbfgs import minimum


def valley(point):
    return rosen(point), rosen_der(point)


def ripples(point):
    heights = point**2 / 50 + np.sin(point)
    return heights.sum(), point / 25 + np.cos(point)


def cone(point):
    heights = np.sqrt(0.01 + point**2)
    return heights.sum(), point / heights


@pytest.mark.parametrize("objective", [valley, ripples, cone])
@pytest.mark.parametrize("scale", [0.1, 3, 100])
def test_it_takes_the_steps_of_scipy(objective, scale):
    """Between them, these surfaces and starts make the line search stretch, turn back and bisect."""
    for start in scale * np.random.default_rng(0).normal(size=(15, 3)):
        oracle = minimize(objective, start, jac=True, method="L-BFGS-B", options={"maxiter": 4, "gtol": 1e-4})
        np.testing.assert_allclose(minimum(objective, start, 4), oracle.x, rtol=1e-5, atol=1e-5)


def test_it_reaches_the_foot_of_a_valley():
    np.testing.assert_allclose(minimum(valley, np.zeros(5), 200), 1, atol=1e-3)
