from collections.abc import Iterator
from typing import Annotated, Any, NamedTuple

import numpy as np
from pydantic import Field

from macroml.arrays import Array, moments
from macroml.data.patterns import is_seasonal
from macroml.models.fitting.paths import ForecastPath, Past, PathModel, quietly
from macroml.settings import Number

Order = Annotated[tuple[Annotated[int, Field(ge=0, le=24), Number], ...], Field(min_length=3, max_length=3)]
_MOST = (3, 3, 1, 1)  # of p, q, P and Q in a search


class Estimate(NamedTuple):
    aicc: float
    order: tuple[int, ...]
    seasonal: tuple[int, ...]
    mean: float
    deviation: float
    parameters: Array | None = None


def _model(past: Past, estimate: Estimate) -> Any:
    from statsmodels.tsa.arima.model import ARIMA

    seasonal = (*estimate.seasonal, past.per_year) if any(estimate.seasonal) else (0, 0, 0, 0)
    return ARIMA((past.g - estimate.mean) / estimate.deviation, order=estimate.order, seasonal_order=seasonal)


def _fitted(past: Past, estimate: Estimate) -> Estimate:
    result = _model(past, estimate).fit(estimate.parameters, cov_type="none", low_memory=True)
    return estimate._replace(
        aicc=np.nan_to_num(result.aicc, nan=np.inf) if result.llf else np.inf, parameters=result.params
    )


def _differences(g: Array) -> int:
    """One if the KPSS test rejects stationarity at 5%."""
    from statsmodels.tsa.stattools import kpss

    g = g[np.isfinite(g)]
    return int(g.std() > 0 and tuple(kpss(g))[1] < 0.05)


def _neighbours(point: tuple[int, ...], free: range) -> Iterator[tuple[int, ...]]:
    for at in free:
        yield from (
            (*point[:at], size, *point[at + 1 :]) for size in (point[at] - 1, point[at] + 1) if 0 <= size <= _MOST[at]
        )


class ARIMA(PathModel):
    """A seasonal ARIMA of g, by statsmodels. Orders that are not given are searched stepwise by AICc at retunings."""

    has_quantiles = True
    libraries = ("statsmodels.tsa.api",)

    order: Order | None = None  # p, d, q
    seasonal: Order | None = None  # P, D, Q; unset, none with `order`, and else searched if g is plainly seasonal

    @property
    def tunes(self) -> bool:
        return self.order is None

    def for_data(self, per_year: int, columns: int, lags: int) -> "ARIMA":
        if per_year == 1 and any(self.seasonal or ()):
            raise ValueError("annual data has no season. Remove `seasonal`.")
        return self

    def tune(self, past: Past) -> Estimate:
        scale = tuple(map(float, moments(past.g[np.isfinite(past.g)])))
        if self.order:
            return Estimate(np.inf, self.order, self.seasonal or (0, 0, 0), *scale)  # type: ignore[arg-type]
        searched = self.seasonal is None and is_seasonal(past.g, past.per_year)
        big_p, big_d, big_q = self.seasonal or (0, searched, searched)
        tried: dict[tuple[int, ...], Estimate] = {}
        with quietly():
            d = _differences(past.g[past.per_year :] - past.g[: -past.per_year] if big_d else past.g)
            points: list[tuple[int, ...]] = [(0, 0, big_p, big_q), (1, 1, big_p, big_q)]
            while points:
                for p, q, sp, sq in points:
                    start = Estimate(np.inf, (p, d, q), (int(sp), int(big_d), int(sq)), *scale)  # type: ignore[arg-type]
                    try:
                        tried[p, q, sp, sq] = _fitted(past, start)
                    except np.linalg.LinAlgError:  # such an order only drops out of the search
                        tried[p, q, sp, sq] = start
                best = min(tried, key=lambda point: tried[point].aicc)
                points = [point for point in _neighbours(best, range(4 if searched else 2)) if point not in tried]
        return tried[best]

    def fit(self, past: Past, tuned: Estimate | None) -> Estimate:
        tuned = tuned or self.tune(past)
        with quietly():
            try:
                return _fitted(past, tuned)
            except np.linalg.LinAlgError:  # the tuning's estimate was on the edge of stationarity
                return _fitted(past, tuned._replace(parameters=None))

    def path(self, past: Past, fitted: Estimate, steps: int) -> ForecastPath:
        with quietly():
            result = _model(past, fitted).filter(fitted.parameters, cov_type="none")
        system, covariance = result.filter_results, np.empty((steps, steps))
        (design,), move, select = system.design[:, :, 0], system.transition[:, :, 0], system.selection[:, :, 0]
        state = system.predicted_state_cov[:, :, -1]
        for first in range(steps):
            cross = state @ design
            for second in range(first, steps):
                covariance[first, second] = covariance[second, first] = design @ cross
                cross = move @ cross
            state = move @ state @ move.T + select @ system.state_cov[:, :, 0] @ select.T
        return ForecastPath(
            fitted.mean + fitted.deviation * result.forecast(steps), covariance=fitted.deviation**2 * covariance
        )
