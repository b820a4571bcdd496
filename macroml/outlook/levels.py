"""The level of a series that a forecast of its change implies."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from macroml.outlook.bands import band_columns
from macroml.outlook.observed import Observed


def with_levels(table: pd.DataFrame, observed: Mapping[str, Observed], levels: Sequence[int]) -> pd.DataFrame:
    """The table with the level of each forecast and of the ends of its bands. `best` stays its last column."""
    ends = band_columns(levels)
    implied = np.empty((len(table), 1 + len(ends)))
    for (name, horizon), rows in table.groupby(["target", "horizon"]):
        past = observed[name]
        values = rows[["forecast", *ends]].to_numpy()
        implied[rows.index] = past.target.implied_level(past.levels.to_numpy(), horizon, values)
    columns = pd.DataFrame(implied, columns=["level", *(f"level_{name}" for name in ends)])
    return pd.concat([table.drop(columns="best"), columns, table["best"]], axis=1)
