"""The maximum likelihood estimate of additive exponential smoothing, on the recursion in `smoothing.py`.

The likelihood is greatest where the squared one-step errors are least. The errors are linear in the starting state, so
a regression gives the best start for any weights. That leaves a search over at most four numbers, where a monthly
model has 17 unknowns.

The search is over α, β / α, γ / (1 − α) and φ, which are called shares here. Their limits are the usual ones (Hyndman,
Koehler, Ord and Snyder 2008, chapter 10), and statsmodels has the same.

`library.py` has the same `estimate` on statsmodels.
"""

import itertools
from functools import lru_cache, partial
from typing import NamedTuple

import numpy as np
import scipy  # which loads `optimize` only when it is used

from macroml.arrays import Array
from macroml.models.ets.smoothing import LEVEL, SEASONS, SLOPE, best_start, log_variance, smooth

_SHARE_LIMITS = (0.0001, 0.9999)
_DAMPING_LIMITS = (0.8, 0.98)
_STARTS = ((0.02, 0.2, 0.5, 0.9), (0.01, 0.3), (0.05, 0.8), (0.82, 0.97))  # of each share; every mix is tried
_CLIMBS = 3  # from this many of the best mixes, as the likelihood often has several peaks
_DIFFERENCE_STEP = 1e-7  # of a share, for the derivatives
_TOLERANCE = 1e-7  # the search ends when a step lowers the log variance by less
_ROUNDING = 1e-4  # by which a root may pass the unit circle


class Form(NamedTuple):
    """Which parts a model has besides its level."""

    trend: str  # none, add or damped
    seasonal: bool


class State(NamedTuple):
    """A model's components in one period. One that the form lacks is zero."""

    level: float
    slope: float
    seasons: Array  # the effect of each period of the year, the next period's first


class Weights(NamedTuple):
    """How a model's state moves."""

    alpha: float  # the share of an error that goes into the level,
    beta: float  # into the slope,
    gamma: float  # and into the season
    damping: float  # φ


class Fit(NamedTuple):
    """A maximum likelihood estimate, with its state after the last value."""

    state: State
    weights: Weights
    variance: float  # of the errors
    aicc: float


def _weights(shares: Array) -> Array:
    """α, β, γ and φ."""
    alpha, slope_share, season_share, damping = shares.tolist()
    return np.array([alpha, alpha * slope_share, (1 - alpha) * season_share, damping])


def _limits(form: Form) -> Array:
    """The least and the greatest value of each share. They are equal for a part that the form lacks."""
    slope = (0, 0) if form.trend == "none" else _SHARE_LIMITS
    season = _SHARE_LIMITS if form.seasonal else (0, 0)
    damping = _DAMPING_LIMITS if form.trend == "damped" else (1, 1)
    return np.array([_SHARE_LIMITS, slope, season, damping])


def _moving_average(shares: Array, cycle: int) -> Array:
    """The polynomial by whose roots an old error fades, in the ARIMA form of a model with a slope and a season."""
    alpha, beta, gamma, damping = _weights(shares).tolist()
    polynomial = np.full(cycle + 2, alpha + damping * (beta - alpha))
    polynomial[0] = 1
    polynomial[1] += damping * (alpha - 1)
    polynomial[cycle] += gamma - 1
    polynomial[cycle + 1] = damping * (1 - alpha - gamma)
    return polynomial


@lru_cache(maxsize=1)  # the search asks for the stability and then for its gradient
def _largest_root(shares: tuple[float, ...], cycle: int) -> complex:
    companion = np.eye(cycle + 1, k=-1)
    companion[0] = -_moving_average(np.array(shares), cycle)[1:]
    return complex(max(np.linalg.eigvals(companion).tolist(), key=abs))


def _stability(shares: Array, cycle: int) -> float:
    """How far inside the unit circle the roots of the moving average are.

    It is negative for some models within the usual limits. A finely chosen start makes them fit well, though their
    forecasts fall apart as new values come in.
    """
    return 1 - abs(_largest_root(tuple(shares), cycle))


