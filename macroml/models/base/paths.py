"""The base of the path models, what they are given and what they return.

A path model sees the window's series, and forecasts the target's one-period series g at every step ahead. The forecast
for a horizon is then a weighted sum of those steps.

Some models also take conditions on the future of some series. If the future is y ~ N(b, V) and the conditions are
Cy = r, its mean becomes b + K(r − Cb), with K = VC′(CVC′)⁻¹. This is what usually goes with such a path, and not the
effect of a policy.

Waggoner and Zha (1999), "Conditional forecasts in dynamic multivariate models".
"""

import importlib
import warnings
from abc import abstractmethod
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, ClassVar, Literal, NamedTuple

import numpy as np
from scipy import special
from scipy.special import ndtri

from macroml.arrays import Array
from macroml.data.codes import LOG_CODES
from macroml.data.published import Published, Slot
from macroml.data.quantiles import TAUS
from macroml.errors import InputError
from macroml.features.blocks.series import X
from macroml.features.cleaning import Cleaning
from macroml.features.sets import FeatureSet
from macroml.features.target import Response
from macroml.features.window import Window
from macroml.models.base.method import Method

Relation = Literal["is", "times", "plus"]


_PATH_STREAM = 1  # added to the seed, so that a path's shocks are independent of the fit's draws


class Condition(NamedTuple):
    """What one series is to be in one period, in its own units."""

    slot: Slot
    relation: Relation  # `times` and `plus` are against the model's own forecast
    number: float
    unseen: float = 0.0  # what was taken out of the series before the model saw it, which `times` multiplies too

    def value(self, own_forecast: float) -> float:
        if self.relation == "times":
            return (own_forecast + self.unseen) * self.number - self.unseen
        if self.relation == "plus":
            return own_forecast + self.number
        return self.number

    def level(self, own_level: float, code: int) -> float:
        """Its value given the model's own forecast, both in logs if the series' code takes logs."""
        if code not in LOG_CODES:
            return self.value(own_level)
        value = self.value(np.exp(own_level))
        if value <= 0:
            raise ValueError(f"the scenario takes {self.slot.series} to {value:.4g}, and the model needs its log")
        return float(np.log(value))


def p_value(surprises: Array, covariance: Array) -> float:
    """The chance of a path at least as far from the model's own: (r − Cb)′(CVC′)⁻¹(r − Cb) is χ²."""
    if not len(surprises):
        return np.nan
    distance = surprises @ np.linalg.solve(covariance, surprises)
    return float(special.chdtrc(len(surprises), distance))


def left_out_error(series: str) -> ValueError:
    """The error for a condition on a series of the model's set that its fit could not use."""
    return ValueError(f"{series} is constant or too often missing, so the model left it out and cannot take its path")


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
        """The number of periods in a year."""
        return self.window.panel.per_year

    @cached_property
    def g(self) -> Array:
        """The target's one-period series, from its first value in the window on. Gaps and excluded dates are NaN."""
        window = self.window
        raw = window.raw_unexcluded if window.fill else window.raw_target
        g = window.target.g(raw)[-len(window) :]
        g = np.where(window.included, g, np.nan)
        first_value = np.isfinite(g).argmax()
        return g[first_value:]

    @cached_property
    def published(self) -> Published:
        """The untransformed series at their own dates. The target's is among them, under the target's code."""
        window = self.window
        published = Published.of(window.whole or window.panel)
        return replace(published, codes=published.codes | {window.target.series: window.target.code})

    def check_varies(self) -> None:
        """Raise an error if g is constant."""
        if not np.nanstd(self.g) > 0:
            raise ValueError(
                "the target is constant in the window; start the test period later, or leave the model out"
            )

    def since(self, origin: int) -> Array:
        """The values of g after an earlier origin."""
        new_periods = self.origin - origin
        return self.g[max(len(self.g) - new_periods, 0) :]

    def revisions_since(self, fit: "Past", in_gaps: Array | float) -> Array:
        """How g up to the origin of a fit differs from what the fit saw, from the first value that does.

        `in_gaps` is what the fit took g to be where it was missing. A value that has been withdrawn stays as it was.
        """
        seen = np.where(np.isnan(fit.g), in_gaps, fit.g)
        known = self.g[: len(self.g) - len(self.since(fit.origin))]
        shared = min(len(known), len(seen))
        revisions = known[len(known) - shared :] - seen[len(seen) - shared :]
        return np.trim_zeros(np.nan_to_num(revisions), "f")

    def random_for_fit(self) -> np.random.Generator:
        """A fresh generator for drawing a model's parameters."""
        return np.random.default_rng(self.seed)

    def random_for_path(self) -> np.random.Generator:
        """A fresh generator for drawing future shocks."""
        return np.random.default_rng([self.seed, _PATH_STREAM])


