"""The seasonal ARIMA model, and the search for its orders."""

from collections.abc import Iterator
from typing import Annotated, Any, NamedTuple

import numpy as np
from pydantic import Field

from macroml.arrays import Array, moments
from macroml.data.seasonality import is_seasonal
from macroml.models.fitting.paths import ForecastPath, Past, PathModel, no_annual_season, quietly
from macroml.settings import Number

_Term = Annotated[int, Field(ge=0, le=24), Number]
Order = Annotated[tuple[_Term, ...], Field(min_length=3, max_length=3)]

_NO_SEASON = (0, 0, 0)
_AIRLINE_SEASON = (0, 1, 1)  # where the search starts for a seasonal series
_KPSS_LEVEL = 0.05


class Estimate(NamedTuple):
    """An ARIMA of the standardised g. Until it is fitted, it has no parameters and an infinite AICc."""

    order: tuple[int, ...]  # p, d, q
    seasonal: tuple[int, ...]  # P, D, Q
    mean: float  # of g at the tuning
    deviation: float  # likewise
    parameters: Array | None = None
    aicc: float = np.inf


class _Candidate(NamedTuple):
    """The orders that the search may vary."""

    p: int
    q: int
    seasonal_p: int
    seasonal_q: int


_GREATEST_ORDERS = _Candidate(p=3, q=3, seasonal_p=1, seasonal_q=1)


def _neighbours(candidate: _Candidate, varied: tuple[str, ...]) -> Iterator[_Candidate]:
    """The candidates that differ from this one by one, in one of the `varied` orders."""
    for name in varied:
        order = getattr(candidate, name)
        for other in (order - 1, order + 1):
            if 0 <= other <= getattr(_GREATEST_ORDERS, name):
                yield candidate._replace(**{name: other})


def _unfitted(past: Past, order: tuple[int, ...], seasonal: tuple[int, ...]) -> Estimate:
    """These orders, with the scale of g in this window."""
    mean, deviation = moments(past.g[np.isfinite(past.g)])
    return Estimate(order, seasonal, float(mean), float(deviation))


def _statsmodels_arima(past: Past, estimate: Estimate) -> Any:
    """The library's model of the standardised g, with the estimate's orders."""
    from statsmodels.tsa.arima.model import ARIMA

    standardised = (past.g - estimate.mean) / estimate.deviation
    cycle = past.per_year if any(estimate.seasonal) else 0
    return ARIMA(standardised, order=estimate.order, seasonal_order=(*estimate.seasonal, cycle))


def _fitted(past: Past, start: Estimate) -> Estimate:
    """The maximum likelihood estimate, found from the parameters of `start` if it has any."""
    result = _statsmodels_arima(past, start).fit(start.parameters, cov_type="none", low_memory=True)
    broke_down = result.llf == 0  # the library's log likelihood when its filter fails
    aicc = np.inf if broke_down else np.nan_to_num(result.aicc, nan=np.inf)
    return start._replace(parameters=result.params, aicc=aicc)


def _differences_needed(past: Past, seasonal_d: int) -> int:
    """d: one if the KPSS test rejects that g is stationary, after any seasonal difference, and else zero."""
    from statsmodels.tsa.stattools import kpss

    g = past.g
    if seasonal_d:
        g = g[past.per_year :] - g[: -past.per_year]
    g = g[np.isfinite(g)]
    if not g.std() > 0:
        return 0
    _, p_value, *_ = kpss(g)
    return int(p_value < _KPSS_LEVEL)


def _search(past: Past, seasonal: tuple[int, ...], varied: tuple[str, ...]) -> Estimate:
    """The estimate with the least AICc that a stepwise search over the `varied` orders finds.

    It starts from p = q = 0 and p = q = 1, and tries the neighbours of the best so far until none is better.
    """
    seasonal_p, seasonal_d, seasonal_q = seasonal
    d = _differences_needed(past, seasonal_d)

    def estimate(candidate: _Candidate) -> Estimate:
        order = (candidate.p, d, candidate.q)
        seasonal_order = (candidate.seasonal_p, seasonal_d, candidate.seasonal_q)
        start = _unfitted(past, order, seasonal_order)
        try:
            return _fitted(past, start)
        except np.linalg.LinAlgError:  # such an order only drops out of the search
            return start

    tried: dict[_Candidate, Estimate] = {}
    untried = [_Candidate(0, 0, seasonal_p, seasonal_q), _Candidate(1, 1, seasonal_p, seasonal_q)]
    while untried:
        for candidate in untried:
            tried[candidate] = estimate(candidate)
        best = min(tried, key=lambda candidate: tried[candidate].aicc)
        untried = [candidate for candidate in _neighbours(best, varied) if candidate not in tried]
    return tried[best]


