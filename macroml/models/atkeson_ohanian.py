"""The benchmark that forecasts the mean of the last year."""

from typing import Any

import numpy as np

from macroml.models.base.paths import ForecastPath, Past, PathModel
from macroml.settings import Lags


class AO(PathModel):
    """Every future g is the mean of the last m: ĝ(t + s) = (g(t) + .. + g(t − m + 1))/m.

    Atkeson and Ohanian (2001), "Are Phillips curves useful for forecasting inflation?"
    """

    periods: Lags | None = None  # m; unset, the periods in a year

    def path(self, past: Past, fitted: Any, steps: int) -> ForecastPath:
        periods = self.periods or past.per_year
        recent_mean = np.nanmean(past.window.own[-periods:])
        return ForecastPath(np.full(steps, recent_mean))
