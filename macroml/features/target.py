"""A target: its one-period series g, the responses that are built from future values of g, and their units.

g is the raw series after its transformation code, times its scale. For a price index under `log_diff` with a scale of
100, g is the period's inflation in percent. A response is what a model is fitted to, such as the mean of g over the
next twelve months. Throughout, t is the origin and h the horizon.
"""

import re
from collections.abc import Mapping, Sequence
from typing import Annotated, Any, Literal

import numpy as np
import pandas as pd
from pydantic import BeforeValidator, Field, PlainValidator, StrictBool, model_validator

from macroml.arrays import Array, lagged, shifted
from macroml.data.codes import (
    BASE_CODES,
    DIFF,
    DIFFERENCES,
    GROWTH_DIFF,
    LOG_CODES,
    LOG_DIFF,
    RELATIVE_CODES,
    TRANSFORMS,
    growth_rates,
    in_own_units,
    levels,
    transformed,
    without_log,
)
from macroml.data.percent import PERCENT_SCALES, Values, from_percent, to_percent
from macroml.errors import InputError, match
from macroml.settings import Number, OneOrMany, Positive, Settings

_PERIOD_NAMES = {12: "month", 4: "quarter", 1: "year"}  # by the number of periods in a year
_PERCENT = 100  # the scale that turns a log change into a percent
_HOW_TO_WRITE_PARTS = "Write them as in `parts: {CORE: 0.85, FUEL: 0.15}`."
_INSIDE = 1e-14  # how far a converted bound is moved inwards, as a share of it, so that rounding cannot cross it
_EVENT_UNITS = {  # by aggregate
    "point": "probability",
    "any": "probability that it happens within the horizon",
    "mean": "expected share of the periods up to the horizon",
}


def _as_deseasonalise(given: object) -> object:
    if isinstance(given, bool) or given == "auto":
        return given
    raise InputError(f"{given} does not say whether to take the season out", "Write auto, true or false.")


def _as_bounds(given: object) -> object:
    if given is None:
        return (None, None)
    if not isinstance(given, list | tuple) or len(given) != 2:
        raise InputError("bounds are a lower and an upper end", "Write two, as in [0, 100], or [0, null] for one.")
    return given


def _as_weight(given: object) -> float | str:
    """A number, or the name of a series."""
    if isinstance(given, bool) or not isinstance(given, int | float | str):
        raise InputError("a weight is a number or the name of a series", _HOW_TO_WRITE_PARTS)
    try:
        weight = float(given)
    except ValueError:
        if re.fullmatch(r"-?[\d.,]+ ?%?", str(given)):
            raise InputError(f"{given} is not a number", "Write a weight as in 0.85.") from None
        return str(given)
    if not np.isfinite(weight):
        raise InputError(f"a weight cannot be {given}", _HOW_TO_WRITE_PARTS)
    return weight


def _with_weights(given: object) -> object:
    if not isinstance(given, Mapping):
        raise InputError("each part needs its weight", _HOW_TO_WRITE_PARTS)
    return given


Weight = Annotated[float | str, BeforeValidator(_as_weight)]
Aggregate = Literal["mean", "point", "change", "yoy", "level", "any"]
_End = Annotated[float, Number] | None
Bounds = Annotated[tuple[_End, _End], BeforeValidator(_as_bounds)]
Deseasonalise = Annotated[Literal["auto"] | bool, PlainValidator(_as_deseasonalise)]
Response = tuple[float, ...]
"""Weights on g at t+1, t+2 and so on. Its length is the horizon at which the response becomes known."""


def _aggregation(aggregate: str, longest_horizon: int) -> str:
    """The ending that says how several periods are put together, if they are."""
    if aggregate == "mean" and longest_horizon > 1:
        return ", mean over the horizon"
    if aggregate == "yoy":
        return ", sum over a year"
    return ""


