"""The base of every way to forecast, and the base of the regressions."""

from abc import abstractmethod
from collections.abc import Callable
from typing import Any, ClassVar, Literal, Self

import numpy as np

from macroml.arrays import Array, moments
from macroml.features.sets import FeatureSet
from macroml.models.base.training import Training
from macroml.packages import versions
from macroml.settings import Settings

_PACKAGES_OF_ENGINE = {
    "native": [],
    "sklearn": ["scikit-learn"],
    "statsmodels": ["statsmodels"],
    "xgboost": ["xgboost", "xgboost-cpu"],
}

# A model counts as linear if one plane gives its forecasts of the query row and of a few training rows.
_ROWS_CHECKED = 8
_RELATIVE_TOLERANCE = 1e-6  # of the responses' standard deviation
_ABSOLUTE_TOLERANCE = 1e-12  # for a constant response


class Method(Settings):
    """A way to forecast: a regression (`Model`), a `PathModel`, or forecasts made elsewhere.

    Its fields are its spec keys. It keeps no state: what tuning chose is handed back to it at each refit.
    """

    version: ClassVar[int] = 1  # raise it whenever a change moves the forecasts, so that stored ones are not reused
    own_regressors: ClassVar[bool] = False  # whether it ignores the spec's list of feature sets
    foreign: ClassVar[bool] = False  # whether it runs a user's code, which could kill its process
    takes_gaps: ClassVar[bool] = False  # whether it reads predictors with their gaps, whatever data.missing says
    has_quantiles: ClassVar[bool] = False  # whether it has quantiles of its own

    @property
    def tunes(self) -> bool:
        """Whether it chooses anything at a retuning that later refits then use."""
        return False

    @property
    def has_season(self) -> bool:
        """Whether it allows for the target's season itself. Any other is given the target without it."""
        return False

    @property
    def is_reusable(self) -> bool:
        """Whether the same key means the same forecasts. It does not for code that may have changed unseen."""
        return True

    def packages(self) -> dict[str, str]:
        """The version of each library that does its fitting, so that an upgrade recomputes its forecasts."""
        engine = getattr(self, "engine", "native")
        return versions(_PACKAGES_OF_ENGINE[engine])

    def listed_as(self, name: str) -> "Method":
        """The model as the spec lists it under this name."""
        return self

    def regressors(self, features: FeatureSet) -> FeatureSet:
        """The feature set that the model reads when it is given `features`."""
        return features

    def for_data(self, per_year: int, columns: int, lags: int) -> Self:
        """The model for data of this frequency, with this many predictors and lags. It may refuse them."""
        return self


class Model(Method):
    """A regression. It sees one design matrix and many responses, and forecasts each response from query rows."""

    target_as_predictor: ClassVar[bool] = True  # whether the target's series is also among those of its set

    first_stage: Literal["direct", "iterated"] | None = None  # fit an AR, then this model to its residuals
    fallback: bool = False  # use the AR's forecast for a query row outside the training rows' range

    @property
    def tunes(self) -> bool:
        """Whether the model's class has a `tune` of its own."""
        return type(self).tune is not Model.tune

    def tune(self, train: Training) -> list[Any]:
        """For each response, whatever `forecast` needs until the next retuning."""
        return [None] * len(train.responses)

    @abstractmethod
    def forecast(self, train: Training, query: Array, tuned: list[Any]) -> Array:
        """Fit the model, and return its forecasts by query row and response."""

    def distribution(self, train: Training, query: Array, tuned: list[Any]) -> tuple[Array, Array | None]:
        """The forecasts, and for a model that `has_quantiles` its quantiles by query row, response and level."""
        return self.forecast(train, query, tuned), None

    def contributions(self, train: Training, query: Array, tuned: list[Any]) -> Array | None:
        """What each column adds to the forecasts of one query row, by response and column.

        Unless a model says otherwise, it has contributions if it is linear, and gives None if it is not.
        """
        return linear_contributions(lambda rows: self.forecast(train, rows, tuned), train, query)

    def savings(self, train: Training, tuned: list[Any]) -> Array:
        """The squared error that each column saves, by response and column. Only the tree models have it."""
        raise NotImplementedError


def linear_contributions(forecast: Callable[[Array], Array], train: Training, query: Array) -> Array | None:
    """βⱼ(xⱼ − x̄ⱼ) by response and column, for the one query row x. None if `forecast` is not linear.

    x̄ is the mean of the response's training rows. The slope βⱼ is read off the forecasts of two rows that differ only
    in column j, so a model need not expose its coefficients. All these rows are forecast from one fit.
    """
    centre, deviation = moments(train.x)
    moved_rows = centre + np.diag(deviation)  # row j is the centre, moved in column j
    spacing = len(train.x) // _ROWS_CHECKED + 1
    check_rows = np.vstack([query, train.x[::spacing]])

    forecasts = forecast(np.vstack([check_rows, centre, moved_rows]))
    at_check_rows = forecasts[: len(check_rows)]
    at_centre = forecasts[len(check_rows)]
    at_moved_rows = forecasts[len(check_rows) + 1 :]
    slopes = (at_moved_rows - at_centre) / deviation[:, None]

    if_linear = at_centre + (check_rows - centre) @ slopes
    tolerance = _RELATIVE_TOLERANCE * np.nanstd(train.y) + _ABSOLUTE_TOLERANCE
    if not np.allclose(if_linear, at_check_rows, rtol=0, atol=tolerance):
        return None
    training_means = train.observed @ train.x / train.observed.sum(axis=1, keepdims=True)
    return slopes.T * (query - training_means)
