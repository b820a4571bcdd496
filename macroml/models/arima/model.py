"""The seasonal ARIMA model, and the search for its orders."""

from collections.abc import Iterator
from types import ModuleType
from typing import Annotated, Literal, NamedTuple

import numpy as np
from pydantic import Field

from macroml.arrays import Array, moments
from macroml.data.seasonality import is_seasonal
from macroml.models.arima import library, likelihood
from macroml.models.arima.likelihood import Orders
from macroml.models.base.paths import ForecastPath, Past, PathModel, no_annual_season, quietly
from macroml.packages import versions
from macroml.settings import Number

_Term = Annotated[int, Field(ge=0, le=24), Number]
Order = Annotated[tuple[_Term, ...], Field(min_length=3, max_length=3)]

_NO_SEASON = (0, 0, 0)
_AIRLINE_SEASON = (0, 1, 1)  # where the search starts for a seasonal series
_KPSS_LEVEL = 0.05


class FittedARIMA(NamedTuple):
    """An ARIMA of the standardised g. Until it is fitted, it has no parameters and an infinite AICc."""

    order: tuple[int, ...]  # p, d, q
    seasonal: tuple[int, ...]  # P, D, Q
    mean: float  # of g at the tuning
    deviation: float  # likewise
    parameters: Array | None = None  # in the engine's own form
    aicc: float = np.inf

    def standardised(self, past: Past) -> Array:
        return (past.g - self.mean) / self.deviation

    def orders(self, past: Past) -> Orders:
        return Orders._make([*self.order, *self.seasonal, past.per_year])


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


def _unfitted(past: Past, order: tuple[int, ...], seasonal: tuple[int, ...]) -> FittedARIMA:
    """These orders, with the scale of g in this window."""
    mean, deviation = moments(past.g[np.isfinite(past.g)])
    return FittedARIMA(order, seasonal, float(mean), float(deviation))


def _fitted(engine: ModuleType, past: Past, start: FittedARIMA) -> FittedARIMA:
    """The maximum likelihood estimate, found from the parameters of `start` if it has any."""
    fit = engine.estimate(start.standardised(past), start.orders(past), start.parameters)
    return start._replace(parameters=fit.parameters, aicc=fit.aicc)


def _differences_needed(past: Past, seasonal_d: int) -> int:
    """d: one if the KPSS test rejects that g is stationary, after any seasonal difference, and else zero."""
    from statsmodels.tsa.stattools import kpss

    g = past.g
    if seasonal_d:
        g = g[past.per_year :] - g[: -past.per_year]
    g = g[np.isfinite(g)]
    if len(g) == 0 or not g.std() > 0:
        return 0
    try:
        with quietly():
            _, p_value, *_ = kpss(g)
    except OverflowError:  # its autocovariances sum to zero, as a dummy's may, which no unit root's do
        return 0
    return int(p_value < _KPSS_LEVEL)


def _search(engine: ModuleType, past: Past, seasonal: tuple[int, ...], varied: tuple[str, ...]) -> FittedARIMA:
    """The estimate with the least AICc that a stepwise search over the `varied` orders finds.

    It starts from p = q = 0 and p = q = 1, and tries the neighbours of the best so far until none is better.
    """
    seasonal_p, seasonal_d, seasonal_q = seasonal
    d = _differences_needed(past, seasonal_d)

    def estimate(candidate: _Candidate) -> FittedARIMA:
        order = (candidate.p, d, candidate.q)
        seasonal_order = (candidate.seasonal_p, seasonal_d, candidate.seasonal_q)
        start = _unfitted(past, order, seasonal_order)
        try:
            return _fitted(engine, past, start)
        except (np.linalg.LinAlgError, likelihood.TooFewValuesError):  # such an order only drops out of the search
            return start

    tried: dict[_Candidate, FittedARIMA] = {}
    untried = [_Candidate(0, 0, seasonal_p, seasonal_q), _Candidate(1, 1, seasonal_p, seasonal_q)]
    while untried:
        for candidate in untried:
            tried[candidate] = estimate(candidate)
        best = min(tried, key=lambda candidate: tried[candidate].aicc)
        untried = [candidate for candidate in _neighbours(best, varied) if candidate not in tried]
    return tried[best]


class ARIMA(PathModel):
    """A seasonal ARIMA of g: φ(L) Φ(Lᵐ) (1 − L)ᵈ (1 − Lᵐ)ᴰ g = θ(L) Θ(Lᵐ) ε, with m periods in a year.

    φ, Φ, θ and Θ are lag polynomials of the orders p, P, q and Q. There is a constant if g is not differenced. Orders
    that are not given are chosen at retunings: d by the KPSS test, and the others stepwise by AICc, much as in Hyndman
    and Khandakar (2008), "Automatic time series forecasting: the forecast package for R". Between refits, the Kalman
    filter takes in the new values with the parameters held.
    """

    version = 2
    has_quantiles = True

    order: Order | None = None  # p, d, q; unset, they are searched
    seasonal: Order | None = None  # P, D, Q; unset, none with `order`, and else searched if g is plainly seasonal
    engine: Literal["native", "statsmodels"] = "native"  # whose likelihood and optimiser to use

    def packages(self) -> dict[str, str]:
        """Its search of orders uses statsmodels' KPSS test, whatever the engine."""
        if self.tunes:
            return versions(["statsmodels"])
        return super().packages()

    @property
    def _engine(self) -> ModuleType:
        return likelihood if self.engine == "native" else library

    @property
    def tunes(self) -> bool:
        return self.order is None

    @property
    def has_season(self) -> bool:
        return self.tunes if self.seasonal is None else any(self.seasonal)

    def for_data(self, per_year: int, columns: int, lags: int) -> "ARIMA":
        if per_year == 1 and any(self.seasonal or ()):
            raise no_annual_season()
        return self

    def tune(self, past: Past) -> FittedARIMA:
        """The given orders, not yet fitted, or else the best estimate of the search."""
        if self.order:
            return _unfitted(past, self.order, self.seasonal or _NO_SEASON)
        searches_season = self.seasonal is None and is_seasonal(past.g, past.per_year)
        if searches_season:
            return _search(self._engine, past, _AIRLINE_SEASON, varied=_Candidate._fields)
        return _search(self._engine, past, self.seasonal or _NO_SEASON, varied=("p", "q"))

    def fit(self, past: Past, tuned: FittedARIMA | None) -> FittedARIMA:
        if tuned is None:
            tuned = self.tune(past)
        try:
            return _fitted(self._engine, past, tuned)
        except np.linalg.LinAlgError:  # the tuning's estimate was on the edge of stationarity
            return _fitted(self._engine, past, tuned._replace(parameters=None))

    def path(self, past: Past, fitted: FittedARIMA, steps: int) -> ForecastPath:
        filtered = self._engine.filtered(fitted.standardised(past), fitted.orders(past), fitted.parameters, steps)
        mean = fitted.mean + fitted.deviation * filtered.mean
        return ForecastPath(mean, covariance=fitted.deviation**2 * filtered.covariance())
