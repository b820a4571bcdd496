"""The ARIMA's filter beside plain linear algebra on statsmodels' autocovariances."""

import numpy as np
import pytest
from scipy.linalg import toeplitz
from scipy.signal import lfilter
from statsmodels.tsa.arima_process import arma_acovf, arma_pacf

from macroml.models.arima.kernel import run_filter, stable_polynomial

NONE = np.empty(0)
ROWS = 60


def random_model(random):
    """The autoregression, the moving average and the differences of a quarterly model of any small orders."""
    ar, ma = (
        stable_polynomial(*(random.uniform(-0.9, 0.9, random.integers(most)) for most in (4, 3)), 4) for _ in range(2)
    )
    differences = np.ones(1)
    for factor in [[1, -1]] * random.integers(3) + [[1, 0, 0, 0, -1]] * random.integers(2):
        differences = np.convolve(differences, factor)
    return ar, ma, differences


def test_a_polynomial_has_the_partial_autocorrelations_that_it_was_made_from():
    partials = np.array([0.8, -0.5, 0.3, 0.6])
    polynomial = stable_polynomial(partials, NONE, 1)
    np.testing.assert_allclose(arma_pacf(polynomial, [1], lags=5)[1:], partials)
    seasonal = stable_polynomial(partials, np.array([0.5]), 3)
    np.testing.assert_allclose(seasonal, np.convolve(polynomial, [1, 0, 0, -0.5]))


@pytest.mark.parametrize("gaps", [0, 12])
@pytest.mark.parametrize("seed", range(25))
def test_the_filter_equals_generalised_least_squares(seed, gaps):
    """The series is the summed ARMA plus unknown levels, which are regressors. Gaps fall among the first values too."""
    random = np.random.default_rng(seed)
    ar, ma, differences = random_model(random)
    y = lfilter(ma, np.convolve(ar, differences), random.normal(size=ROWS)) + 3
    y[random.choice(ROWS, gaps, replace=False)] = np.nan
    errors, variances, state, covariance, diffuse = run_filter(y, ar, ma, differences)

    summing = lfilter([1], differences, np.eye(ROWS + 1), axis=0)
    whole = summing @ toeplitz(arma_acovf(ar, ma, ROWS + 1)) @ summing.T
    levels = summing[:, : len(differences) - 1]
    seen = np.flatnonzero(np.isfinite(y))
    unknown = levels.shape[1]
    bordered = np.block([[whole[np.ix_(seen, seen)], levels[seen]], [levels[seen].T, np.zeros((unknown, unknown))]])
    data = np.append(y[seen], np.zeros(unknown))
    with_next = np.append(whole[seen, -1], levels[-1])
    counted = np.isfinite(variances)
    spent = np.isfinite(y) & ~counted
    log_determinant = np.linalg.slogdet(bordered)[1] - 2 * np.linalg.slogdet(levels[:ROWS][spent])[1]

    assert counted.sum() == len(seen) - unknown
    assert np.sum(errors**2 / variances) == pytest.approx(data @ np.linalg.solve(bordered, data), rel=1e-4)
    assert np.log(variances[counted]).sum() == pytest.approx(log_determinant, abs=1e-4)
    weights = np.linalg.solve(bordered, with_next)
    assert state[0] == pytest.approx(weights @ data, rel=1e-4, abs=1e-4)
    assert covariance[0, 0] == pytest.approx(whole[-1, -1] - weights @ with_next, rel=1e-4)
    assert not diffuse.any()


def test_a_root_on_the_unit_circle_gives_no_variances():
    _, variances, *_ = run_filter(np.ones(5), np.array([1.0, -1.0]), np.ones(1), np.ones(1))
    assert np.isnan(variances).all()