def _units_in_words(code: int, scale: float, aggregate: str, per_year: int, longest_horizon: int, percent: bool) -> str:
    """A phrase such as "% change on a year earlier" or "change a month, mean over the horizon".

    A log change is only near a percentage, so it is called one only if it is converted, which `percent` says.
    """
    is_relative = code in RELATIVE_CODES
    differences = DIFFERENCES[code]
    if code == GROWTH_DIFF:
        differences += 1  # a growth rate is itself a change
    times = "" if scale == 1 else f"{scale:g} × "
    aggregation = _aggregation(aggregate, longest_horizon)

    if aggregate == "level":
        return "level" if is_relative else f"{times}level"
    if differences == 0:
        level = "log" if is_relative else "units of the data"
        return f"{times}{level}{aggregation}"

    is_percentage = percent or code == GROWTH_DIFF
    if is_percentage and scale == _PERCENT:
        change = "% change"
    elif is_relative:
        change = f"{times}log change"
    else:
        change = f"{times}change"
    if percent and scale != _PERCENT:
        change = f"% change, compounded {scale / _PERCENT:g} times,"
    if differences == 1 and aggregate == "yoy":
        return f"{change} on a year earlier"
    if differences == 1 and aggregate == "change":
        return f"{change} from the origin"

    is_annualised = is_relative and per_year > 1 and scale == _PERCENT * per_year
    rate = f"{change} a {_PERIOD_NAMES[per_year]}"
    if is_annualised:
        rate = "% change, annual rate" if is_percentage else "100 × log change, annual rate"
    if differences == 1:
        return f"{rate}{aggregation}"
    return f"change in the {rate}{aggregation}"


def _as_code(given: object) -> object:
    """A transformation code from its number or from its name, such as 5 or log_diff."""
    if given is None or given in TRANSFORMS.values():
        return given
    return TRANSFORMS[match("transform", given, TRANSFORMS)]


Code = Annotated[int, BeforeValidator(_as_code)]


def step(ahead: int) -> Response:
    """The response that is g at t + `ahead`."""
    return (0.0,) * (ahead - 1) + (1.0,)


def response_values(g: Array, response: Response) -> Array:
    """The response at each origin. It is missing where a value that it needs is missing or lies beyond `g`."""
    padded = np.concatenate([g, np.full(len(response), np.nan)])
    total = np.zeros(len(g))
    for ahead, weight in enumerate(response, 1):
        if weight:
            total += weight * padded[ahead : ahead + len(g)]
    return total


def _undetermined(forecast: Array) -> Array:
    return np.full(np.shape(forecast), np.nan)


