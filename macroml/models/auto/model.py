"""The model that needs no settings."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from macroml.arrays import Array, lagged, moments
from macroml.data.codes import DIFF, DIFF2, LOG_DIFF, LOG_DIFF2
from macroml.features.components import principal_axes
from macroml.features.sets import FeatureSet
from macroml.features.window import Window
from macroml.models.base.paths import ForecastPath, Past, PathModel

_ONCE_DIFFERENCED = {DIFF2: DIFF, LOG_DIFF2: LOG_DIFF}
_FACTORS = 8
_CLIP = 3  # standard deviations
_MONTHS_AVERAGED = (1, 3, 6, 12)
_OWN_PENALTY = 0.5  # in years of data
_FACTOR_PENALTY = 100


def _averages(values: Array, per_year: int) -> Array:
    """By row, column and length: the moving averages."""
    lengths = sorted({max(months * per_year // 12, 1) for months in _MONTHS_AVERAGED})
    return np.stack([np.nan_to_num(lagged(values, length)).mean(axis=-1) for length in lengths], axis=-1)


def _rate(past: Past) -> Array:
    """g, or its running sum where it is a second difference, with gaps filled by the last value."""
    g = np.nancumsum(past.g) if past.window.target.differences == 2 else past.g
    return pd.Series(g).ffill().fillna(0.0).to_numpy()


def _predictors(window: Window) -> Array:
    codes = [_ONCE_DIFFERENCED.get(code, code) for code in window.panel.codes]
    return window.regressors.stationary(len(window), np.arange(len(codes)), codes)


class FittedAuto(NamedTuple):
    mean: float
    deviation: float
    centres: Array
    scales: Array
    axes: Array
    rate: Array
    projection: Array


def _columns(past: Past, fitted: FittedAuto) -> Array:
    rate = (_rate(past) - fitted.mean) / fitted.deviation
    z = np.nan_to_num((_predictors(past.window) - fitted.centres) / fitted.scales).clip(-_CLIP, _CLIP)
    factors = z[-len(rate) :] @ fitted.axes
    averages = _averages(np.column_stack([rate, factors]), past.per_year)
    return averages.reshape(len(rate), -1)


class Auto(PathModel):
    """A ridge regression of each step ahead on moving averages of the target and of the panel's factors."""

    reads_panel = True

    def regressors(self, features: FeatureSet) -> FeatureSet:
        """The set's series. It needs no row for lags, so a short sample will do."""
        return super().regressors(features).replace(lags=1)

    def fit(self, past: Past, tuned: None) -> FittedAuto:
        rate = _rate(past)
        mean, deviation = moments(rate)
        x = pd.DataFrame(_predictors(past.window))
        centres, scales = moments(x.fillna(x.mean()).fillna(0.0).to_numpy())
        z = np.nan_to_num((x.to_numpy() - centres) / scales).clip(-_CLIP, _CLIP)
        variances, axes = principal_axes(z, _FACTORS)
        standard = (rate - mean) / deviation
        fitted = FittedAuto(float(mean), float(deviation), centres, scales, axes / np.sqrt(variances), standard, z)
        columns = _columns(past, fitted)
        penalties = np.full(columns.shape[1], float(_FACTOR_PENALTY))
        penalties[: columns.shape[1] // (len(variances) + 1)] = _OWN_PENALTY
        projection = np.linalg.solve(columns.T @ columns + np.diag(penalties * past.per_year), columns.T)
        return fitted._replace(projection=projection)

    def path(self, past: Past, fitted: FittedAuto, steps: int) -> ForecastPath:
        weights = _columns(past, fitted)[-1] @ fitted.projection
        ahead = np.array([weights[:-step] @ fitted.rate[step:] for step in range(1, steps + 1)])
        path = fitted.mean + fitted.deviation * ahead
        if past.window.target.differences == 2:
            path = np.diff(path, prepend=_rate(past)[-1])
        return ForecastPath(path)
