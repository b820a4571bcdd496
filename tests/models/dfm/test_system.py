"""The solutions of the factor model against statsmodels' Kalman smoother, and EM against its own likelihood."""

import numpy as np
import pytest
from scipy.signal import lfilter
from scipy.stats import multivariate_normal

from macroml.models.dfm import em, library
from macroml.models.dfm.solutions import AllAtOnce, MonthsFirst, solution
from macroml.models.dfm.system import QUARTER_WEIGHTS, FactorSystem

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning", "ignore::DeprecationWarning")

ROWS = 120
IS_QUARTERLY = np.array([True, False, False, False, True, False])


def ragged_panel(seed):
    """Two factors, with gaps at random, a series that starts late, and nothing in the last six months."""
    random = np.random.default_rng(seed)
    factors = lfilter([1], [1, -0.6], random.normal(size=(ROWS, 2)), axis=0)
    data = factors @ random.normal(size=(2, 6)) + lfilter([1], [1, -0.3], random.normal(size=(ROWS, 6)), axis=0)
    data[:, IS_QUARTERLY] = lfilter(QUARTER_WEIGHTS, 1, data[:, IS_QUARTERLY], axis=0)
    data = (data - data.mean(axis=0)) / data.std(axis=0)
    data[np.ix_(np.arange(ROWS) % 3 != 2, IS_QUARTERLY)] = np.nan
    data[random.random(data.shape) < 0.1] = np.nan
    data[:30, 2] = np.nan
    data[-6:] = np.nan
    return data


@pytest.mark.parametrize("way", [AllAtOnce, MonthsFirst])
@pytest.mark.parametrize(("seed", "lags", "persistent"), [(0, 1, True), (1, 3, True), (2, 2, False)])
def test_means_and_covariances_equal_the_kalman_smoothers(way, seed, lags, persistent):
    data = ragged_panel(seed)
    rows = np.array([ROWS - 1, ROWS - 4, ROWS - 1, ROWS - 2])
    series = np.array([0, 4, 1, 5])
    asked = np.zeros(data.shape, bool)
    asked[rows, series] = True
    system = FactorSystem(data, IS_QUARTERLY, 2, lags, asked)

    model = library._library_model(system, persistent)
    smoothed = model.smooth(model.start_params).get_prediction(information_set="smoothed")
    names = [f"y{each}" for each in series]
    means = [smoothed.predicted_mean[name].iloc[row] for row, name in zip(rows, names, strict=True)]
    deviations = [smoothed.se_mean[name].iloc[row] for row, name in zip(rows, names, strict=True)]

    parameters = library._as_parameters(model, model.start_params, system, persistent)
    mean, covariance = way(system, parameters).gaps(rows, series)
    np.testing.assert_allclose(mean, means, atol=1e-4)
    np.testing.assert_allclose(np.sqrt(covariance.diagonal()), deviations, atol=1e-4)


@pytest.mark.parametrize(("seed", "factors", "rho"), [(0, 1, 0.0), (1, 2, -0.8), (2, 3, 0.999)])
def test_the_two_ways_give_em_the_same_moments(seed, factors, rho):
    data = ragged_panel(seed)
    data[:50, 4] = np.nan
    data[-20:, 0] = np.nan
    system = FactorSystem(data, IS_QUARTERLY, factors, 2)
    parameters = em.starting_values(system, persistent=True)
    parameters.persistence[4] = rho
    whole = AllAtOnce(system, parameters)
    in_turn = MonthsFirst(system, parameters)
    assert in_turn.log_likelihood == pytest.approx(whole.log_likelihood, abs=1e-4)
    np.testing.assert_allclose(in_turn.step_sums(), whole.step_sums(), rtol=1e-6, atol=1e-6)
    np.testing.assert_allclose(in_turn.link_sums(), whole.link_sums(), rtol=1e-6, atol=1e-6)


