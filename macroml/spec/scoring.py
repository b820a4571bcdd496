"""The settings of the tests and combinations. They are stored with the results and change no forecast."""

from typing import Annotated, Literal

from pydantic import Field, model_validator

from macroml.settings import Count, Fraction, OneOrMany, Settings, Whole, shorthand

COMBINATION_NAMES = {"mean": "Comb-mean", "median": "Comb-median", "inverse_mse": "Comb-inverse-MSE"}


class Combination(Settings):
    method: Literal["mean", "median", "inverse_mse"]
    name: str | None = None
    members: Annotated[tuple[str, ...], OneOrMany] = ()  # models, or model/features; none means all

    @property
    def label(self) -> str:
        return self.name or COMBINATION_NAMES[self.method]


class Scoring(Settings):
    one_sided: bool = False  # Diebold-Mariano against "better than the benchmark" only
    dm_variance: Literal["cosine", "bartlett"] | None = None  # unset, cosine unless `hac_lags` is set
    hac_lags: Whole | None = None  # unset, the horizon less one
    mcs_level: Fraction = 0.1
    mcs_statistic: Literal["max", "range"] = "max"
    mcs_draws: Annotated[Count, Field(ge=100, le=100_000)] = 1000
    mcs_block: Count | None = None  # unset, the cube root of the dates; never less than the horizon
    combinations: Annotated[tuple[Annotated[Combination, shorthand("method")], ...], OneOrMany] = ()
    intervals: Literal["scaled", "absolute"] = "scaled"
    recessions: bool | None = None  # whether figures mark US recessions; unset, for US data

    @model_validator(mode="after")
    def _lags_are_bartletts(self) -> "Scoring":
        if self.dm_variance == "cosine" and self.hac_lags is not None:
            raise ValueError("`hac_lags` belongs to the Bartlett variance. Remove it, or `dm_variance`.")
        return self

    @property
    def cosine(self) -> bool:
        return self.dm_variance != "bartlett" and self.hac_lags is None
