"""The exact maximum likelihood estimate of a seasonal ARIMA, and its forecast, on the filter in `kernel.py`.

With the variance of ε at its best value, the likelihood is greatest where a sum of squares is least: that of the
standardised one-step errors, each multiplied by the geometric mean of their deviations (Ansley 1979). So the
Levenberg-Marquardt method applies, and it needs far fewer steps than a general optimiser.

The search is over free numbers. A free number x stands for the partial autocorrelation x / √(1 + x²), so every model
that it meets is stationary and invertible. They come in the order φ, θ, Φ, Θ, and then the constant if there is one.
An estimate's parameters are those numbers followed by the variance of ε.

`library.py` has the same two functions, `estimate` and `filtered`, on statsmodels.
"""

from functools import cache
from typing import NamedTuple

import numpy as np
import scipy  # which loads `optimize` only when it is used

from macroml.arrays import Array
from macroml.models.arima.kernel import run_filter, stable_polynomial

_LARGEST_PARTIAL = 0.99999  # keeps the stationary variance finite
_LEAST_VARIANCE = 1e-14  # of ε, for a series that the model fits exactly
_TOLERANCE = 1e-7  # the search ends when a step lowers the sum of squares by less than this share
_MOST_STEPS = 100
_FIRST_STEP = 0.3  # the longest; a longer one can land at a unit root, where the likelihood is flat
_DIFFERENCE_STEP = 1e-6  # of a free number, for the derivatives
_FAILED_ERROR = 1e10  # stands for every error if the filter breaks down, so that the search turns back
_UNKNOWN_VARIANCE = 1e6  # of a level that the data says nothing of, such as that of a month which is always missing


class Orders(NamedTuple):
    """The orders of a seasonal ARIMA."""

    p: int
    d: int
    q: int
    seasonal_p: int
    seasonal_d: int
    seasonal_q: int
    cycle: int  # the periods in a year

    @property
    def has_constant(self) -> bool:
        return self.d + self.seasonal_d == 0


class Fit(NamedTuple):
    """A maximum likelihood estimate."""

    parameters: Array  # in the engine's own form
    aicc: float


class Filtered(NamedTuple):
    """A series z′α after the Kalman filter has seen all its values. The state moves as α(t + 1) = Tα(t) + η."""

    mean: Array  # of the series, by step ahead
    design: Array  # z
    transition: Array  # T
    shock_covariance: Array  # of η
    state_covariance: Array  # of α at the first step

    def covariance(self) -> Array:
        """The covariance of the steps. If the state has the covariance P at step i, steps i and i + k have z′TᵏPz."""
        steps = len(self.mean)
        state_covariance = self.state_covariance
        covariance = np.empty((steps, steps))
        for earlier in range(steps):
            state_with_earlier = state_covariance @ self.design
            for later in range(earlier, steps):
                covariance[earlier, later] = self.design @ state_with_earlier
                covariance[later, earlier] = covariance[earlier, later]
                state_with_earlier = self.transition @ state_with_earlier
            state_covariance = self.transition @ state_covariance @ self.transition.T + self.shock_covariance
        return covariance


class TooFewValuesError(ValueError):
    """The series is too short for a model of these orders."""


class _Model(NamedTuple):
    """ar(L) differences(L) (z − constant) = ma(L) ε, with each polynomial's coefficients from L⁰ on."""

    ar: Array
    ma: Array
    differences: Array
    constant: float


@cache
def _differences(orders: Orders) -> Array:
    """The polynomial (1 − L)ᵈ (1 − Lᵐ)ᴰ."""
    polynomial = np.ones(1)
    for lag in [1] * orders.d + [orders.cycle] * orders.seasonal_d:
        zeros = np.zeros(lag)
        polynomial = np.append(polynomial, zeros) - np.append(zeros, polynomial)
    return polynomial


def _model(orders: Orders, free: Array) -> _Model:
    """The model that these free numbers stand for."""
    partials = _LARGEST_PARTIAL * free / np.hypot(1, free)
    ma_start = orders.p
    seasonal_ar_start = ma_start + orders.q
    seasonal_ma_start = seasonal_ar_start + orders.seasonal_p
    end = seasonal_ma_start + orders.seasonal_q
    ar = stable_polynomial(partials[:ma_start], partials[seasonal_ar_start:seasonal_ma_start], orders.cycle)
    ma = stable_polynomial(partials[ma_start:seasonal_ar_start], partials[seasonal_ma_start:end], orders.cycle)
    constant = free[end] if orders.has_constant else 0.0
    return _Model(ar, ma, _differences(orders), constant)


