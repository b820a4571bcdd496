"""The Kalman filter of a seasonal ARIMA, which gives its exact likelihood on a series with gaps.

The model is A(L) y = B(L) ε, where A is the product of the autoregressive polynomials and the differences, and B that
of the moving averages. A polynomial is the array of its coefficients from L⁰ on, so it starts with a one. Every
variance is in units of the variance of ε.

The state α is that of Harvey (1989, "Forecasting, structural time series models and the Kalman filter"). Its first
element is y(t), and element i is what the periods up to t add to the equation of y(t + i):

    αᵢ(t + 1) = αᵢ₊₁(t) − Aᵢ₊₁ y(t) + Bᵢ ε(t + 1)

The state's array has one more element, which is always zero. Only the upper triangle of a covariance is kept.

The differenced series starts from its stationary distribution. Nothing is known of the levels before the first period,
and their infinite variance is carried in a second, "diffuse" covariance (Durbin and Koopman 2012, "Time series analysis
by state space methods", chapter 5). Each difference spends one value on finding those levels, and the value does not
enter the likelihood. Without gaps, that gives the likelihood of the differenced series.

It is fast for two reasons. The state only shifts up by one, so a period takes one pass over half of the covariance,
where a general filter multiplies matrices. And the differences are a part of A, so the state of the monthly airline
model has 14 elements, where one that keeps the past levels has 27.
"""

import numpy as np

from macroml.arrays import Array
from macroml.kernels.jit import helper, kernel

_LEAST_DIFFUSE = 1e-8  # a diffuse variance below this is rounding error


@kernel
def stable_polynomial(partials: Array, seasonal_partials: Array, cycle: int) -> Array:
    """The product of a polynomial in L and one in L to the power `cycle`, each given by its partial autocorrelations.

    If these lie between −1 and 1, every root is outside the unit circle (Monahan 1984).
    """
    return _product(_from_partials(partials), _from_partials(seasonal_partials), cycle)


