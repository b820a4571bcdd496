"""The columns of the long forecast table, which has a row for each forecast."""

import pandas as pd

from macroml.quantiles import column_of, percents_in

RACE = ["target", "horizon", "as_of"]  # these tell one race from another
TIMING = ["horizon", "as_of"]  # these tell the races of one target apart
CONTENDER = ["model", "features"]
ENTRANT = ["strategy", *CONTENDER]  # these tell the entrants of one race apart
REAL_TIME_COLUMNS = ["first_release", "known_from"]  # only a real-time run has them, and they are never printed


def quantile_columns(table: pd.DataFrame) -> list[str]:
    """The names of the table's columns of quantiles, such as q05 and q95, from the lowest level to the highest."""
    return [column_of(percent) for percent in percents_in(table.columns)]


def point_forecasts(table: pd.DataFrame) -> pd.DataFrame:
    """The table without its quantiles, and without what a real-time run records about its outcomes."""
    hidden = [*quantile_columns(table), *table.columns.intersection(REAL_TIME_COLUMNS)]
    return table.drop(columns=hidden) if hidden else table
