"""The settings of a contender whose forecasts come from a file."""

from typing import Annotated, Literal

from pydantic import field_validator, model_validator

from macroml.errors import InputError
from macroml.features.sets import FeatureSet
from macroml.models.base.method import Method
from macroml.reading.keys import Layout
from macroml.settings import Lags, OneOrMany, Positive, Whole


class Outside(Method, Layout):
    """Forecasts that were made elsewhere, such as a survey's. It also takes the keys that say how to read a file."""

    own_regressors = True

    source: str  # the file
    columns: dict[Lags, str] = {}  # the name of each horizon's column, in a wide file
    dated: Literal["origin", "release", "target"] | None = None  # what a row's date is; a release is origin + 1
    rename: dict[str, str] = {}  # from the file's names of columns to ours, such as `made`
    made: Whole | None = None  # where no column tells the day: the months after the origin by whose end it was made
    targets: Annotated[tuple[str, ...], OneOrMany] = ()  # those that it forecasts; none means all
    scale: Positive = 1.0  # multiplies the forecasts, to bring them to the target's units

    @field_validator("made", mode="before")
    @classmethod
    def _check_made_is_no_column(cls, given: object) -> object:
        if isinstance(given, str) and not given.isdecimal():
            raise InputError("it is a number of months", f"To name a column of days, write rename: {{{given}: made}}.")
        return given

    @field_validator("partial")
    @classmethod
    def _refuse_partial(cls, given: bool | None) -> bool | None:
        if given:
            raise InputError(
                "it is for daily or weekly data, and a file of forecasts has no period under way",
                "Remove it. With a column `made`, each race takes the last forecast that was made by its day.",
            )
        return given

    @model_validator(mode="after")
    def _check_wide_file_is_dated(self) -> "Outside":
        if self.columns and not self.dated:
            raise InputError(
                "say what a row's date is: set `dated` to origin, release (one period later) or target.",
                key="models.dated",
            )
        return self

    def regressors(self, features: FeatureSet) -> FeatureSet:
        """The smallest feature set, since nothing is fitted."""
        return FeatureSet(lags=1)

    def identity(self) -> dict[str, object]:
        """No settings, since a cell's key hashes the forecasts themselves."""
        return {}
