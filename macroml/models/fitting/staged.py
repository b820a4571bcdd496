"""What any model can be wrapped in: an AR first stage, and the AR as a fallback (Kauppi and Virtanen 2021)."""

from dataclasses import replace
from typing import Any

import numpy as np

from macroml.arrays import Array
from macroml.features.target import step
from macroml.models.ar import AR
from macroml.models.fitting.base import Model, Training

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


def forecast(model: Model, train: Training, query: Array, tuned: list[Any]) -> Array:
    remainder, first = after_first_stage(model, train, query)
    forecasts = first + model.forecast(remainder, query, tuned)
    if not model.fallback:
        return forecasts
    ranges = ((train.x[seen].min(axis=0), train.x[seen].max(axis=0)) for seen in train.observed)
    outside = np.column_stack([((query < low) | (query > high)).any(axis=1) for low, high in ranges])
    return np.where(outside, _direct(train, query), forecasts)