@helper
def _from_partials(partials: Array) -> Array:
    """The polynomial of the autoregression that has these partial autocorrelations, by Levinson's recursion."""
    polynomial = np.zeros(len(partials) + 1)
    polynomial[0] = 1.0
    for order in range(1, len(polynomial)):
        for low in range(order // 2 + 1):
            at_low = polynomial[low]
            at_high = polynomial[order - low]
            polynomial[low] = at_low - partials[order - 1] * at_high
            polynomial[order - low] = at_high - partials[order - 1] * at_low
    return polynomial


@helper
def _product(first: Array, second: Array, cycle: int) -> Array:
    """The product of a polynomial in L and one in L to the power `cycle`."""
    product = np.zeros(len(first) + cycle * (len(second) - 1))
    for i in range(len(first)):
        for j in range(len(second)):
            product[i + cycle * j] += first[i] * second[j]
    return product


@helper
def _padded(polynomial: Array, length: int) -> Array:
    """A copy with zeros after its last coefficient."""
    padded = np.zeros(length)
    for at in range(len(polynomial)):
        padded[at] = polynomial[at]
    return padded


@helper
def _ar_autocovariances(ar: Array, count: int) -> Array:
    """The first autocovariances of u, where ar(L) u = ε. They are NaN if rounding has put a root on the unit circle.

    Levinson's recursion is run backwards, to give the best autoregression of each lower order. The last Yule-Walker
    equation of each then gives one more autocovariance.
    """
    order = len(ar) - 1
    by_order = np.zeros((order + 1, order + 1))
    for lag in range(order + 1):
        by_order[order, lag] = ar[lag]
    variance = 1.0
    for higher in range(order, 0, -1):
        last = by_order[higher, higher]
        unexplained = 1 - last * last if abs(last) < 1 else np.nan
        variance /= unexplained
        for lag in range(higher):
            by_order[higher - 1, lag] = (by_order[higher, lag] - last * by_order[higher, higher - lag]) / unexplained

    autocovariances = np.zeros(count)
    autocovariances[0] = variance
    for distance in range(1, count):
        used = distance if distance < order else order
        for lag in range(1, used + 1):
            autocovariances[distance] -= by_order[used, lag] * autocovariances[distance - lag]
    return autocovariances


@helper
def _covariances_with_state(ar: Array, ma: Array, length: int) -> Array:
    """The covariance of w with each element of its state, where ar(L) w = ma(L) ε."""
    # w is ma(L) u, so its autocovariances are sums of those of u.
    of_u = _ar_autocovariances(ar, len(ar) + len(ma))
    autocovariances = np.zeros(len(ar))
    for i in range(len(ma)):
        for j in range(len(ma)):
            weight = ma[i] * ma[j]
            if weight != 0:  # as most are in a seasonal model
                for distance in range(len(ar)):
                    autocovariances[distance] += weight * of_u[abs(distance + i - j)]

    responses = _padded(ma, len(ma))  # of w to a shock, by the periods since
    for since in range(len(ma)):
        for lag in range(1, len(ar)):
            if lag <= since:
                responses[since] -= ar[lag] * responses[since - lag]

    covariances = np.zeros(length)
    for element in range(length):
        for lag in range(element + 1, len(ar)):
            covariances[element] -= ar[lag] * autocovariances[lag - element]
        for lag in range(element, len(ma)):
            covariances[element] += ma[lag] * responses[lag - element]
    return covariances


@helper
def _stationary_covariance(ar: Array, ma: Array, length: int) -> Array:
    """The covariance of the state of a stationary ARMA. Given its first row, the state's equation gives the rest."""
    first_row = _covariances_with_state(ar, ma, length)
    a = _padded(ar, length)
    b = _padded(ma, length)
    covariance = np.zeros((length, length))
    for i in range(length - 2, -1, -1):
        for j in range(i, length - 1):
            a_i = a[i + 1]
            a_j = a[j + 1]
            through_w = a_i * (a_j * first_row[0] - first_row[j + 1]) - a_j * first_row[i + 1]
            covariance[i, j] = covariance[i + 1, j + 1] + through_w + b[i] * b[j]
    return covariance


@helper
def _diffuse_covariance(ar: Array, unknown_levels: int, length: int) -> Array:
    """The diffuse covariance of the first state. Unknown level k adds a multiple of Lᵏ ar(L) to the state."""
    covariance = np.zeros((length, length))
    for level in range(unknown_levels):
        for i in range(len(ar)):
            for j in range(i, len(ar)):
                covariance[level + i, level + j] += ar[i] * ar[j]
    return covariance


@helper
def _advance(covariance: Array, gain: Array, shock: Array, first_row: Array) -> None:
    """Move the covariance of the state's errors e on by one period, in which eᵢ becomes eᵢ₊₁ − gainᵢ₊₁ e₀ + shockᵢ ε.

    `first_row` is working space.
    """
    one = np.uint64(1)
    size = np.uint64(len(first_row) - 1)
    for j in range(len(first_row)):
        first_row[j] = covariance[0, j]
    for i in range(size):
        own_gain = gain[i + one]
        own_shock = shock[i]
        with_first = first_row[i + one] - own_gain * first_row[0]  # the covariance of the new eᵢ with the old e₀
        for j in range(i, size):
            corrected = covariance[i + one, j + one] - own_gain * first_row[j + one] - with_first * gain[j + one]
            covariance[i, j] = corrected + own_shock * shock[j]


@kernel
def run_filter(y: Array, ar: Array, ma: Array, differences: Array) -> tuple[Array, Array, Array, Array, Array]:
    """Filter `y`, which may have NaN, under the model ar(L) differences(L) y = ma(L) ε.

    It returns the one-step errors and their variances, which are 0 and inf in a period that does not enter the
    likelihood. After those come the state's mean, covariance and diffuse covariance in the period after the last.
    """
    whole_ar = _product(ar, differences, 1)
    length = max(len(whole_ar), len(ma) + 1)
    a = _padded(whole_ar, length)
    b = _padded(ma, length)
    unknown_levels = len(differences) - 1

    state = np.zeros(length)
    covariance = _stationary_covariance(ar, ma, length)
    diffuse = _diffuse_covariance(ar, unknown_levels, length)
    errors = np.zeros(len(y))
    variances = np.zeros(len(y))
    gain = np.zeros(length)
    no_shock = np.zeros(length)
    space = np.zeros(length)

    for t in range(len(y)):
        is_gap = np.isnan(y[t])
        finds_level = not is_gap and unknown_levels > 0 and diffuse[0, 0] > _LEAST_DIFFUSE
        value = state[0] if is_gap else y[t]
        error = value - state[0]
        if is_gap or finds_level:
            variances[t] = np.inf
        else:
            errors[t] = error
            variances[t] = covariance[0, 0]

        # A value tells us of each element by their regression. In a gap, the error in y(t) is passed on through A.
        for i in range(length):
            if is_gap:
                gain[i] = a[i]
            elif finds_level:
                gain[i] = diffuse[0, i] / diffuse[0, 0]
            else:
                gain[i] = covariance[0, i] / covariance[0, 0]

        for i in range(length - 1):
            state[i] = state[i + 1] + gain[i + 1] * error - a[i + 1] * value
        _advance(covariance, gain, b, space)
        if unknown_levels > 0:
            _advance(diffuse, gain, no_shock, space)
        if finds_level:
            unknown_levels -= 1

    if unknown_levels == 0:
        diffuse = np.zeros((length, length))  # only rounding error is left
    return errors, variances, state, covariance, diffuse
