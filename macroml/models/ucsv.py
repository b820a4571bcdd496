from typing import Any, NamedTuple

import numpy as np

from macroml.arrays import Array, moments
from macroml.kernels.ucsv import mixture_table, sample
from macroml.models.fitting.paths import ForecastPath, Past, PathModel
from macroml.settings import Count, Positive, Whole

_QUARTERLY_GAMMA = 0.2
_SAMPLE_DRAWS = 100


class Posterior(NamedTuple):
    origin: int
    trends: Array  # by draw
    logs: Array  # of the variances of the noise and of the trend's steps, by draw


class UCSV(PathModel):
    """A random-walk trend plus noise, each with a wandering variance (Stock and Watson 2007).

    Between refits, each draw's trend is filtered on with its variances held.
    """

    has_quantiles = True

    gamma: Positive | None = None  # the deviation of a log variance's step; unset, 0.2 a quarter
    draws: Count = 2000
    burn: Whole = 500

    def load(self) -> None:
        sample(np.zeros(2), 1.0, 1, 0, mixture_table(), np.random.default_rng(0))

    def _gamma(self, past: Past) -> float:
        return self.gamma or _QUARTERLY_GAMMA * np.sqrt(4 / past.per_year)

    def fit(self, past: Past, tuned: Any) -> Posterior:
        mean, deviation = moments(past.g[np.isfinite(past.g)])
        random = np.random.default_rng(past.seed)
        draws = sample((past.g - mean) / deviation, self._gamma(past), self.draws, self.burn, mixture_table(), random)
        return Posterior(past.origin, mean + deviation * draws[:, 0], draws[:, 1:].T + 2 * np.log(deviation))

    def path(self, past: Past, fitted: Posterior, steps: int) -> ForecastPath:
        trends, variance, (noise, drift) = fitted.trends, np.zeros(self.draws), np.exp(fitted.logs)
        for value in past.since(fitted.origin):
            variance = variance + drift
            if np.isfinite(value):
                trends, variance = (
                    trends + variance / (variance + noise) * (value - trends),
                    variance * noise / (variance + noise),
                )
        first, *later = np.random.default_rng([past.seed, 1]).standard_normal((steps + 1, 4, self.draws))
        shocks = np.array(later)
        moves = np.exp((fitted.logs + self._gamma(past) * np.cumsum(shocks[:, :2], axis=0)) / 2) * shocks[:, 2:]
        draws = trends + np.sqrt(variance) * first[0] + np.cumsum(moves[:, 1], axis=0) + moves[:, 0]
        return ForecastPath(np.full(steps, trends.mean()), draws)

    def sample(self) -> tuple["UCSV", float]:
        return self.replace(draws=_SAMPLE_DRAWS, burn=0), (self.draws + self.burn) / _SAMPLE_DRAWS
