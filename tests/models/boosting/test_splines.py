import numpy as np
from model_support import dense
from scipy.interpolate import BSpline

from macroml.models.boosting.splines import spline_basis


def test_the_spline_basis_matches_scipy_and_goes_on_in_a_line():
    values = np.concatenate([np.linspace(2, 9, 50), [1, 11]])
    first, basis = spline_basis(values[None], np.arange(52) < 50, 20)
    splines = BSpline(2 + np.arange(-3, 25) / 3, np.eye(24), 3)
    edge = np.clip(values, 2, 9)
    np.testing.assert_allclose(
        dense(first[0], basis[0]), splines(edge) + (values - edge)[:, None] * splines(edge, 1), atol=1e-9
    )
