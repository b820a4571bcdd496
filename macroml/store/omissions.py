"""Notes on the parts of a user's table of forecasts that cannot be scored as they stand."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from macroml.errors import listing
from macroml.spec.filters import Label
from macroml.store.columns import CONTENDER, ENTRANT, RACE, quantile_columns


def _contenders(rows: pd.DataFrame) -> list[str]:
    """The names of the contenders that have any of these rows."""
    pairs = rows[CONTENDER].drop_duplicates().itertuples(index=False)
    return [str(Label(model, features)) for model, features in pairs]


def _incomplete_rows(table: pd.DataFrame, column: str, consequence: str) -> Iterator[str]:
    """Notes on the rows where `column` is empty, and on the contenders that have no other rows."""
    empty = table[column].isna()
    if not empty.any():
        return
    affected = _contenders(table[empty])
    yield f"{empty.sum():,} rows have no {column}, and {consequence} ({listing(affected)})"
    remaining = set(_contenders(table[~empty]))
    lost = [name for name in affected if name not in remaining]
    if lost:
        yield f"left out of the scores, for having no {column} at all: {listing(lost)}"


def _distinct_per_race(rows: pd.DataFrame, columns: list[str]) -> pd.Series:
    """How many different values of these columns each race has."""
    one_row_each = rows.groupby([*RACE, *columns], observed=True).size()
    return one_row_each.groupby(RACE, observed=True).size()


def _uneven_dates(scored: pd.DataFrame) -> Iterator[str]:
    """Notes on the races whose entrants do not all cover the same dates."""
    entrants = _distinct_per_race(scored, ENTRANT)
    present_by_date = scored.groupby([*RACE, "date"], observed=True).size()
    most_present = present_by_date.groupby(RACE, observed=True).max()
    fewest_present = present_by_date.groupby(RACE, observed=True).min()
    if (most_present < entrants).any():
        yield (
            "where no date has a forecast from every contender, each is scored on its own dates, so compare the "
            "relative figures: they are on the dates shared with the benchmark, and empty if there are none"
        )
    if ((fewest_present < entrants) & (most_present == entrants)).any():
        yield "the contenders cover different dates, and each is scored only on those that it shares with the benchmark"


def _quantile_notes(table: pd.DataFrame) -> Iterator[str]:
    """Notes on the quantiles that are absent, partly filled in or out of order."""
    columns = quantile_columns(table)
    if not columns:
        return
    quantiles = table[columns].to_numpy()
    given = np.isfinite(quantiles)
    row_has_some = pd.Series(given.any(axis=1), table.index)
    entrant_keys = [table[key] for key in [*RACE, *ENTRANT]]
    entrant_has_some = row_has_some.groupby(entrant_keys, observed=True).transform("any")
    if not entrant_has_some.all():
        names = listing(_contenders(table[~entrant_has_some]))
        yield f"no quantiles are given for {names}, so bands are made from past errors"

    unfilled = entrant_has_some & ~row_has_some
    if unfilled.any():
        names = listing(_contenders(table[unfilled]))
        yield f"{unfilled.sum():,} rows have no quantiles, and count only as point forecasts ({names})"

    partly_filled = row_has_some & ~given.all(axis=1)
    if partly_filled.any():
        names = listing(_contenders(table[partly_filled]))
        yield (
            f"only some quantiles are given for {names}; a score that needs the others is empty, and a table of the "
            "CRPS leaves out those rows"
        )

    highest_so_far = np.fmax.accumulate(quantiles, axis=1)
    crossed = (quantiles < highest_so_far).any(axis=1)
    if crossed.any():
        names = listing(_contenders(table[crossed]))
        yield f"the quantiles of {crossed.sum():,} rows cross, and were put in rising order ({names})"


def omissions(table: pd.DataFrame) -> Iterator[str]:
    """A note for each thing that the scores will leave out of the table, or change in it."""
    yield from _incomplete_rows(table, "forecast", "count as gaps")
    table = table[table["forecast"].notna()]
    yield from _incomplete_rows(table, "actual", "are not scored")
    yield from _uneven_dates(table[table["actual"].notna()])
    yield from _quantile_notes(table)
