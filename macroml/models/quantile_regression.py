"""Linear quantile regression, solved at many levels at once by an interior-point method.

At level τ, the problem is to minimise Σ ρ_τ(y − Xβ), with ρ_τ(u) = u(τ − 1[u < 0]). Its dual is to maximise y′a subject
to X′a = (1 − τ)X′1 and 0 ≤ a ≤ 1. Write s = 1 − a, and split the residuals into two positive parts, y − Xβ = over −
under. Both problems are solved when a × under = 0 and s × over = 0 in every row. Newton's method moves these products
towards zero while all four factors stay positive.

Portnoy and Koenker (1997), "The Gaussian hare and the Laplacian tortoise", with Mehrotra's predictor and corrector.
"""

from typing import Annotated, Any, Literal, NamedTuple

import numpy as np
from pydantic import Field
from scipy.linalg.blas import dtrsv
from scipy.linalg.lapack import dpotrf

from macroml.arrays import Array
from macroml.data.quantiles import TAUS
from macroml.kernels.products import aligned_zeros, write_gram
from macroml.models.base.method import Model
from macroml.models.base.training import Training
from macroml.settings import Number

_MOST_STEPS = 60
_SOLVED_GAP = 1e-10  # the duality gap for each row, below which a level is solved
_SHARE_OF_WAY = 0.99995  # a step goes at most this share of the way to the boundary
_START_MARGIN = 0.1  # keeps both parts of every residual positive at the start
_JITTER = 1e-13  # the share of the Newton system's trace that is added to its diagonal, since columns may repeat


_MEDIAN = len(TAUS) // 2  # its position among the levels


class _Point(NamedTuple):
    """The variables of both problems, or a change in them. Each has a row for each level."""

    beta: Array
    a: Array
    s: Array
    over: Array
    under: Array

    def gap(self) -> Array:
        """The duality gap for each row of the data, by level."""
        return (self.a * self.under + self.s * self.over).mean(axis=1, keepdims=True)


def _pinball_slopes(x: Array, y: Array, taus: Array) -> Array:
    """The β that minimises Σ ρ_τ(y − Xβ), by level τ and column."""
    columns = aligned_zeros(x.shape[1], len(x))  # X′, and a few zeros after each column
    columns[:, : len(x)] = x.T
    systems = np.empty((len(taus), len(columns), len(columns)))  # working space, which is slow to get anew
    point = _start(columns, y, taus, systems[0])
    beta = np.empty_like(point.beta)
    levels = np.arange(len(taus))  # those that are still in `point`
    for _ in range(_MOST_STEPS):
        point = _step(columns, point, systems)
        beta[levels] = point.beta
        unsolved = point.gap()[:, 0] > _SOLVED_GAP
        if not unsolved.any():
            break
        levels = levels[unsolved]
        point = _Point._make(variable[unsolved] for variable in point)
    return beta


def _start(columns: Array, y: Array, taus: Array, system: Array) -> _Point:
    """A point inside the bounds that meets the constraints, from the OLS fit."""
    x = columns.T[: len(y)]
    ols_slopes = _solve(_root(columns, np.ones(len(y)), system), y @ x)
    beta = np.tile(ols_slopes, (len(taus), 1))
    a = np.repeat(1 - taus[:, None], len(y), axis=1)
    residuals = y - beta @ x.T
    over = np.maximum(residuals, 0) + _START_MARGIN
    under = np.maximum(-residuals, 0) + _START_MARGIN
    return _Point(beta, a, 1 - a, over, under)


def _root(columns: Array, weights: Array, system: Array) -> Array:
    """The lower Cholesky factor of X′WX, made in `system`. LAPACK is called directly, for hundreds of small systems."""
    write_gram(columns, weights, system)
    system.flat[:: len(system) + 1] += _JITTER * system.trace()
    root, _ = dpotrf(system.T, lower=True, overwrite_a=True, clean=False)
    return root


def _solve(root: Array, right_side: Array) -> Array:
    halfway = dtrsv(root, right_side, lower=True)
    return dtrsv(root, halfway, lower=True, trans=True)


def _step(columns: Array, point: _Point, systems: Array) -> _Point:
    """The point after this one."""
    x = columns.T[: point.a.shape[1]]
    weights = 1 / (point.under / point.a + point.over / point.s)
    roots = [_root(columns, weights[level], systems[level]) for level in range(len(weights))]

    def newton_direction(under_change: Array, over_change: Array) -> _Point:
        """The direction that changes a × under and s × over by these amounts, to first order."""
        pull = under_change / point.a - over_change / point.s
        right_sides = (weights * pull) @ x
        d_beta = np.array(list(map(_solve, roots, right_sides)))
        d_a = weights * (pull - d_beta @ x.T)
        d_under = (under_change - point.under * d_a) / point.a
        d_over = (over_change + point.over * d_a) / point.s
        return _Point(beta=d_beta, a=d_a, s=-d_a, over=d_over, under=d_under)

    # The predictor aims both products straight at zero.
    under_to_zero = -point.a * point.under
    over_to_zero = -point.s * point.over
    predictor = newton_direction(under_to_zero, over_to_zero)

    # The corrector aims them lower the further the predictor got, and allows for the predictor's second-order terms.
    gap = point.gap()
    predicted_gap = _moved(point, predictor).gap()
    aim = gap * (predicted_gap / gap) ** 3 / 2
    under_to_aim = aim + under_to_zero - predictor.a * predictor.under
    over_to_aim = aim + over_to_zero - predictor.s * predictor.over
    corrector = newton_direction(under_to_aim, over_to_aim)
    return _moved(point, corrector)


