"""Missing values and outliers in the stationary panel."""

from dataclasses import dataclass
from typing import Annotated, Literal

import numpy as np
from pydantic import Field

from macroml.arrays import Array, lagged, moments
from macroml.features.components import principal_axes
from macroml.settings import Number, Settings

OBSERVED_SHARE = 0.9
AVERAGE_TERMS = 7
_EM_FACTORS = 8
_EM_STEPS = 50
_EM_TOLERANCE = 1e-4


@dataclass(frozen=True)
class Imputer:
    """Fills a row's gaps with their expectation, given the rest of that row, under a factor model."""

    mean: Array
    deviation: Array
    loadings: Array
    noise: float

    def __call__(self, x: Array) -> Array:
        gappy = np.isnan(x).any(axis=1)
        if not gappy.any():
            return x
        seen = ~np.isnan(x[gappy])
        z = np.where(seen, (x[gappy] - self.mean) / self.deviation, 0.0)
        count = self.loadings.shape[1]
        outer = (self.loadings[:, :, None] * self.loadings[:, None, :]).reshape(-1, count * count)
        precision = (seen @ outer).reshape(-1, count, count) + self.noise * np.eye(count)
        factors = np.linalg.solve(precision, (z @ self.loadings)[:, :, None])[:, :, 0]
        filled = x.copy()
        filled[gappy] = np.where(seen, x[gappy], self.mean + self.deviation * (factors @ self.loadings.T))
        return filled

    @classmethod
    def fit(cls, x: Array) -> "Imputer":
        """EM on principal components, from column means."""
        filled = np.where(np.isnan(x), np.nanmean(x, axis=0), x)
        count = max(min(_EM_FACTORS, x.shape[1] // 3), 1)
        for _ in range(_EM_STEPS):
            mean, deviation = moments(filled)
            variances, axes = principal_axes((filled - mean) / deviation, count)
            noise = max((x.shape[1] - variances.sum()) / max(x.shape[1] - len(variances), 1), 1e-6)
            imputer = cls(mean, deviation, axes * np.sqrt(np.maximum(variances - noise, 0)), noise)
            before, filled = filled, imputer(x)
            if (np.abs(filled - before) / deviation).max() < _EM_TOLERANCE:
                break
        return imputer


@dataclass(frozen=True)
class Outliers:
    """Blanks what lies too far from the median, or replaces it by the mean of the sound values just before it."""

    median: Array
    reach: Array
    average: bool

    def __call__(self, x: Array) -> Array:
        outlying = np.abs(x - self.median) > self.reach
        sound = np.where(outlying, np.nan, x)
        if self.average:
            rows, columns = np.nonzero(outlying)
            past = lagged(sound, AVERAGE_TERMS + 1)[rows, columns, 1:]
            count = np.isfinite(past).sum(axis=1)
            means = np.nansum(past, axis=1) / np.maximum(count, 1)
            sound[rows, columns] = np.where(count > 0, means, self.median[columns])
        return sound


class Cleaning(Settings):
    missing: Literal["drop", "impute"] = "impute"
    outliers: Annotated[float, Field(ge=1), Number] | None = None  # in interquartile ranges from the median
    outlier_fill: Literal["impute", "moving_average"] = "impute"

    def usable(self, x: Array) -> Array:
        """Which columns are observed often enough in the window."""
        return np.isfinite(x).mean(axis=0) >= (1.0 if self.missing == "drop" else OBSERVED_SHARE)

    def outlier_rule(self, x: Array) -> Outliers:
        if self.outliers is None:
            return Outliers(np.zeros(x.shape[1]), np.full(x.shape[1], np.inf), average=False)
        low, median, high = (np.nanquantile if np.isnan(x).any() else np.quantile)(x, [0.25, 0.5, 0.75], axis=0)
        flat = high - low <= 1e-9 * np.nanmax(np.abs(x), axis=0)  # a rate that seldom moves has no usual spread
        reach = np.where(flat, np.inf, self.outliers * (high - low))
        return Outliers(median, reach, self.outlier_fill == "moving_average")