def _forecast_covariance(filtered: Any, steps: int) -> Array:
    """The covariance of the next steps of the series, from the output of the Kalman filter.

    The series is z′α, and the state moves as α(t + 1) = Tα(t) + Rη. If the state has the covariance P at step i, then
    steps i and i + k have the covariance z′TᵏPz.
    """
    design = filtered.design[0, :, 0]  # z
    transition = filtered.transition[:, :, 0]  # T
    selection = filtered.selection[:, :, 0]  # R
    shock_covariance = selection @ filtered.state_cov[:, :, 0] @ selection.T
    state_covariance = filtered.predicted_state_cov[:, :, -1]

    covariance = np.empty((steps, steps))
    for earlier in range(steps):
        state_with_earlier = state_covariance @ design
        for later in range(earlier, steps):
            covariance[earlier, later] = design @ state_with_earlier
            covariance[later, earlier] = covariance[earlier, later]
            state_with_earlier = transition @ state_with_earlier
        state_covariance = transition @ state_covariance @ transition.T + shock_covariance
    return covariance


class ARIMA(PathModel):
    """A seasonal ARIMA of g, by statsmodels: φ(L) Φ(Lᵐ) (1 − L)ᵈ (1 − Lᵐ)ᴰ g = θ(L) Θ(Lᵐ) ε, with m periods in a year.

    φ, Φ, θ and Θ are lag polynomials of the orders p, P, q and Q. There is a constant if g is not differenced. Orders
    that are not given are chosen at retunings: d by the KPSS test, and the others stepwise by AICc, much as in Hyndman
    and Khandakar (2008), "Automatic time series forecasting: the forecast package for R". Between refits, the Kalman
    filter takes in the new values with the parameters held.
    """

    has_quantiles = True
    libraries = ("statsmodels.tsa.api",)

    order: Order | None = None  # p, d, q; unset, they are searched
    seasonal: Order | None = None  # P, D, Q; unset, none with `order`, and else searched if g is plainly seasonal

    @property
    def tunes(self) -> bool:
        return self.order is None

    def for_data(self, per_year: int, columns: int, lags: int) -> "ARIMA":
        if per_year == 1 and any(self.seasonal or ()):
            raise no_annual_season()
        return self

    def tune(self, past: Past) -> Estimate:
        """The given orders, not yet fitted, or else the best estimate of the search."""
        if self.order:
            return _unfitted(past, self.order, self.seasonal or _NO_SEASON)
        searches_season = self.seasonal is None and is_seasonal(past.g, past.per_year)
        with quietly():
            if searches_season:
                return _search(past, _AIRLINE_SEASON, varied=_Candidate._fields)
            return _search(past, self.seasonal or _NO_SEASON, varied=("p", "q"))

    def fit(self, past: Past, tuned: Estimate | None) -> Estimate:
        if tuned is None:
            tuned = self.tune(past)
        with quietly():
            try:
                return _fitted(past, tuned)
            except np.linalg.LinAlgError:  # the tuning's estimate was on the edge of stationarity
                return _fitted(past, tuned._replace(parameters=None))

    def path(self, past: Past, fitted: Estimate, steps: int) -> ForecastPath:
        with quietly():
            result = _statsmodels_arima(past, fitted).filter(fitted.parameters, cov_type="none")
        covariance = fitted.deviation**2 * _forecast_covariance(result.filter_results, steps)
        mean = fitted.mean + fitted.deviation * result.forecast(steps)
        return ForecastPath(mean, covariance=covariance)