class Target(Settings):
    """A series to forecast, with the transformation that gives g and the way in which g is aggregated to a horizon."""

    series: str = ""  # the spec fills this in from the target's name
    transform: Code | None = None  # and this from the series' code
    scale: Positive = 1.0
    aggregate: Aggregate = "mean"
    deseasonalise: Deseasonalise = "auto"
    bounds: Bounds = (None, None)  # in the units that are shown
    event: StrictBool | None = None  # whether it has only zeros and ones; unset, its data says
    known_ahead: Annotated[tuple[str, ...], OneOrMany] = ()  # series whose values every origin knew, such as a calendar
    parts: Annotated[dict[str, Weight], BeforeValidator(_with_weights)] = {}  # by series; see weighted_sum.py

    # How its forecasts are shown. None of these changes what a model does.
    percent: StrictBool = False  # whether a log change is reported as the exact percentage
    label: Annotated[str, Field(min_length=1, max_length=200)] | None = None  # its name on charts
    thresholds: Annotated[tuple[Annotated[float, Number], ...], OneOrMany] = ()  # each gets a probability

    @model_validator(mode="after")
    def _thresholds_are_possible(self) -> "Target":
        if len(set(self.thresholds)) < len(self.thresholds):
            raise InputError("a threshold is listed twice", "Keep one.")
        if self.percent and min(self.thresholds, default=0) <= -100:
            raise InputError("a percentage change cannot be -100 or less", "Raise the threshold.")
        return self

    @model_validator(mode="after")
    def _bounds_are_in_order(self) -> "Target":
        lower, upper = self.bounds
        if lower is not None and upper is not None and lower >= upper:
            raise InputError(f"the lower bound, {lower:g}, is not below the upper, {upper:g}", "Give the lower first.")
        return self

    def identity(self) -> dict[str, Any]:
        """The settings that say what is forecast."""
        how_it_is_forecast = {"deseasonalise", "bounds", "event", "known_ahead", "parts"}
        return self.model_dump(mode="json", exclude={*how_it_is_forecast, "percent", "label", "thresholds"})

    def check_against_code(self) -> None:
        """Refuses what cannot be shown under the target's code, which may have come from its data."""
        if self.aggregate == "level" and self.percent:
            raise InputError("`percent` is for a change, and `aggregate: level` shows the level", "Remove one of them.")
        if self.aggregate == "level" and self.code == GROWTH_DIFF:
            cause = "`aggregate: level` cannot be forecast from the change in a growth rate"
            raise InputError(cause, "Set `transform: log_diff`, or `diff` if the series can be negative.")
        if self.is_log_level and min(self.thresholds, default=1) <= 0:
            raise InputError("a level that is fitted in logs cannot be 0 or less", "Raise the threshold.")
        if self.percent and (self.code != LOG_DIFF or self.scale not in PERCENT_SCALES):
            raise InputError(
                "`percent` is for a log change with a scale of 100, 400 or 1200",
                "Set `transform: log_diff` and `scale: 100` (or 400 or 1200 for an annual rate), or remove it.",
            )

    @property
    def code(self) -> int:
        """The transformation code, which is known once the target has met its data."""
        assert self.transform is not None, "the target has not met its data"
        return self.transform

    @property
    def differences(self) -> int:
        """How often the code differences the series. It is 0 where g is a level."""
        return DIFFERENCES[self.code]

    @property
    def counts_from_origin(self) -> bool:
        """Whether what is forecast for a date depends on the origin, as a mean over the horizon does."""
        return self.aggregate in ("mean", "change")

    @property
    def adds_last_level(self) -> bool:
        """Whether a forecast is the level at the origin plus a change that the models forecast."""
        return self.aggregate == "level" and self.differences > 0

    @property
    def is_log_level(self) -> bool:
        """Whether the models forecast the log of the level that is shown."""
        return self.aggregate == "level" and self.transform in LOG_CODES

    @property
    def depends_on_base(self) -> bool:
        """Whether its forecasts change with the series' base year or unit."""
        return self.aggregate == "level" or self.code in BASE_CODES

    @property
    def is_converted(self) -> bool:
        """Whether it is shown in other units than those that models, combinations and bands work in."""
        return self.percent or self.is_log_level

    def reported(self, values: Values) -> Values:
        """Values in the models' units, as they are shown. One that is too absurd to convert becomes infinite."""
        if self.is_log_level:
            with np.errstate(over="ignore"):
                return np.exp(values / self.scale)
        return to_percent(values) if self.percent else values

    def in_models_units(self, reported: Values) -> Values:
        """The inverse of `reported`."""
        if self.is_log_level:
            return self.scale * np.log(reported)
        return from_percent(reported) if self.percent else reported

    @property
    def is_bounded(self) -> bool:
        return self.bounds != (None, None)

    @property
    def shown_limits(self) -> tuple[float, float]:
        """The bounds, with an infinite one for each that is not set."""
        lower, upper = self.bounds
        return (-np.inf if lower is None else lower, np.inf if upper is None else upper)

    def _limits(self) -> Array:
        """The bounds in the models' units. A lower one that a log cannot reach is none."""
        if not self.is_converted:
            return np.array(self.shown_limits)
        with np.errstate(divide="ignore", invalid="ignore"):
            limits = self.in_models_units(np.array(self.shown_limits))
        limits[np.isnan(limits)] = -np.inf
        return limits * (1 + _INSIDE * np.sign(limits) * [1, -1])

    def held(self, values: Values) -> Values:
        """Values in the models' units, with any that lies beyond a bound moved to it."""
        return np.clip(values, *self._limits()) if self.is_bounded else values

    @property
    def forecasts_level(self) -> bool:
        """Whether a forecast is of the series' level, or of a mean of it. Its bounds are then the level's too."""
        return self.aggregate == "level" or (self.differences == 0 and self.aggregate != "yoy")

    def outcomes(self, g: Array, response: Response) -> Array:
        """The response at each origin. Under `any`, several events within the horizon count as one."""
        values = response_values(g, response)
        return np.minimum(values, 1) if self.aggregate == "any" else values

    def g(self, raw: Array) -> Array:
        """The one-period series: `raw` after the code, times the scale."""
        return self.scale * transformed(raw[:, None], [self.code])[:, 0]

    def _level(self, raw: Array) -> Array:
        """The series before differencing, in logs where the code takes logs."""
        return levels(raw[:, None], [self.code])[:, 0]

    def _in_raw_units(self, level: Array) -> Array:
        """The inverse of `_level`."""
        return in_own_units(level, self.code)

    def bridged(self, raw: Array) -> Array:
        """The series with each inner gap closed by a straight line, in logs where the code takes logs.

        A value that has no log is a gap too.
        """
        level = self._level(raw)
        observed = np.flatnonzero(np.isfinite(level))
        if not len(observed):
            return raw
        line = np.interp(np.arange(len(raw)), observed, level[observed], left=np.nan, right=np.nan)
        return np.where(np.isnan(level), self._in_raw_units(line), raw)

    def change_weights(self, horizon: int) -> Response:
        """The weights that turn future g into the level at t + h, less the part of it that is known at t."""
        if self.differences == 0:
            return step(horizon)
        if self.differences == 1:
            return (1.0,) * horizon
        return tuple(float(steps_left) for steps_left in range(horizon, 0, -1))

    def response(self, horizon: int) -> Response:
        """The weights on future g that give what is forecast at this horizon."""
        if self.aggregate == "mean":
            return (1 / horizon,) * horizon
        if self.aggregate == "point":
            return step(horizon)
        if self.aggregate == "any":
            return (1.0,) * horizon
        return self.change_weights(horizon)

    def known(self, raw: Array, g: Array, horizon: int) -> float:
        """The part of the forecast that the series up to the origin already gives.

        `g` ends at the origin too, and has a guess wherever the series' last values are missing.
        """
        if not self.adds_last_level:
            return 0.0
        level = self.scale * self._level(self.bridged(raw))
        last_seen = np.flatnonzero(np.isfinite(level))[-1]
        guessed = g[len(g) - (len(level) - 1 - last_seen) :]
        if self.differences == 1:
            return float(level[last_seen] + guessed.sum())
        changes = level[last_seen] - level[last_seen - 1] + np.cumsum([0, *guessed])
        return float(level[last_seen] + changes[1:].sum() + horizon * changes[-1])

    def starts(self, raw: Array, horizon: int) -> Array:
        """For each origin, the level to which the models' forecast of a change is added. It is 0 where none is."""
        if not self.adds_last_level:
            return np.zeros(len(raw))
        level = pd.Series(self.measured(raw)).ffill().to_numpy()  # a gap is not bridged, which would look ahead
        return level if self.differences == 1 else level + horizon * (level - shifted(level, 1))

    def moves(self, raw: Array, horizon: int) -> Array:
        """For each origin, the outcome less its start. Their range tells a wild forecast, as a level's does not."""
        return self.actuals(raw, horizon) - self.starts(raw, horizon)

    def actuals(self, raw: Array, horizon: int) -> Array:
        """For each origin, the outcome against which its forecast at this horizon is scored."""
        if self.aggregate == "level":
            return shifted(self.measured(raw), -horizon)
        return self.outcomes(self.g(raw), self.response(horizon))

    def measured(self, raw: Array) -> Array:
        """The history that a chart of the forecasts continues.

        That is g or the level. Where the forecasts are changes from the origin, it is the distance from the last value.
        """
        if self.aggregate == "level":
            return self.scale * self._level(raw)
        if self.aggregate != "change" or self.differences != 1:
            return self.g(raw)
        level = self._level(raw)
        if self.code == GROWTH_DIFF:
            level = growth_rates(level)
        return self.scale * (level - level[-1])

    def units(self, per_year: int, horizons: Sequence[int]) -> str:
        """The units of the forecasts in words, such as "% change on a year earlier"."""
        if self.event:
            return _EVENT_UNITS[self.aggregate]
        return _units_in_words(self.code, self.scale, self.aggregate, per_year, max(horizons), self.percent)

    def levels_ahead(self, raw: Array, changes: Array) -> Array:
        """The series' values at t+1, t+2 and so on, given `raw` up to t.

        The last axis of `changes` has, for each of those steps, future g summed with its `change_weights`.
        """
        previous, last = self._level(self.bridged(raw)[-2:])
        changes = changes / self.scale
        if self.code == GROWTH_DIFF:
            return last * np.cumprod(last / previous + changes, axis=-1)
        steps = np.arange(1, changes.shape[-1] + 1)
        known_part = [0.0, last, last + steps * (last - previous)][self.differences]
        level = changes + known_part
        if self.is_bounded and self.forecasts_level:
            level = np.clip(level, *self._limits() / self.scale)
        return self._in_raw_units(level)

    def implied_level(self, raw: Array, horizon: int, forecast: Array) -> Array:
        """The series' value at t + h, given `raw` up to t. NaN where the response does not determine it.

        It does so if its weights are in proportion to those of the change in the level. For example, mean growth over
        three months gives the level, but the third month's growth alone does not.
        """
        if self.aggregate == "level":
            return self._in_raw_units(forecast / self.scale)
        response = np.array(self.response(horizon))
        change_weights = np.array(self.change_weights(horizon))
        in_proportion = np.allclose(change_weights / change_weights[-1], response / response[-1])
        if not in_proportion:
            return _undetermined(forecast)
        change_per_unit = change_weights[-1] / response[-1]
        change = forecast / self.scale * change_per_unit
        previous, last = self._level(self.bridged(raw)[-2:])

        if self.code == GROWTH_DIFF:
            if horizon > 1:  # the growth rates in between are not known
                return _undetermined(forecast)
            return last * (last / previous + change)
        if self.differences == 0:
            known_part = 0.0
        elif self.differences == 1:
            known_part = last
        else:
            known_part = last + horizon * (last - previous)
        return self._in_raw_units(change + known_part)