class _Likelihood:
    """The likelihood of one series under one set of orders, as a function of the free numbers."""

    def __init__(self, z: Array, orders: Orders) -> None:
        self.z = z
        self.orders = orders
        white_noise = np.ones(1)
        _, variances, *_ = run_filter(z, white_noise, white_noise, _differences(orders))
        self.counted = np.flatnonzero(np.isfinite(variances))  # the periods that enter it, whatever the parameters

    def errors(self, free: Array) -> tuple[Array, Array]:
        """The one-step errors of the counted periods, and their variances in units of that of ε."""
        model = _model(self.orders, free)
        errors, variances, *_ = run_filter(self.z - model.constant, model.ar, model.ma, model.differences)
        return errors[self.counted], variances[self.counted]

    def scaled_errors(self, free: Array) -> Array:
        """The errors whose sum of squares is least where the likelihood is greatest."""
        errors, variances = self.errors(free)
        if not variances.min() > 0:
            return np.full(len(errors), _FAILED_ERROR)
        geometric_mean = np.exp(np.log(variances).sum() / len(variances))
        return errors * np.sqrt(geometric_mean / variances)

    def derivatives(self, free: Array) -> Array:
        """The derivatives of the scaled errors, by free number and period."""
        moved = free + _DIFFERENCE_STEP * np.eye(len(free))
        at_moved = np.array([self.scaled_errors(row) for row in moved])
        return (at_moved - self.scaled_errors(free)) / _DIFFERENCE_STEP

    def maximum(self, start: Array) -> Array:
        """The free numbers at the peak that is reached from `start`."""
        if len(start) == 0:
            return start
        free, *_ = scipy.optimize.leastsq(
            self.scaled_errors,
            start,
            Dfun=self.derivatives,
            col_deriv=True,
            full_output=True,  # or it would warn when it stops at the most steps
            ftol=_TOLERANCE,
            maxfev=_MOST_STEPS,
            diag=np.ones(len(start)),  # the free numbers share one scale
            factor=_FIRST_STEP,
        )
        return np.asarray(free)

    def fit_at(self, free: Array) -> Fit:
        """The estimate with these free numbers, and with the best variance for them."""
        errors, variances = self.errors(free)
        values = len(errors)
        estimated = len(free) + 1
        variance = max(np.mean(errors**2 / variances), _LEAST_VARIANCE)
        parameters = np.append(free, variance)
        if values <= estimated + 1 or not variances.min() > 0:
            return Fit(parameters, np.inf)
        deviance = values * (np.log(2 * np.pi * variance) + 1) + np.log(variances).sum()
        return Fit(parameters, deviance + 2 * estimated * values / (values - estimated - 1))


def estimate(z: Array, orders: Orders, start: Array | None) -> Fit:
    """The maximum likelihood estimate, found from the parameters `start`, or without any from white noise."""
    likelihood = _Likelihood(z, orders)
    unknowns = orders.p + orders.q + orders.seasonal_p + orders.seasonal_q + orders.has_constant
    values = len(likelihood.counted)
    if values <= unknowns:
        raise TooFewValuesError(
            f"its orders need {unknowns + 1} values after any differences, and the window has {values}; "
            "lower the orders, or start the test period later"
        )
    free = np.zeros(unknowns) if start is None else start[:-1]
    return likelihood.fit_at(likelihood.maximum(free))


def filtered(z: Array, orders: Orders, parameters: Array, steps: int) -> Filtered:
    """The forecast of this many steps after the end of `z`."""
    model = _model(orders, parameters[:-1])
    variance = parameters[-1]
    _, _, state, known, unknown = run_filter(z - model.constant, model.ar, model.ma, model.differences)
    upper = variance * known + _UNKNOWN_VARIANCE * unknown

    size = len(state)
    whole_ar = np.convolve(model.ar, model.differences)
    transition = np.eye(size, k=1)
    transition[: len(whole_ar) - 1, 0] = -whole_ar[1:]
    shock = np.append(model.ma, np.zeros(size - len(model.ma)))

    mean = np.empty(steps)
    for step in range(steps):
        mean[step] = model.constant + state[0]
        state = transition @ state
    return Filtered(
        mean=mean,
        design=np.eye(size)[0],
        transition=transition,
        shock_covariance=variance * np.outer(shock, shock),
        state_covariance=upper + np.triu(upper, 1).T,
    )
