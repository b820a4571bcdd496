"""The day of a forecast, counted in months from the end of its origin.

Inside the program every forecast has an `as_of`, and every table of forecasts has that column. A race without
publication delays has the value `NO_DELAYS`, and the column is dropped from whatever it prints, returns or stores.
"""

import pandas as pd

NO_DELAYS = -1


def with_as_of(table: pd.DataFrame) -> pd.DataFrame:
    """A table from outside the program, with the column `as_of` after `horizon` if it had none."""
    if "as_of" in table:
        return table
    table = table.copy(deep=False)
    table.insert(list(table.columns).index("horizon") + 1, "as_of", NO_DELAYS)
    return table


def for_output(table: pd.DataFrame, has_delays: bool) -> pd.DataFrame:
    """A table as users get it: with the column `as_of` only in a race that has publication delays."""
    return table if has_delays else table.drop(columns="as_of", errors="ignore")


def as_of_clause(as_of: int, lead_in: str = ", ") -> str:
    """The words that name the day, such as `, as of 2`. There are none in a race without delays."""
    return "" if as_of == NO_DELAYS else f"{lead_in}as of {as_of}"
