from typing import Any

import numpy as np

from macroml.models.fitting.paths import ForecastPath, Past, PathModel
from macroml.settings import Lags


class AO(PathModel):
    """Every future g is the mean of the last year's (Atkeson and Ohanian 2001)."""

    periods: Lags | None = None  # unset, a year's

    def path(self, past: Past, fitted: Any, steps: int) -> ForecastPath:
        return ForecastPath(np.full(steps, np.nanmean(past.window.own[-(self.periods or past.per_year) :])))
