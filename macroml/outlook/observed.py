"""A target with its series up to today's origin."""

from dataclasses import dataclass

import pandas as pd

from macroml.features.target import Target


@dataclass(frozen=True, eq=False)
class Observed:
    target: Target
    levels: pd.Series  # the series as it is published, by period

    @property
    def measured(self) -> pd.Series:
        """The past of what is forecast, which a chart of the forecasts continues."""
        return pd.Series(self.target.measured(self.levels.to_numpy()), self.levels.index)
