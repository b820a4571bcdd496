"""The second kind of model. It sees the window's series and gives the path of g, which the framework aggregates."""

import importlib
import warnings
from abc import abstractmethod
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property
from typing import Any, ClassVar, NamedTuple

import numpy as np
from scipy.special import ndtri

from macroml.arrays import Array
from macroml.features.blocks.series import X
from macroml.features.cleaning import Cleaning
from macroml.features.sets import FeatureSet
from macroml.features.target import Response
from macroml.features.window import Window
from macroml.models.fitting.base import Method
from macroml.quantiles import TAUS


@dataclass(frozen=True)
class Past:
    """All that is known at one origin."""

    window: Window
    cleaning: Cleaning
    seed: int

    @property
    def origin(self) -> int:
        return self.window.panel.last

    @property
    def per_year(self) -> int:
        return self.window.panel.per_year

    @cached_property
    def g(self) -> Array:
        """From its first value on, with NaN at gaps and excluded dates."""
        window = self.window
        g = window.target.g(window.raw_unexcluded if window.fill else window.raw_target)[-len(window) :]
        g = np.where(window.included, g, np.nan)
        return g[np.isfinite(g).argmax() :]

    def check_varies(self) -> None:
        if not np.nanstd(self.g) > 0:
            raise ValueError(
                "the target is constant in the window; start the test period later, or leave the model out"
            )

    def since(self, origin: int) -> Array:
        """The values of g after an earlier origin."""
        return self.g[max(len(self.g) - (self.origin - origin), 0) :]


class ForecastPath(NamedTuple):
    """g at steps 1, 2 and so on, with its uncertainty as draws or as the covariance of a normal."""

    mean: Array
    draws: Array | None = None  # by step and draw
    covariance: Array | None = None

    def forecast(self, response: Response) -> tuple[float, Array | None]:
        """The mean and the quantiles of a weighted sum of the steps."""
        weights = np.array(response)
        steps = len(weights)
        mean = float(weights @ self.mean[:steps])
        if self.covariance is not None:
            covariance = self.covariance[:steps, :steps]
            variance = weights @ covariance @ weights
            _check_variances(np.append(covariance.diagonal(), variance))
            return mean, mean + np.sqrt(variance) * ndtri(TAUS)
        if self.draws is None:
            return mean, None
        if not np.isfinite(self.draws[:steps]).all():
            raise ValueError("some of the model's simulated paths are not finite, so its fit is of no use")
        return mean, np.quantile(weights @ self.draws[:steps], TAUS)


def _check_variances(variances: Array) -> None:
    """Raise an error if one is negative or not finite. The filter has then broken down, and its mean is wrong too."""
    unsound = variances[~np.isfinite(variances) | (variances < 0)]
    if len(unsound):
        raise ValueError(f"the model's forecast has a variance of {unsound[0]:.3g}, so its fit is of no use")


class PathModel(Method):
    own_regressors = True
    reads_panel: ClassVar[bool] = False
    libraries: ClassVar[tuple[str, ...]] = ()  # that it imports only when it is fitted

    @property
    def tunes(self) -> bool:
        return type(self).tune is not PathModel.tune

    def regressors(self, features: FeatureSet) -> FeatureSet:
        if not self.reads_panel:
            return FeatureSet(lags=1)
        if features.select or features.stationary.method != "codes":
            raise ValueError(f"{type(self).__name__} takes only a set's `series`. Remove `select` and `stationary`.")
        return features.replace(blocks={"X": X(lags=1)})

    def load(self) -> None:
        """Import or compile what the model needs, so that a timing leaves that out."""
        for name in self.libraries:
            importlib.import_module(name)

    def tune(self, past: Past) -> Any:
        """Whatever `fit` needs until the next retuning."""

    def fit(self, past: Past, tuned: Any) -> Any:
        """Whatever `path` needs until the next refit."""
        return tuned

    @abstractmethod
    def path(self, past: Past, fitted: Any, steps: int) -> ForecastPath:
        """`past` may go on beyond the fit. The first steps must not depend on how many are asked for."""


@contextmanager
def quietly() -> Iterator[None]:
    """statsmodels warns of starting values and of slow convergence. A fit that is no use fails by its forecast."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        yield