@pytest.mark.parametrize("emptied", [[], [4], [0, 4]])
def test_the_two_ways_give_the_same_joint_distribution_of_every_gap(emptied):
    data = ragged_panel(6)
    parameters = em.starting_values(FactorSystem(data, IS_QUARTERLY, 2, 2), persistent=True)
    data[:, emptied] = np.nan
    has_period = ~IS_QUARTERLY | (np.arange(ROWS) % 3 == 2)[:, None]
    system = FactorSystem(data, IS_QUARTERLY, 2, 2, asked=np.isnan(data) & has_period)
    whole, in_turn = (way(system, parameters).gaps(*np.nonzero(system.asked)) for way in (AllAtOnce, MonthsFirst))
    np.testing.assert_allclose(in_turn[0], whole[0], atol=1e-6)
    np.testing.assert_allclose(in_turn[1], whole[1], atol=1e-6)


def test_many_quarterly_series_go_after_the_months_unless_one_is_not_stationary():
    few = FactorSystem(ragged_panel(7), IS_QUARTERLY, 2, 2)
    assert isinstance(solution(few, em.starting_values(few, persistent=True)), AllAtOnce)
    many = FactorSystem(np.hstack([ragged_panel(seed) for seed in range(8)]), np.tile(IS_QUARTERLY, 8), 2, 2)
    parameters = em.estimate(many, persistent=True, iterations=2, tolerance=0)
    assert isinstance(solution(many, parameters), MonthsFirst)
    parameters.persistence[0] = 1.0
    assert isinstance(solution(many, parameters), AllAtOnce)


def test_the_likelihood_equals_that_of_the_datas_joint_normal():
    data = ragged_panel(3)[:36, [0, 1, 3]]
    is_quarterly = IS_QUARTERLY[[0, 1, 3]]
    system = FactorSystem(data, is_quarterly, 1, 1)
    parameters = em.starting_values(system, persistent=True)
    root = parameters.transition[0, 0]
    parameters = parameters._replace(first_variance=parameters.shocks[0, 0] / (1 - root**2))

    months = np.arange(-4, len(data))
    apart = np.abs(months[:, None] - months)
    latent = np.kron(parameters.loadings @ parameters.loadings.T, parameters.first_variance * root**apart)
    for series, (rho, noise) in enumerate(zip(parameters.persistence, parameters.noise, strict=True)):
        own = slice(series * len(months), (series + 1) * len(months))
        latent[own, own] += noise * rho**apart / (1 - rho**2)
    rows, columns = np.nonzero(np.isfinite(data))
    sums = np.zeros((len(rows), len(latent)))
    for value, (row, series) in enumerate(zip(rows, columns, strict=True)):
        weights = QUARTER_WEIGHTS if is_quarterly[series] else [1]
        sums[value, series * len(months) + row + 4 - np.arange(len(weights))] = weights
    expected = multivariate_normal(cov=sums @ latent @ sums.T).logpdf(data[rows, columns])
    assert system.solve(parameters).log_likelihood == pytest.approx(expected, abs=1e-3)


@pytest.mark.parametrize("persistent", [True, False])
def test_em_raises_the_likelihood(persistent):
    system = FactorSystem(ragged_panel(4), IS_QUARTERLY, 2, 2)
    fits = [em.estimate(system, persistent=persistent, iterations=steps, tolerance=0) for steps in (0, 1, 5, 25)]
    likelihoods = [system.solve(parameters).log_likelihood for parameters in fits]
    assert (np.diff(likelihoods) > 0).all()


def test_statsmodels_too_leaves_the_loadings_at_their_start():
    system = FactorSystem(ragged_panel(5), IS_QUARTERLY, 2, 1)
    few, many = (library.estimate(system, persistent=True, iterations=steps, tolerance=0) for steps in (1, 10))
    np.testing.assert_allclose(many.loadings, few.loadings, atol=1e-6)
    assert not np.allclose(many.transition, few.transition, atol=1e-3)