def _moved(point: _Point, direction: _Point) -> _Point:
    """The point after the longest step along `direction` that stays inside. Each problem has its own step length."""
    dual_length = _step_length([point.a, point.s], [direction.a, direction.s])
    primal_length = _step_length([point.under, point.over], [direction.under, direction.over])
    return _Point(
        beta=point.beta + primal_length * direction.beta,
        a=point.a + dual_length * direction.a,
        s=point.s + dual_length * direction.s,
        over=point.over + primal_length * direction.over,
        under=point.under + primal_length * direction.under,
    )


def _step_length(values: list[Array], changes: list[Array]) -> Array:
    """By level, the share of the changes, up to one, that can be made while all the values stay positive."""
    relative_falls = [(-change / value).max(axis=1) for value, change in zip(values, changes, strict=True)]
    steepest_fall = np.max(relative_falls, axis=0)
    return (_SHARE_OF_WAY / np.maximum(steepest_fall, _SHARE_OF_WAY))[:, None]


def _with_constant(z: Array) -> Array:
    return np.column_stack([np.ones(len(z)), z])


class QR(Model):
    """At each level τ, minimises the mean of ρ_τ(y − a − Zβ) plus α‖β‖₁, where ρ_τ(u) = u(τ − 1[u < 0]).

    The quantiles of a query row are sorted, so that none cross, and the forecast is the median.
    Koenker and Bassett (1978), "Regression quantiles".
    """

    has_quantiles = True

    alpha: Annotated[float, Field(ge=0), Number] = 0.0  # α, which is needed if the columns are as many as the rows
    engine: Literal["native", "sklearn"] = "native"  # whose solver to use

    def _coefficients(self, train: Training, response: int) -> Array:
        """By level, the constant and then the slopes of one standardised response."""
        observed = train.observed[response]
        z = train.z[observed]
        y = train.unit_y[response, observed]
        rows, columns = z.shape
        if not self.alpha and columns >= rows - 1:
            raise ValueError(f"{columns} columns fit {rows} rows exactly; give it fewer, or a penalty `alpha`")
        if self.engine == "sklearn":
            return self._sklearn_coefficients(z, y)
        return self._native_coefficients(z, y)

    def _native_coefficients(self, z: Array, y: Array) -> Array:
        """The fit by our solver. The penalty enters as two more rows for each slope, since ρ(u) + ρ(−u) = |u|."""
        x = _with_constant(z)
        if self.alpha:
            unit_row_of_each_slope = np.eye(x.shape[1])[1:]
            penalty_rows = self.alpha * len(y) * unit_row_of_each_slope
            x = np.vstack([x, penalty_rows, -penalty_rows])
            y = np.append(y, np.zeros(2 * len(penalty_rows)))
        return _pinball_slopes(x, y, TAUS)

    def _sklearn_coefficients(self, z: Array, y: Array) -> Array:
        from sklearn.linear_model import QuantileRegressor

        fits = [QuantileRegressor(quantile=tau, alpha=self.alpha).fit(z, y) for tau in TAUS]
        return np.array([(fit.intercept_, *fit.coef_) for fit in fits])

    def distribution(self, train: Training, query: Array, tuned: list[Any]) -> tuple[Array, Array]:
        rows = _with_constant(train.standardise(query))
        by_response = [self._coefficients(train, response) @ rows.T for response in range(len(tuned))]
        by_level = train.rescale(np.stack(by_response, axis=2))  # by level, query row and response
        quantiles = np.sort(by_level, axis=0).transpose(1, 2, 0)
        return quantiles[:, :, _MEDIAN], quantiles

    def forecast(self, train: Training, query: Array, tuned: list[Any]) -> Array:
        medians, _ = self.distribution(train, query, tuned)
        return medians

    def contributions(self, train: Training, query: Array, tuned: list[Any]) -> Array | None:
        """βⱼ(zⱼ − z̄ⱼ) for the level whose line is in the middle at the query row. Lines may cross."""
        (row,) = train.standardise(query)
        by_response = []
        for response, observed in enumerate(train.observed):
            coefficients = self._coefficients(train, response)
            unsorted_quantiles = coefficients @ np.append(1, row)
            middle_level = np.argsort(unsorted_quantiles)[_MEDIAN]
            slopes = coefficients[middle_level, 1:]
            by_response.append(slopes * (row - train.z[observed].mean(axis=0)))
        return train.rescale_contributions(np.array(by_response))


class EventQR(QR):
    """QR for an event, whose median is 0 or 1. The probability is the mean of the quantiles, each kept within those."""

    def distribution(self, train: Training, query: Array, tuned: list[Any]) -> tuple[Array, Array]:
        _, quantiles = super().distribution(train, query, tuned)
        return quantiles.clip(0, 1).mean(axis=2), quantiles

    def contributions(self, train: Training, query: Array, tuned: list[Any]) -> None:
        return None
