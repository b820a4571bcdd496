"""Exponential smoothing with additive errors, trend and season."""

from typing import Any, Literal, NamedTuple

import numpy as np
from scipy.linalg import toeplitz

from macroml.arrays import Array, moments
from macroml.data.seasonality import is_seasonal
from macroml.models.fitting.paths import ForecastPath, Past, PathModel, no_annual_season, quietly


class Form(NamedTuple):
    """Which parts a model has besides its level."""

    trend: str  # none, add or damped
    seasonal: bool


class State(NamedTuple):
    """A model's components in one period, in the units of g. One that the form lacks is zero."""

    level: float
    slope: float
    seasons: Array  # the effect of each period of the year, the next period's first


class Estimate(NamedTuple):
    """A fitted model, and its state at the origin of the fit."""

    origin: int
    state: State
    alpha: float  # the share of an error that goes into the level,
    beta: float  # into the slope,
    gamma: float  # and into the season
    damping: float  # φ
    variance: float  # of the errors
    aicc: float

    def expected(self, state: State) -> float:
        """The forecast of the period after that of `state`."""
        return state.level + self.damping * state.slope + state.seasons[0]

    def advanced(self, state: State, value: float) -> State:
        """The state one period later, in which g had this value. A missing value counts as no surprise."""
        error = np.nan_to_num(value - self.expected(state))
        damped_slope = self.damping * state.slope
        return State(
            level=state.level + damped_slope + self.alpha * error,
            slope=damped_slope + self.beta * error,
            seasons=np.append(state.seasons[1:], state.seasons[0] + self.gamma * error),
        )

    def covariance(self, steps: int) -> Array:
        """The covariance of the next steps of g.

        An error moves g by α + β(φ + .. + φʲ) after j periods, and by γ more when j is a whole number of years.
        """
        periods_later = np.arange(1, steps)
        through_slope = self.beta * np.cumsum(self.damping**periods_later)
        same_season = periods_later % len(self.state.seasons) == 0
        later_effects = self.alpha + through_slope + np.where(same_season, self.gamma, 0.0)
        effects = np.tril(toeplitz(np.append(1, later_effects)))  # by step of g and step of the error
        return (self.variance * effects) @ effects.T


def _estimated(past: Past, form: Form) -> Estimate:
    """The maximum likelihood estimate of one form. The library takes no gaps, so they are filled in as lags are."""
    from statsmodels.tsa.exponential_smoothing.ets import ETSModel

    g = past.window.calmed[-len(past.g) :]
    mean, deviation = moments(g)
    settings: dict[str, Any] = {}
    if form.trend != "none":
        settings |= {"trend": "add", "damped_trend": form.trend == "damped"}
    if form.seasonal:
        settings |= {"seasonal": "add", "seasonal_periods": past.per_year}
    with quietly():
        fit = ETSModel((g - mean) / deviation, **settings).fit(disp=False)

    # The library's result lacks the attributes of a part that the form does not have.
    state = State(
        level=mean + deviation * fit.level[-1],
        slope=deviation * getattr(fit, "slope", [0.0])[-1],
        seasons=deviation * fit.season[-past.per_year :] if form.seasonal else np.zeros(1),
    )
    return Estimate(
        origin=past.origin,
        state=state,
        alpha=fit.smoothing_level,
        beta=getattr(fit, "smoothing_trend", 0.0),
        gamma=getattr(fit, "smoothing_seasonal", 0.0),
        damping=getattr(fit, "damping_trend", 1.0),
        variance=deviation**2 * fit.mse,
        aicc=fit.aicc,
    )


class ETS(PathModel):
    """Additive exponential smoothing of g, by statsmodels, with a level l, a slope b and a season s of m periods:

        g(t) = l(t − 1) + φ b(t − 1) + s(t − m) + ε(t)
        l(t) = l(t − 1) + φ b(t − 1) + α ε(t)
        b(t) = φ b(t − 1) + β ε(t)
        s(t) = s(t − m) + γ ε(t)

    AICc picks at retunings the parts of the form that are not given. Between refits, these equations take in the new
    values. Hyndman, Koehler, Ord and Snyder (2008), "Forecasting with exponential smoothing".
    """

    has_quantiles = True
    libraries = ("statsmodels.tsa.api",)

    trend: Literal["none", "add", "damped"] | None = None  # add has φ = 1; unset, AICc picks none or damped
    seasonal: bool | None = None  # unset, AICc decides if g is plainly seasonal, and else there is no season

    @property
    def tunes(self) -> bool:
        return self.trend is None or self.seasonal is None

    def for_data(self, per_year: int, columns: int, lags: int) -> "ETS":
        if per_year == 1 and self.seasonal:
            raise no_annual_season()
        return self

    def _forms(self, past: Past) -> list[Form]:
        """The forms that the settings and the data leave open."""
        trends = [self.trend] if self.trend else ["none", "damped"]
        if self.seasonal is not None:
            seasons = [self.seasonal]
        elif is_seasonal(past.g, past.per_year):
            seasons = [False, True]
        else:
            seasons = [False]
        return [Form(trend, seasonal) for trend in trends for seasonal in seasons]

    def tune(self, past: Past) -> Form:
        """The form with the least AICc."""
        forms = self._forms(past)
        if len(forms) == 1:
            return forms[0]
        return min(forms, key=lambda form: _estimated(past, form).aicc)

    def fit(self, past: Past, tuned: Form | None) -> Estimate:
        form = self.tune(past) if tuned is None else tuned
        return _estimated(past, form)

    def path(self, past: Past, fitted: Estimate, steps: int) -> ForecastPath:
        state = fitted.state
        for value in past.since(fitted.origin):
            state = fitted.advanced(state, value)

        mean = np.empty(steps)
        for step in range(steps):
            mean[step] = fitted.expected(state)
            state = fitted.advanced(state, np.nan)
        return ForecastPath(mean, covariance=fitted.covariance(steps))
