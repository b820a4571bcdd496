"""The estimate of a dynamic factor model, by EM from principal components.

If each e is an AR(1), the loadings stay at their start, and EM finds the rest. Bańbura and Modugno's (2014) steps,
which statsmodels follows, do the same: they make e a state, and their update then returns the loadings as they were
(Opschoor and van Dijk 2023). It also forecasts better, since the likelihood would give a whole factor to any few series
that nearly repeat one another. If each e is white noise, EM moves the loadings too.
"""

import numpy as np
import pandas as pd

from macroml.arrays import Array, moments
from macroml.data.panel import MONTHS_IN
from macroml.models.dfm.solutions import Solution, solution
from macroml.models.dfm.system import (
    LARGEST_PERSISTENCE,
    QUARTER_WEIGHTS,
    FactorParameters,
    FactorSystem,
    Links,
    residual_weights,
)

_FIRST_VARIANCE = 1.0  # of the factors in the first periods; the starting factors have it throughout
_LEAST_NOISE = 1e-6  # for a series that the factors fit exactly
_STARTING_PERSISTENCE = np.linspace(-0.9, 0.99, 190)
_RIDGE = 1e-8  # added to a sum of squares, for factors that repeat one another


def _solved(squares: Array, products: Array) -> Array:
    """The coefficients of a regression, from its sums of squares and of products."""
    return np.linalg.solve(squares + _RIDGE * np.eye(squares.shape[-1]), products)


def _principal_components(system: FactorSystem) -> Array:
    """The components of the finest series, with variance one, by period and factor. Gaps are interpolated.

    Each is the first component of what the earlier ones leave, standardised anew. That is also statsmodels' start.
    """
    finest = pd.DataFrame(system.data[:, ~system.is_quarterly])
    left = finest.interpolate(limit_direction="both").to_numpy()
    components = []
    for _ in range(system.factors):
        centre, deviation = moments(left)
        standardised = (left - centre) / deviation
        weights = np.linalg.eigh(standardised.T @ standardised).eigenvectors[:, -1]
        component = standardised @ weights
        left = standardised - np.outer(component, weights)
        components.append(component)
    by_period = np.column_stack(components)
    return by_period / moments(by_period)[1]


def _factor_var(sums: Array, count: int, factors: int) -> tuple[Array, Array]:
    """The factors' transition and the covariance of their shocks, from the moments of f(t), f(t − 1) and so on."""
    products = sums[factors:, :factors]
    transition = _solved(sums[factors:, factors:], products).T
    shocks = (sums[:factors, :factors] - transition @ products) / count
    return transition, (shocks + shocks.T) / 2 + _RIDGE * np.eye(factors)


def _autocovariance(values: Array, lag: int) -> float:
    """The mean product of values that are this far apart, or zero if no two are."""
    products = values[lag:] * values[: len(values) - lag]
    return float(np.nansum(products) / max(np.isfinite(products).sum(), 1))


def _starting_ar1(residuals: Array, weights: Array, apart: int, candidates: Array) -> tuple[float, float]:
    """The ρ and the variance of ε that match the residuals' variance and their autocorrelation at `apart` periods.

    Each residual is a sum of successive e with these weights, and ρ is one of the candidates.
    """
    months = np.arange(len(weights))
    distances = months[:, None] - months
    powers = candidates[:, None, None]
    variances = weights @ powers ** np.abs(distances) @ weights
    covariances = weights @ powers ** np.abs(distances + apart) @ weights

    variance = max(_autocovariance(residuals, 0), _LEAST_NOISE)
    correlation = _autocovariance(residuals, apart) / variance
    best = np.abs(covariances / variances - correlation).argmin()
    persistence = candidates[best]
    return persistence, variance / variances[best] * (1 - persistence**2)


def _weighted_sums_of_lags(columns: Array, weights: Array) -> Array:
    """Each column's sum over its lags 0, 1 and so on, with these weights. Values before its start count as zero."""
    return np.column_stack([np.convolve(column, weights)[: len(column)] for column in columns.T])