class YearOnYear(Target):
    """The sum of g over the year that ends at t + h. Only the part after the origin is forecast."""

    periods: int  # in a year

    @property
    def _is_plain_change(self) -> bool:
        """Whether g is the change in the series or in its log, so that its sum over a year needs only the two ends."""
        return without_log(self.code) == DIFF

    def response(self, horizon: int) -> Response:
        periods_summed = min(horizon, self.periods)
        periods_skipped = horizon - periods_summed
        return (0.0,) * periods_skipped + (1.0,) * periods_summed

    def known(self, raw: Array, g: Array, horizon: int) -> float:
        periods_known = self.periods - horizon
        if periods_known <= 0:
            return 0.0
        return float(g[-periods_known:].sum())

    def measured(self, raw: Array) -> Array:
        """For each period, the sum of g over the year that ends with it."""
        if self._is_plain_change:
            level = self._level(raw)
            return self.scale * (level - shifted(level, self.periods))
        return lagged(self.g(raw), self.periods).sum(axis=1)

    def actuals(self, raw: Array, horizon: int) -> Array:
        return shifted(self.measured(raw), -horizon)

    def implied_level(self, raw: Array, horizon: int, forecast: Array) -> Array:
        """The series' value at t + h, from its value a year before that. NaN where that is after the origin."""
        if not self._is_plain_change or horizon > self.periods:
            return _undetermined(forecast)
        periods_before_origin = self.periods - horizon
        year_earlier = self._level(self.bridged(raw))[-1 - periods_before_origin]
        return self._in_raw_units(year_earlier + forecast / self.scale)


def reported_table(table: pd.DataFrame, targets: Mapping[str, Target], columns: Sequence[str]) -> pd.DataFrame:
    """The table with these columns turned from the models' units into those in which each row's target is shown."""
    converted = {name: target for name, target in targets.items() if target.is_converted}
    if not converted:
        return table
    values = table[list(columns)].to_numpy(float, copy=True)
    for name, rows in table.groupby("target", observed=True).indices.items():
        if name in converted:
            values[rows] = converted[name].reported(values[rows])
    return table.assign(**dict(zip(columns, values.T, strict=True)))
