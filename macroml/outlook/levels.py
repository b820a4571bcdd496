"""The level of a series that forecasts of its change imply."""

from collections.abc import Mapping, Sequence
from functools import partial

import numpy as np
import pandas as pd

from macroml.arrays import Array
from macroml.evaluation.races import Entrant
from macroml.outlook.bands import band_columns, band_taus
from macroml.outlook.observed import Observed
from macroml.outlook.paths import LevelPath, error_records
from macroml.outlook.record import Record
from macroml.store.columns import ENTRANT


def level_path(live: pd.DataFrame, record: Record, observed: Observed, excluded: Sequence[int]) -> LevelPath:
    """The path of one entrant's live rows for one target."""
    first = live.iloc[0]
    rows = record.of_entrant(first["target"], first["as_of"], Entrant(*first[ENTRANT]))
    return LevelPath(observed, live["horizon"].tolist(), live["forecast"].to_numpy(), error_records(rows, excluded))


def _at_step(levels: Array, step: int) -> Array:
    return levels[..., step - 1]


def implied_levels(
    table: pd.DataFrame,
    record: Record,
    observed: Mapping[str, Observed],
    levels: Sequence[int],
    excluded: Sequence[int],
) -> pd.DataFrame:
    """For each live forecast with its bands, the level that it implies and the ends of that level's bands.

    Where one forecast determines the level, its own bands give the level's. Otherwise the horizons may do so together.
    """
    ends = band_columns(levels)
    implied = pd.DataFrame(np.nan, table.index, ["level", *(f"level_{name}" for name in ends)])
    for (name, horizon), rows in table.groupby(["target", "horizon"]):
        past = observed[name]
        values = rows[["forecast", *ends]].to_numpy()
        implied.loc[rows.index] = past.target.implied_level(past.levels.to_numpy(), horizon, values)

    for (name, *_), rows in table.groupby(["target", *ENTRANT]):
        open_rows = rows[implied.loc[rows.index, "level"].isna()]
        if open_rows.empty:
            continue
        path = level_path(rows, record, observed[name], excluded)
        for index, horizon in open_rows["horizon"].items():
            level = path.levels[horizon - 1]
            if np.isfinite(level):
                bands = path.quantiles(partial(_at_step, step=horizon), horizon, band_taus(levels))
                implied.loc[index] = [level, *bands]
    return implied
