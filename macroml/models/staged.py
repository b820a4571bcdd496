"""What any regression can be wrapped in: an AR as a first stage, and an AR as a fallback.

With a first stage, the model is fitted to the AR's residuals, and the two forecasts are added. With a fallback, the
direct AR forecasts every query row that would make the model extrapolate. Both are from Kauppi and Virtanen (2021),
"Boosting nonlinear predictability of macroeconomic time series".

Regressions are run through this module's functions, which take in both stages.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from macroml.arrays import Array
from macroml.features.target import step
from macroml.models.base.method import Model, linear_contributions
from macroml.models.base.training import Training
from macroml.models.ols.autoregressions import AR

_AR = AR(min_lags=0)

_Stage = Callable[[Training, Array], Array]
"""Fits an AR to a training set, and returns its forecasts of some rows, by row and response."""


def _on_own_lags(train: Training) -> Training:
    """The training set with no columns but the target's own lags."""
    return replace(train, x=train.x[:, train.own], columns=[train.columns[at] for at in train.own])


def _direct_ar(train: Training, rows: Array) -> Array:
    """The forecasts of an AR that is fitted to each response."""
    return _AR.forecast(_on_own_lags(train), rows[:, train.own], [])


def _one_step_ar(train: Training) -> tuple[float, Array]:
    """The constant and the slopes of an AR for the next period's g, read off its forecasts of zero and unit rows."""
    one_step = replace(_on_own_lags(train), y=train.next_g[:, None], responses=[step(1)])
    lags = len(train.own)
    zero_and_unit_rows = np.vstack([np.zeros(lags), np.eye(lags)])
    forecasts = _AR.forecast(one_step, zero_and_unit_rows, [])[:, 0]
    constant = forecasts[0]
    return constant, forecasts[1:] - constant


def _iterated_ar(train: Training, rows: Array) -> Array:
    """The forecasts of a one-step AR that is iterated forward. Each response is a weighted sum of its steps."""
    constant, slopes = _one_step_ar(train)
    longest_horizon = max(len(response) for response in train.responses)

    lags = rows[:, train.own]
    path = []  # by step and row
    for _ in range(longest_horizon):
        next_g = constant + lags @ slopes
        path.append(next_g)
        lags = np.column_stack([next_g, lags[:, :-1]])

    by_response = [np.array(weights) @ path[: len(weights)] for weights in train.responses]
    return np.column_stack(by_response)


_FIRST_STAGES: dict[str, _Stage] = {"direct": _direct_ar, "iterated": _iterated_ar}


def _extrapolates(train: Training, query: Array) -> Array:
    """Whether any column lies outside its range in the response's training rows, by query row and response."""
    by_response = []
    for observed in train.observed:
        x = train.x[observed]
        outside = (query < x.min(axis=0)) | (query > x.max(axis=0))
        by_response.append(outside.any(axis=1))
    return np.column_stack(by_response)


def _ar_contributions(stage: _Stage, train: Training, query: Array) -> Array:
    """What each column adds to an AR's forecasts of one query row, by response and column. Only own lags add any."""
    own_lags = _on_own_lags(train)
    parts = np.zeros((len(train.responses), train.x.shape[1]))
    parts[:, train.own] = linear_contributions(partial(stage, own_lags), own_lags, query[:, train.own])
    return parts


def after_first_stage(model: Model, train: Training, query: Array) -> tuple[Training, Array]:
    """The training set that the model itself sees, and the first stage's forecasts by query row and response."""
    if model.first_stage is None:
        return train, np.zeros((len(query), len(train.responses)))
    stage = _FIRST_STAGES[model.first_stage]
    of_all_rows = stage(train, np.vstack([train.x, query]))
    fitted = of_all_rows[: len(train.x)]
    forecasts = of_all_rows[len(train.x) :]
    return replace(train, y=train.y - fitted), forecasts


def tune(model: Model, train: Training) -> list[Any]:
    """The model's tuned settings for each response, chosen on what the first stage leaves."""
    remainder, _ = after_first_stage(model, train, train.no_query)
    return model.tune(remainder)


def _with_fallback(model: Model, train: Training, query: Array, forecasts: Array) -> Array:
    if not model.fallback:
        return forecasts
    return np.where(_extrapolates(train, query), _direct_ar(train, query), forecasts)


def forecast(model: Model, train: Training, query: Array, tuned: list[Any]) -> Array:
    """The forecasts by query row and response, without the cost of any quantiles."""
    remainder, first_stage_forecasts = after_first_stage(model, train, query)
    return _with_fallback(model, train, query, first_stage_forecasts + model.forecast(remainder, query, tuned))


def distribution(model: Model, train: Training, query: Array, tuned: list[Any]) -> tuple[Array, Array | None]:
    """The forecasts by query row and response, and any quantiles by query row, response and level.

    A first stage or a fallback shifts the model's own quantiles by as much as it shifts the forecast.
    """
    remainder, first_stage_forecasts = after_first_stage(model, train, query)
    model_forecasts, quantiles = model.distribution(remainder, query, tuned)
    forecasts = _with_fallback(model, train, query, first_stage_forecasts + model_forecasts)
    if quantiles is None:
        return forecasts, None
    shift = forecasts - model_forecasts
    return forecasts, quantiles + shift[:, :, None]


def contributions(model: Model, train: Training, query: Array, tuned: list[Any]) -> Array | None:
    """What each column adds to the forecasts of one query row, by response and column. None if the model cannot say."""
    remainder, _ = after_first_stage(model, train, query)
    parts = model.contributions(remainder, query, tuned)
    if parts is None:
        return None
    if model.first_stage:
        parts = parts + _ar_contributions(_FIRST_STAGES[model.first_stage], train, query)
    if model.fallback:
        falls_back = _extrapolates(train, query).T
        parts = np.where(falls_back, _ar_contributions(_direct_ar, train, query), parts)
    return parts
