"""The BVAR's posterior, against covbayesvar and known densities."""

import numpy as np
import pytest
import statsmodels.api as sm
from model_support import ROWS, SHOCK_ROW, covbayesvar_posterior, noise, var_levels
from scipy import stats

from macroml.models.bvar.hyperparameters import Hyperparameters
from macroml.models.bvar.posterior import ConjugateVAR, _inverse_wishart_roots, draw_parameters

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning", "ignore::DeprecationWarning")


@pytest.mark.parametrize("pandemic", [1000, 110])
def test_the_bvars_likelihood_equals_covbayesvar(pandemic):
    levels = var_levels(120)[0]
    system = ConjugateVAR(levels, np.ones(3, bool), 3, np.ones(120, bool), np.arange(120) - pandemic)
    hyper = Hyperparameters(0.3, 0.7, 1.5, 4, 9, 3, 0.6)
    density, coefficients = covbayesvar_posterior(system, levels, hyper)
    assert system.posterior(hyper).log_likelihood == pytest.approx(density, abs=1e-4)
    np.testing.assert_allclose(system.posterior(hyper).coefficients, coefficients, atol=1e-6)


@pytest.mark.skipif(not hasattr(stats, "matrix_t"), reason="the oracle needs scipy 1.17")
def test_with_a_stationary_series_it_is_a_ratio_of_matrix_t_densities():
    """The package keeps such a series in the dummies' regressors, and so is no oracle here."""
    levels = var_levels(40)[0]
    walks = np.array([True, False, True])
    system = ConjugateVAR(levels, walks, 1, np.ones(40, bool), np.full(40, -1))
    start = levels[0]
    y = np.vstack([np.diag(start * walks) / 0.7, start / 1.5, levels[1:]])
    constant = [0, 0, 0, 1 / 1.5, *np.ones(39)]
    lags = np.vstack([y[:4], levels[:-1]])
    x = np.column_stack([constant, lags])
    prior_variances = np.append(1e7, 0.3**2 / system.psi)
    spread = np.eye(43) + x * prior_variances @ x.T
    gaps = y - lags * walks
    whole, dummies = (
        stats.matrix_t.logpdf(gaps[:n], row_spread=spread[:n, :n], col_spread=np.diag(system.psi), df=3)
        for n in (43, 4)
    )
    assert system.posterior(Hyperparameters(0.3, 0.7, 1.5)).log_likelihood == pytest.approx(whole - dummies, abs=1e-4)


def test_the_bvar_recovers_its_coefficients_and_a_burst_of_shocks():
    levels, slopes = var_levels(2000)
    levels[-3:] += 30 * noise(3, 3, seed=5)
    system = ConjugateVAR(levels, np.array([True, False, True]), 1, np.ones(2000, bool), np.arange(2000) - 1997)
    hyper = system.mode()
    posterior = system.posterior(hyper)
    np.testing.assert_allclose(posterior.coefficients[1:].T, slopes, atol=0.05)
    assert min(hyper[3:6]) > 8
    draws, roots = draw_parameters(posterior, 2000, np.random.default_rng(0))
    np.testing.assert_allclose((roots @ roots.transpose(0, 2, 1)).mean(axis=0), np.eye(3), atol=0.1)
    fit = sm.OLS(levels[1:-3, 0], sm.add_constant(levels[:-4])).fit()
    np.testing.assert_allclose(draws[:, 1:, 0].std(axis=0), fit.bse[1:], rtol=0.12)


def test_the_bvars_likelihood_equals_covbayesvar_under_stress(panel):
    levels = 100 + panel.cumsum(axis=0)
    since_shock = np.arange(ROWS) - SHOCK_ROW
    system = ConjugateVAR(levels, np.ones(4, bool), 2, np.ones(ROWS, bool), since_shock)
    hyper = Hyperparameters(0.3, 0.7, 1.5, 4, 20, 6, 0.6)
    density, coefficients = covbayesvar_posterior(system, levels, hyper)
    posterior = system.posterior(hyper)
    assert posterior.log_likelihood == pytest.approx(density, abs=1e-2)
    np.testing.assert_allclose(posterior.coefficients, coefficients, atol=1e-4)


def test_the_draws_of_the_covariance_are_scipys():
    shocks = np.random.default_rng(0).normal(size=(50, 4))
    scatter = shocks.T @ shocks
    roots = _inverse_wishart_roots(60, scatter, 5, np.random.default_rng(1))
    expected = stats.invwishart.rvs(60, scatter, 5, np.random.default_rng(1))
    np.testing.assert_allclose(roots, np.linalg.cholesky(expected), atol=1e-12)
