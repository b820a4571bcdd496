"""Exponential smoothing with additive errors, trend and season."""

import math
from types import ModuleType
from typing import Literal, NamedTuple

import numpy as np
from scipy.linalg import toeplitz

from macroml.arrays import Array, moments
from macroml.data.seasonality import is_seasonal
from macroml.models.base.paths import ForecastPath, Past, PathModel, no_annual_season
from macroml.models.ets import library, likelihood
from macroml.models.ets.likelihood import Form, State, Weights


class FittedETS(NamedTuple):
    """A fitted model, and its state at the origin of the fit, in the units of g."""

    past: Past  # on which it was fitted
    state: State
    weights: Weights
    variance: float  # of the errors
    aicc: float

    def expected(self, state: State) -> float:
        """The forecast of the period after that of `state`."""
        return state.level + self.weights.damping * state.slope + state.seasons[0]

    def advanced(self, state: State, value: float) -> State:
        """The state one period later, in which g had this value. A missing value counts as no surprise."""
        error = 0.0 if math.isnan(value) else value - self.expected(state)
        damped_slope = self.weights.damping * state.slope
        return State(
            level=state.level + damped_slope + self.weights.alpha * error,
            slope=damped_slope + self.weights.beta * error,
            seasons=np.append(state.seasons[1:], state.seasons[0] + self.weights.gamma * error),
        )

    def state_after_changes(self, changes: Array) -> State:
        """The state if the last values of g had differed by these amounts. It is linear in g."""
        effect = State(level=0.0, slope=0.0, seasons=np.zeros(len(self.state.seasons)))
        for change in changes:
            effect = self.advanced(effect, change)
        return State(
            level=self.state.level + effect.level,
            slope=self.state.slope + effect.slope,
            seasons=self.state.seasons + effect.seasons,
        )

    def covariance(self, steps: int) -> Array:
        """The covariance of the next steps of g.

        An error moves g by α + β(φ + .. + φʲ) after j periods, and by γ more when j is a whole number of years.
        """
        periods_later = np.arange(1, steps)
        through_slope = self.weights.beta * np.cumsum(self.weights.damping**periods_later)
        same_season = periods_later % len(self.state.seasons) == 0
        later_effects = self.weights.alpha + through_slope + np.where(same_season, self.weights.gamma, 0.0)
        effects = np.tril(toeplitz(np.append(1, later_effects)))  # by step of g and step of the error
        return (self.variance * effects) @ effects.T


def _without_gaps(past: Past) -> Array:
    """g as it is fitted. The engines take no gaps, so those are filled in as lags are."""
    return past.window.calmed[-len(past.g) :]


class ETS(PathModel):
    """Additive exponential smoothing of g, with a level l, a slope b and a season s of m periods:

        g(t) = l(t − 1) + φ b(t − 1) + s(t − m) + ε(t)
        l(t) = l(t − 1) + φ b(t − 1) + α ε(t)
        b(t) = φ b(t − 1) + β ε(t)
        s(t) = s(t − m) + γ ε(t)

    AICc picks at retunings the parts of the form that are not given. Between refits, these equations take in the new
    values and the revised ones. Hyndman, Koehler, Ord and Snyder (2008), "Forecasting with exponential smoothing".
    """

    version = 3
    has_quantiles = True

    trend: Literal["none", "add", "damped"] | None = None  # add has φ = 1; unset, AICc picks none or damped
    seasonal: bool | None = None  # unset, AICc decides if g is plainly seasonal, and else there is no season
    engine: Literal["native", "statsmodels"] = "native"  # whose optimiser to use

    @property
    def _engine(self) -> ModuleType:
        return likelihood if self.engine == "native" else library

    @property
    def tunes(self) -> bool:
        return self.trend is None or self.seasonal is None

    @property
    def has_season(self) -> bool:
        return self.seasonal is not False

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

    def _estimated(self, past: Past, form: Form) -> FittedETS:
        """The maximum likelihood estimate of one form."""
        g = _without_gaps(past)
        mean, deviation = moments(g)
        fit = self._engine.estimate((g - mean) / deviation, form, past.per_year)
        state = State(
            level=mean + deviation * fit.state.level,
            slope=deviation * fit.state.slope,
            seasons=deviation * fit.state.seasons,
        )
        return FittedETS(past, state, fit.weights, deviation**2 * fit.variance, fit.aicc)

    def tune(self, past: Past) -> Form:
        """The form with the least AICc."""
        forms = self._forms(past)
        if len(forms) == 1:
            return forms[0]
        return min(forms, key=lambda form: self._estimated(past, form).aicc)

    def fit(self, past: Past, tuned: Form | None) -> FittedETS:
        form = self.tune(past) if tuned is None else tuned
        return self._estimated(past, form)

    def path(self, past: Past, fitted: FittedETS, steps: int) -> ForecastPath:
        revisions = past.revisions_since(fitted.past, in_gaps=_without_gaps(fitted.past))
        state = fitted.state_after_changes(revisions)
        for value in past.since(fitted.past.origin):
            state = fitted.advanced(state, value)

        mean = np.empty(steps)
        for step in range(steps):
            mean[step] = fitted.expected(state)
            state = fitted.advanced(state, np.nan)
        return ForecastPath(mean, covariance=fitted.covariance(steps))
