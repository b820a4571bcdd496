from typing import Annotated, Any, Literal

import numpy as np
from pydantic import Field

from macroml.arrays import Array
from macroml.models.fitting.base import Model, Training
from macroml.models.fitting.pinball_solver import pinball_slopes
from macroml.quantiles import TAUS
from macroml.settings import Number

_MEDIAN = len(TAUS) // 2


class QR(Model):
    """Minimises mean ρ_τ(y − a − Zβ) + α‖β‖₁ at each level (Koenker and Bassett 1978). It forecasts the median."""

    has_quantiles = True

    alpha: Annotated[float, Field(ge=0), Number] = 0.0
    engine: Literal["native", "sklearn"] = "native"

    def _lines(self, train: Training, response: int) -> Array:
        """By level: the constant, then the slopes."""
        seen = train.observed[response]
        z, y = train.z[seen], train.unit_y[response, seen]
        if not self.alpha and z.shape[1] >= len(y) - 1:
            raise ValueError(f"{z.shape[1]} columns fit {len(y)} rows exactly; give it fewer, or a penalty `alpha`")
        if self.engine == "sklearn":
            from sklearn.linear_model import QuantileRegressor

            fits = [QuantileRegressor(quantile=tau, alpha=self.alpha).fit(z, y) for tau in TAUS]
            return np.array([(fit.intercept_, *fit.coef_) for fit in fits])
        penalty = self.alpha * len(y) * np.eye(z.shape[1] + 1)[1 : None if self.alpha else 1]  # ρ(u) + ρ(−u) = |u|
        x = np.vstack([np.column_stack([np.ones(len(y)), z]), penalty, -penalty])
        return pinball_slopes(x, np.append(y, np.zeros(2 * len(penalty))), TAUS)

    def distribution(self, train: Training, query: Array, tuned: list[Any]) -> tuple[Array, Array]:
        rows = np.column_stack([np.ones(len(query)), train.standardise(query)])
        each = np.stack([self._lines(train, at) @ rows.T for at in range(len(tuned))], axis=2)
        quantiles = np.sort(train.rescale(each), axis=0).transpose(1, 2, 0)
        return quantiles[:, :, _MEDIAN], quantiles

    def forecast(self, train: Training, query: Array, tuned: list[Any]) -> Array:
        return self.distribution(train, query, tuned)[0]

    def contributions(self, train: Training, query: Array, tuned: list[Any]) -> Array:
        """Of the line that is in the middle at this row."""
        (row,), parts = train.standardise(query), []
        for at, seen in enumerate(train.observed):
            lines = self._lines(train, at)
            parts.append(lines[np.argsort(lines @ np.append(1, row))[_MEDIAN], 1:] * (row - train.z[seen].mean(axis=0)))
        return (train.rescale(np.array(parts).T) - train.rescale(np.zeros(1))).T
