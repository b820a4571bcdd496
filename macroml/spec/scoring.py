"""The settings of the tests and combinations. They are stored with the results and change no forecast."""

from typing import Annotated, Literal

from pydantic import Field, model_validator

from macroml.errors import InputError
from macroml.settings import Count, Fraction, OneOrMany, Settings, Whole, shorthand

COMBINATION_NAMES = {
    "mean": "Comb-mean",
    "median": "Comb-median",
    "inverse_mse": "Comb-inverse-MSE",
    "best": "Comb-best",
}
SMOOTHING_REACH = 5  # how many horizons on each side bear on the width of the headline's bands


class Combination(Settings):
    """A forecast that is made from those of several contenders."""

    method: Literal["mean", "median", "inverse_mse", "best"]
    name: str | None = None
    members: Annotated[tuple[str, ...], OneOrMany] = ()  # models, or model/features; none means all

    @property
    def label(self) -> str:
        """Its name in tables: the spec's own, or else its method's."""
        return self.name or COMBINATION_NAMES[self.method]


CombinationItem = Annotated[Combination, shorthand("method")]


class Scoring(Settings):
    """How forecasts are compared. `dm` is the Diebold-Mariano test, and `mcs` the model confidence set."""

    one_sided: bool = False  # Diebold-Mariano against "better than the benchmark" only
    dm_variance: Literal["cosine", "bartlett"] | None = None  # unset, cosine unless `hac_lags` is set
    hac_lags: Whole | None = None  # unset, the horizon less one
    mcs_level: Fraction = 0.1
    mcs_statistic: Literal["max", "range"] = "max"
    mcs_draws: Annotated[Count, Field(ge=100, le=100_000)] = 1000
    mcs_block: Count | None = None  # unset, the cube root of the dates; never less than the horizon
    combinations: Annotated[tuple[CombinationItem, ...], OneOrMany] = ()
    intervals: Literal["anchored", "centred", "scaled", "absolute"] = "anchored"
    recessions: bool | None = None  # whether figures mark US recessions; unset, for US data

    @model_validator(mode="after")
    def _lags_are_bartletts(self) -> "Scoring":
        if self.dm_variance == "cosine" and self.hac_lags is not None:
            raise InputError("`hac_lags` belongs to the Bartlett variance", "Remove it, or `dm_variance`.")
        return self

    @property
    def cosine(self) -> bool:
        """Whether long-run variances are estimated from cosines, and not with Bartlett's weights."""
        return self.dm_variance != "bartlett" and self.hac_lags is None
