"""A target with its series up to today's origin."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from macroml.arrays import Array
from macroml.features.target import Target
from macroml.percent import from_percent, to_percent


@dataclass(frozen=True, eq=False)
class Observed:
    target: Target
    levels: pd.Series  # the series as it is published, by period
    title: str  # its name in headings and on charts
    day: str  # the date of the data in words, such as `vintage 2026-04`
    to_todays_base: pd.Series = field(default_factory=pd.Series)  # by the ordinal of an origin of the backtest

    @property
    def origin(self) -> pd.Period:
        return self.levels.index[-1]

    @property
    def measured(self) -> pd.Series:
        """The past of what is forecast, as it is reported, which a chart of the forecasts continues."""
        return pd.Series(self.reported(self.target.measured(self.levels.to_numpy())), self.levels.index)

    def reported(self, values: Array) -> Array:
        """Values in the models' units, as they are shown."""
        return to_percent(values) if self.target.percent else values

    @property
    def thresholds(self) -> Array:
        """The target's thresholds in the models' units."""
        values = np.array(self.target.thresholds)
        return from_percent(values) if self.target.percent else values

    def outcomes(self, horizon: int) -> Array:
        """What the forecasts at this horizon from all earlier origins would have had to hit, in the models' units."""
        outcomes = self.target.actuals(self.levels.to_numpy(), horizon)
        return outcomes[np.isfinite(outcomes)]