def _stability_gradient(shares: Array, cycle: int) -> Array:
    """The derivatives of `_stability`. A root z of p moves by the change in p(z) over −p′(z)."""
    root = _largest_root(tuple(shares), cycle)
    polynomial = _moving_average(shares, cycle)
    exponents = np.arange(len(polynomial))[::-1]
    powers = root**exponents

    # The polynomial is linear in each share, so a step of one gives its derivative.
    changes = np.array([_moving_average(shares + step, cycle) for step in np.eye(len(shares))]) - polynomial
    relative_moves = -(changes @ powers) / ((exponents * polynomial) @ powers)  # dz / z
    return -abs(root) * relative_moves.real


class _Likelihood:
    """The likelihood of one series under one form, as a function of the shares."""

    def __init__(self, z: Array, form: Form, per_year: int) -> None:
        self.z = z
        self.cycle = per_year if form.seasonal else 1
        self.can_be_unstable = form.seasonal and form.trend != "none"
        self.limits = _limits(form)
        self.searched = np.flatnonzero(self.limits[:, 0] < self.limits[:, 1]).tolist()

        # The level stands for the last season's effect, which therefore starts at zero.
        slope = [] if form.trend == "none" else [SLOPE]
        self.estimated = np.array([LEVEL, *slope, *range(SEASONS, SEASONS + self.cycle - 1)])

    def best_start(self, weights: Array) -> Array:
        """The starting state with the least squared errors."""
        return best_start(self.z, self.estimated, self.cycle, weights)

    def least_log_variance(self, shares: Array) -> float:
        """The log variance from the best start."""
        weights = _weights(shares)
        return log_variance(self.z, self.best_start(weights), weights)

    def with_gradient(self, shares: Array) -> tuple[float, Array]:
        """The least log variance, and its derivatives. A small change in the best start has no effect on them."""
        weights = _weights(shares)
        start = self.best_start(weights)
        least = log_variance(self.z, start, weights)
        gradient = np.zeros(len(shares))
        for share in self.searched:
            moved = shares.copy()
            moved[share] += _DIFFERENCE_STEP
            gradient[share] = (log_variance(self.z, start, _weights(moved)) - least) / _DIFFERENCE_STEP
        return least, gradient

    def is_stable(self, shares: Array) -> bool:
        return not self.can_be_unstable or _stability(shares, self.cycle) > -_ROUNDING

    def climb(self, first: Array) -> Array:
        """The peak that is reached from these shares. If it is unstable, a slower search keeps to stable ones."""
        search = partial(
            scipy.optimize.minimize, self.with_gradient, first, jac=True, method="SLSQP", bounds=self.limits
        )
        peak = search(tol=_TOLERANCE)
        if not self.is_stable(peak.x):
            stability = {"type": "ineq", "fun": _stability, "jac": _stability_gradient, "args": (self.cycle,)}
            peak = search(tol=_TOLERANCE, constraints=stability)
        return np.asarray(peak.x)

    def maximum(self) -> Array:
        """The shares at the highest stable peak that is reached from a few starts."""
        mixes = np.clip(list(itertools.product(*_STARTS)), self.limits[:, 0], self.limits[:, 1])
        ranked = sorted(np.unique(mixes, axis=0), key=self.least_log_variance)
        firsts = list(itertools.islice(filter(self.is_stable, ranked), _CLIMBS))
        peaks = [self.climb(first) for first in firsts]
        return min(filter(self.is_stable, [*peaks, firsts[0]]), key=self.least_log_variance)


def estimate(z: Array, form: Form, per_year: int) -> Fit:
    """The maximum likelihood estimate of one form."""
    values = len(z)
    if form.seasonal and values < 2 * per_year:
        raise ValueError(
            f"its season needs two years of values, and the window has {values} values; "
            "set seasonal: false, or start the test period later"
        )
    likelihood = _Likelihood(z, form, per_year)
    weights = _weights(likelihood.maximum())
    start = likelihood.best_start(weights)
    _, end = smooth(z, start, weights)
    least_log_variance = log_variance(z, start, weights)

    # As in statsmodels, the variance and every season count as estimated.
    estimated = len(likelihood.searched) + len(likelihood.estimated) + form.seasonal + 1
    deviance = values * (np.log(2 * np.pi) + least_log_variance + 1)
    spare_values = values - estimated - 1
    aicc = deviance + 2 * estimated * values / spare_values if spare_values > 0 else np.inf
    state = State(end[LEVEL], end[SLOPE], end[SEASONS:])
    return Fit(state, Weights._make(weights), np.exp(least_log_variance), aicc)
