from itertools import product
from typing import Any, Literal, NamedTuple

import numpy as np
from scipy.linalg import toeplitz

from macroml.arrays import Array, moments
from macroml.data.patterns import is_seasonal
from macroml.models.fitting.paths import ForecastPath, Past, PathModel, quietly

Form = tuple[str, bool]  # the trend, and whether it is seasonal


class State(NamedTuple):
    origin: int
    level: float
    slope: float
    seasons: Array  # the next period's first
    gains: Array  # α, β and γ
    damping: float
    variance: float


def _estimated(past: Past, form: Form) -> tuple[float, State]:
    """The AICc and the last state. The library takes no gaps, so they are filled in as lags would be."""
    from statsmodels.tsa.exponential_smoothing.ets import ETSModel

    (trend, seasonal), g = form, past.window.calmed[-len(past.g) :]
    mean, deviation = moments(g)
    seasons = {"seasonal": "add", "seasonal_periods": past.per_year} if seasonal else {}
    with quietly():
        model = ETSModel(
            (g - mean) / deviation, trend=None if trend == "none" else "add", damped_trend=trend == "damped", **seasons
        )
        fit = model.fit(disp=False)
    gains = np.array([getattr(fit, f"smoothing_{part}", 0.0) for part in ("level", "trend", "seasonal")])
    level, slope = mean + deviation * fit.level[-1], deviation * getattr(fit, "slope", [0.0])[-1]
    cycle = deviation * fit.season[-past.per_year :] if seasonal else np.zeros(1)
    return fit.aicc, State(
        past.origin, level, slope, cycle, gains, getattr(fit, "damping_trend", 1.0), deviation**2 * fit.mse
    )


def _advanced(state: State, value: float) -> tuple[State, float]:
    """The state after one more period, and the forecast that it had for it."""
    expected = state.level + state.damping * state.slope + state.seasons[0]
    moves = state.gains * np.nan_to_num(value - expected)
    level, slope = state.level + state.damping * state.slope + moves[0], state.damping * state.slope + moves[1]
    return state._replace(
        level=level, slope=slope, seasons=np.append(state.seasons[1:], state.seasons[0] + moves[2])
    ), expected


class ETS(PathModel):
    """Additive exponential smoothing of g, by statsmodels. AICc picks at retunings what is not given."""

    has_quantiles = True
    libraries = ("statsmodels.tsa.api",)

    trend: Literal["none", "add", "damped"] | None = None  # unset, none or damped
    seasonal: bool | None = None

    @property
    def tunes(self) -> bool:
        return self.trend is None or self.seasonal is None

    def for_data(self, per_year: int, columns: int, lags: int) -> "ETS":
        if per_year == 1 and self.seasonal:
            raise ValueError("annual data has no season. Remove `seasonal`.")
        return self

    def tune(self, past: Past) -> Form:
        seasons = [False, True][: 1 + is_seasonal(past.g, past.per_year)] if self.seasonal is None else [self.seasonal]
        forms = list(product([self.trend] if self.trend else ["none", "damped"], seasons))
        return min(forms, key=lambda form: _estimated(past, form)[0]) if len(forms) > 1 else forms[0]

    def fit(self, past: Past, tuned: Any) -> State:
        return _estimated(past, tuned or self.tune(past))[1]

    def path(self, past: Past, fitted: State, steps: int) -> ForecastPath:
        state, mean = fitted, np.empty(steps)
        for value in past.since(fitted.origin):
            state = _advanced(state, value)[0]
        for at in range(steps):
            state, mean[at] = _advanced(state, np.nan)
        later, (alpha, beta, gamma) = np.arange(1, steps), state.gains
        echoes = alpha + beta * np.cumsum(state.damping**later) + gamma * (later % len(state.seasons) == 0)
        impulses = np.tril(toeplitz(np.append(1, echoes)))
        return ForecastPath(mean, covariance=state.variance * impulses @ impulses.T)
