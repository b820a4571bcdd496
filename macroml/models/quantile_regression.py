"""Linear quantile regression."""

from typing import Annotated, Any, Literal

import numpy as np
from pydantic import Field

from macroml.arrays import Array
from macroml.models.fitting.base import Model
from macroml.models.fitting.pinball_solver import pinball_slopes
from macroml.models.fitting.training import Training
from macroml.quantiles import TAUS
from macroml.settings import Number

_MEDIAN = len(TAUS) // 2  # its position among the levels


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
        return pinball_slopes(x, y, TAUS)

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

    def contributions(self, train: Training, query: Array, tuned: list[Any]) -> Array:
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
