"""A target: its one-period series g, and the responses that are built from future values of g."""

from collections.abc import Sequence
from typing import Annotated, Literal

import numpy as np
from pydantic import BeforeValidator

from macroml.arrays import Array, lagged, shifted
from macroml.data.codes import DIFFERENCES, GROWTH_CODE, LOG_CODES, TRANSFORMS, levels, transformed
from macroml.errors import match
from macroml.settings import Positive, Settings

Aggregate = Literal["mean", "point", "change", "yoy"]
Response = tuple[float, ...]
"""Weights on g at t+1, t+2 and so on. Its length is the horizon at which the response becomes known."""


def _code(given: object) -> object:
    return given if given is None or given in TRANSFORMS.values() else TRANSFORMS[match("transform", given, TRANSFORMS)]


Code = Annotated[int, BeforeValidator(_code)]


def step(ahead: int) -> Response:
    """The response that is g at t + `ahead`."""
    return (0.0,) * (ahead - 1) + (1.0,)


def response_values(g: Array, response: Response) -> Array:
    """The response at each origin. It is missing where a value that it needs is missing or lies beyond `g`."""
    return sum((weight * shifted(g, -s) for s, weight in enumerate(response, 1) if weight), np.zeros(len(g)))


class Target(Settings):
    series: str = ""  # the spec fills this in from the target's name
    transform: Code | None = None  # and this from the series' code
    scale: Positive = 1.0
    aggregate: Aggregate = "mean"

    @property
    def code(self) -> int:
        assert self.transform is not None, "the target has not met its data"
        return self.transform

    def g(self, raw: Array) -> Array:
        return self.scale * transformed(raw[:, None], [self.code])[:, 0]

    def bridged(self, raw: Array) -> Array:
        """The series with each inner gap closed by a straight line, in logs where the transform takes logs."""
        level = levels(raw[:, None], [self.code])[:, 0]
        seen = np.flatnonzero(np.isfinite(level))
        if not len(seen):
            return raw
        line = np.interp(np.arange(len(raw)), seen, level[seen], left=np.nan, right=np.nan)
        return np.where(np.isnan(raw), np.exp(line) if self.code in LOG_CODES else line, raw)

    def _to_level(self, horizon: int) -> Response:
        """The weights that turn future g into the level at t + h, less what is known at t."""
        steps_left = tuple(float(left) for left in range(horizon, 0, -1))
        return (step(horizon), (1.0,) * horizon, steps_left)[DIFFERENCES[self.code]]

    def response(self, horizon: int) -> Response:
        if self.aggregate == "mean":
            return (1 / horizon,) * horizon
        return step(horizon) if self.aggregate == "point" else self._to_level(horizon)

    def known(self, g: Array, horizon: int) -> float:
        """The part of the forecast that g up to the origin already gives."""
        return 0.0

    def actuals(self, raw: Array, horizon: int) -> Array:
        """By origin."""
        return response_values(self.g(raw), self.response(horizon))

    def measured(self, raw: Array) -> Array:
        """What a chart of its forecasts continues. Changes from the origin continue the distance from it."""
        if self.aggregate == "change" and DIFFERENCES[self.code] == 1:
            level = levels(raw[:, None], [self.code])[:, 0]
            if self.code == GROWTH_CODE:
                level = level / shifted(np.where(level == 0, np.nan, level), 1) - 1
            return self.scale * (level - level[-1])
        return self.g(raw)

    def units(self, per_year: int, horizons: Sequence[int]) -> str:
        period, logs = (
            {12: "month", 4: "quarter", 1: "year"}[per_year],
            self.code in LOG_CODES or self.code == GROWTH_CODE,
        )
        order = DIFFERENCES[self.code] + (self.code == GROWTH_CODE)
        times = "" if self.scale == 1 else f"{self.scale:g} × "
        over = {"mean": ", mean over the horizon" * (max(horizons) > 1), "yoy": ", sum over a year"}.get(
            self.aggregate, ""
        )
        if not order:
            return f"{times}{'log' if logs else 'units of the data'}{over}"
        size = "% change" if logs and self.scale == 100 else f"{times}{'log ' * logs}change"
        if self.aggregate in ("yoy", "change") and order == 1:
            return f"{size} {'on a year earlier' if self.aggregate == 'yoy' else 'from the origin'}"
        rate = "% change, annual rate" if logs and self.scale == 100 * per_year > 100 else f"{size} a {period}"
        return (rate if order == 1 else f"change in the {rate}") + over

    def implied_level(self, raw: Array, horizon: int, forecast: Array) -> Array:
        """The series' value at t + h, given `raw` up to t. NaN where the response does not determine it."""
        ratios = np.array(self._to_level(horizon)) / self.response(horizon)[-1]
        if not np.allclose(ratios / ratios[-1], np.array(self.response(horizon)) / self.response(horizon)[-1]):
            return np.full(np.shape(forecast), np.nan)
        before, last = levels(self.bridged(raw)[-2:, None], [self.code])[:, 0]
        change = forecast / self.scale * ratios[-1]
        if self.code == GROWTH_CODE:
            return last * (last / before + change) if horizon == 1 else np.full(np.shape(forecast), np.nan)
        level = change + (0.0, last, last + horizon * (last - before))[DIFFERENCES[self.code]]
        return np.exp(level) if self.code in LOG_CODES else level


class YearOnYear(Target):
    """The sum of g over the year that ends at t + h. Only the part after the origin is forecast."""

    periods: int  # in a year

    def response(self, horizon: int) -> Response:
        ahead = min(horizon, self.periods)
        return (0.0,) * (horizon - ahead) + (1.0,) * ahead

    def known(self, g: Array, horizon: int) -> float:
        return float(g[horizon - self.periods :].sum()) if horizon < self.periods else 0.0

    def measured(self, raw: Array) -> Array:
        """A sum of changes needs only its two ends."""
        if DIFFERENCES[self.code] == 1 and self.code != GROWTH_CODE:
            level = levels(raw[:, None], [self.code])[:, 0]
            return self.scale * (level - shifted(level, self.periods))
        return lagged(self.g(raw), self.periods).sum(axis=1)

    def actuals(self, raw: Array, horizon: int) -> Array:
        return shifted(self.measured(raw), -horizon)

    def implied_level(self, raw: Array, horizon: int, forecast: Array) -> Array:
        if DIFFERENCES[self.code] != 1 or self.code == GROWTH_CODE or horizon > self.periods:
            return np.full(np.shape(forecast), np.nan)
        level = levels(self.bridged(raw)[:, None], [self.code])[horizon - self.periods - 1, 0] + forecast / self.scale
        return np.exp(level) if self.code in LOG_CODES else level
