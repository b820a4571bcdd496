from typing import Annotated, Literal

from pydantic import model_validator

from macroml.data.reading.layout import Layout
from macroml.features.sets import FeatureSet
from macroml.models.fitting.base import Method
from macroml.settings import Lags, OneOrMany, Positive


class Outside(Method, Layout):
    """Forecasts that were made elsewhere, in a file. It also takes the keys that say how to read a file."""

    own_regressors = True

    source: str
    columns: dict[Lags, str] = {}  # of a wide file, by horizon
    dated: Literal["origin", "release", "target"] | None = None  # a release is one period after its origin
    targets: Annotated[tuple[str, ...], OneOrMany] = ()  # none means all
    scale: Positive = 1.0  # brings the forecasts to the target's units

    @model_validator(mode="after")
    def _wide_is_dated(self) -> "Outside":
        if self.columns and not self.dated:
            raise ValueError("say what a row's date is: set `dated` to origin, release (one period later) or target.")
        return self

    def regressors(self, features: FeatureSet) -> FeatureSet:
        return FeatureSet(lags=1)

    def identity(self) -> dict[str, object]:
        """A cell's key has the forecasts themselves."""
        return {}
