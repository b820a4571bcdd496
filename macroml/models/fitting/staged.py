"""What any model can be wrapped in: an AR first stage, and the AR as a fallback (Kauppi and Virtanen 2021)."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from macroml.arrays import Array
from macroml.features.target import step
from macroml.models.ar import AR
from macroml.models.fitting.base import Model, Training, linear_contributions

_AR = AR(min_lags=0)


def _own_lags(train: Training) -> Training:
    return replace(train, x=train.x[:, train.own], columns=[train.columns[at] for at in train.own])


def _direct(train: Training, rows: Array) -> Array:
    return _AR.forecast(_own_lags(train), rows[:, train.own], [])


def _iterated(train: Training, rows: Array) -> Array:
    one_step = replace(_own_lags(train), y=train.next_g[:, None], responses=[step(1)])
    lags = len(train.own)
    probes = _AR.forecast(one_step, np.vstack([np.zeros(lags), np.eye(lags)]), [])[:, 0]  # the AR is affine
    state, path = rows[:, train.own], []
    for _ in range(max(map(len, train.responses))):
        path.append(probes[0] + state @ (probes[1:] - probes[0]))
        state = np.column_stack([path[-1], state[:, :-1]])
    return np.column_stack([np.array(response) @ path[: len(response)] for response in train.responses])


def after_first_stage(model: Model, train: Training, query: Array) -> tuple[Training, Array]:
    """The training set that the model itself sees, and the first stage's forecasts."""
    if model.first_stage is None:
        return train, np.zeros((len(query), len(train.responses)))
    fitted = (_direct if model.first_stage == "direct" else _iterated)(train, np.vstack([train.x, query]))
    return replace(train, y=train.y - fitted[: len(train.x)]), fitted[len(train.x) :]


def tune(model: Model, train: Training) -> list[Any]:
    return model.tune(after_first_stage(model, train, train.x[:0])[0])


def _outside(train: Training, query: Array) -> Array:
    ranges = ((train.x[seen].min(axis=0), train.x[seen].max(axis=0)) for seen in train.observed)
    return np.column_stack([((query < low) | (query > high)).any(axis=1) for low, high in ranges])


def distribution(model: Model, train: Training, query: Array, tuned: list[Any]) -> tuple[Array, Array | None]:
    """A model's own quantiles move with its forecast."""
    remainder, first = after_first_stage(model, train, query)
    own, quantiles = model.distribution(remainder, query, tuned)
    forecasts = np.where(_outside(train, query), _direct(train, query), first + own) if model.fallback else first + own
    return forecasts, None if quantiles is None else quantiles + (forecasts - own)[:, :, None]


def contributions(model: Model, train: Training, query: Array, tuned: list[Any]) -> Array | None:
    def of_own_lags(stage: Callable[[Training, Array], Array]) -> Array:
        parts = np.zeros((len(train.responses), train.x.shape[1]))
        parts[:, train.own] = linear_contributions(partial(stage, own := _own_lags(train)), own, query[:, train.own])
        return parts

    parts = model.contributions(after_first_stage(model, train, query)[0], query, tuned)
    if parts is not None and model.first_stage:
        parts = parts + of_own_lags(_direct if model.first_stage == "direct" else _iterated)
    return (
        np.where(_outside(train, query).T, of_own_lags(_direct), parts)
        if parts is not None and model.fallback
        else parts
    )