def starting_values(system: FactorSystem, persistent: bool) -> FactorParameters:
    """Regressions on the principal components."""
    components = _principal_components(system)
    candidates = _STARTING_PERSISTENCE if persistent else np.zeros(1)
    loadings = np.empty((len(system.is_quarterly), system.factors))
    persistence = np.empty(len(loadings))
    noise = np.empty(len(loadings))
    for series, values in enumerate(system.data.T):
        weights, apart = (QUARTER_WEIGHTS, MONTHS_IN["Q"]) if system.is_quarterly[series] else (np.ones(1), 1)
        regressors = _weighted_sums_of_lags(components, weights)
        is_observed = np.isfinite(values)
        observed = regressors[is_observed]
        loadings[series] = _solved(observed.T @ observed, observed.T @ values[is_observed])
        residuals = values - regressors @ loadings[series]
        persistence[series], noise[series] = _starting_ar1(residuals, weights, apart, candidates)

    lagged = pd.DataFrame(components).shift(list(range(system.lags + 1))).fillna(0).to_numpy()
    transition, shocks = _factor_var(lagged.T @ lagged, len(lagged), system.factors)
    return FactorParameters(
        loadings=loadings,
        persistence=persistence,
        noise=np.maximum(noise, _LEAST_NOISE),
        transition=transition,
        shocks=shocks,
        first_variance=_FIRST_VARIANCE,
    )


def _by_series(links: Links, by_kind: Array) -> Array:
    """The sums over each series' kinds of links, which are next to each other."""
    first_kinds = np.flatnonzero(np.diff(links.series, prepend=-1))
    return np.add.reduceat(by_kind, first_kinds, axis=0)


def _persistence(links: Links, sums: Array, loadings: Array) -> Array:
    """Each series' ρ, from a regression of e on its lag where two values are next to each other."""
    residual = residual_weights(loadings)[links.series]
    size = residual.shape[1]
    products = np.einsum("ka,kab,kb->k", residual, sums[:, :size, size:], residual)
    squares = np.einsum("ka,kab,kb->k", residual, sums[:, size:, size:], residual)
    is_adjacent = links.apart == 1
    slopes = _by_series(links, products * is_adjacent) / (_by_series(links, squares * is_adjacent) + _RIDGE)
    return np.clip(slopes, -LARGEST_PERSISTENCE, LARGEST_PERSISTENCE)


def _whitened_sums(links: Links, sums: Array, persistence: Array) -> Array:
    """By series, the moments of x and f once each has lost ρᵏ times its earlier value, and has noise like ε."""
    size = sums.shape[1] // 2
    carried = links.carried(persistence)[:, None, None]
    now = sums[:, :size, :size]
    across = sums[:, :size, size:] + sums[:, size:, :size]
    earlier = sums[:, size:, size:]
    differenced = now - carried * across + carried**2 * earlier
    return _by_series(links, differenced / links.variance_ratios(persistence)[:, None, None])


def _improved(posterior: Solution, persistent: bool) -> FactorParameters:
    """One step of EM: regressions on the moments that the unknowns have under the present parameters."""
    system = posterior.system
    parameters = posterior.parameters
    transition, shocks = _factor_var(posterior.step_sums(), len(system.factor_steps.kinds), system.factors)

    links = system.links
    link_sums = posterior.link_sums()
    if persistent:
        loadings = parameters.loadings
        persistence = _persistence(links, link_sums, loadings)
        whitened = _whitened_sums(links, link_sums, persistence)
    else:
        persistence = parameters.persistence
        whitened = _whitened_sums(links, link_sums, persistence)
        loadings = _solved(whitened[:, 1:, 1:], whitened[:, 1:, :1])[:, :, 0]

    residual = residual_weights(loadings)
    unexplained = np.einsum("ka,kab,kb->k", residual, whitened, residual)
    noise = unexplained / _by_series(links, links.equations.counts)
    return FactorParameters(loadings, persistence, np.maximum(noise, _LEAST_NOISE), transition, shocks, _FIRST_VARIANCE)


def estimate(system: FactorSystem, *, persistent: bool, iterations: int, tolerance: float) -> FactorParameters:
    """The parameters after this many steps, or once the log likelihood changes by less than the share `tolerance`."""
    parameters = starting_values(system, persistent)
    likelihood_before = -np.inf
    for _ in range(iterations):
        posterior = solution(system, parameters)
        parameters = _improved(posterior, persistent)
        if abs(posterior.log_likelihood - likelihood_before) < tolerance * abs(posterior.log_likelihood):
            break
        likelihood_before = posterior.log_likelihood
    return parameters