class ForecastPath(NamedTuple):
    """The forecast of g at steps 1, 2 and so on, with its uncertainty as draws or as the covariance of a normal."""

    mean: Array  # by step
    draws: Array | None = None  # by step and draw
    covariance: Array | None = None  # by step and step

    def forecast(self, response: Response) -> tuple[float, Array | None]:
        """The mean and the quantiles of a weighted sum of the steps. A path without uncertainty has no quantiles."""
        weights = np.array(response)
        steps = len(weights)
        mean = float(weights @ self.mean[:steps])

        if self.covariance is not None:
            covariance = self.covariance[:steps, :steps]
            variance = weights @ covariance @ weights
            _check_variances(np.append(covariance.diagonal(), variance))
            return mean, mean + np.sqrt(variance) * ndtri(TAUS)

        if self.draws is not None:
            draws = self.draws[:steps]
            if not np.isfinite(draws).all():
                raise ValueError("some of the model's simulated paths are not finite, so its fit is of no use")
            return mean, np.quantile(weights @ draws, TAUS)

        return mean, None


class ConditionalPath(NamedTuple):
    """A forecast under conditions."""

    path: ForecastPath
    p_value: float  # how usual the conditions are, from 0 to 1
    unconditional: dict[Slot, float]  # its own forecasts of the values that the conditions fix, in their series' units


def _check_variances(variances: Array) -> None:
    """Raise an error if one is negative or not finite. The filter has then broken down, and its mean is wrong too."""
    unsound = variances[~np.isfinite(variances) | (variances < 0)]
    if len(unsound):
        raise ValueError(f"the model's forecast has a variance of {unsound[0]:.3g}, so its fit is of no use")


class PathModel(Method):
    """A model that iterates g forward. `tune` runs at retunings, `fit` at refits, and `path` at every origin."""

    own_regressors = True
    reads_panel: ClassVar[bool] = False  # whether it uses other series besides the target
    takes_conditions: ClassVar[bool] = False  # whether it has a `conditional_path`

    @property
    def tunes(self) -> bool:
        """Whether the model's class has a `tune` of its own."""
        return type(self).tune is not PathModel.tune

    def regressors(self, features: FeatureSet) -> FeatureSet:
        """The set's series as they are, or none at all. A path model makes its own lags."""
        if not self.reads_panel:
            return FeatureSet(lags=1)
        if features.select or features.stationary.method != "codes":
            raise InputError(
                f"{type(self).__name__} takes only a set's `series`",
                "Remove `select` and `stationary`.",
                key="models.features",
            )
        return features.replace(blocks={"X": X(lags=1)})

    def tune(self, past: Past) -> Any:
        """Whatever `fit` needs until the next retuning."""

    def fit(self, past: Past, tuned: Any) -> Any:
        """Whatever `path` needs until the next refit."""
        return tuned

    @abstractmethod
    def path(self, past: Past, fitted: Any, steps: int) -> ForecastPath:
        """The forecast of g for this many steps after the origin of `past`, which may be later than that of the fit.

        The first steps must not depend on how many are asked for.
        """

    def effects(self, past: Past, fitted: Any, steps: int) -> Array | None:
        """By step and column of the window's panel, what each adds to the path, if the path is such a sum.

        What the target's own past adds may be left out. With these, `explain` and `news` need only two forecasts.
        """
        return None

    def conditional_path(self, past: Past, fitted: Any, steps: int, conditions: Sequence[Condition]) -> ConditionalPath:
        """Like `path`, given values of some series that are not published yet."""
        raise NotImplementedError

    def expected(self, past: Past, fitted: Any, slots: Sequence[Slot]) -> Array:
        """Its forecast of each of these unpublished values, in the series' own units. It is NaN where it has none."""
        return np.full(len(slots), np.nan)


def no_annual_season() -> InputError:
    """The error for a seasonal model of annual data."""
    return InputError("annual data has no season", "Remove `seasonal`.", key="models.seasonal")


@contextmanager
def quietly() -> Iterator[None]:
    """Silence statsmodels' warnings of starting values and slow convergence. A useless fit fails by its forecast."""
    importlib.import_module("statsmodels.tools.sm_exceptions")  # whose first import turns those warnings on
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        yield
