"""Notes on the parts of a user's table of forecasts that cannot be scored as they stand."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from macroml.errors import listing
from macroml.quantiles import column_of, percents_in

_CONTENDER = ["model", "features"]
_ENTRANT = ["strategy", *_CONTENDER]


def _contenders(rows: pd.DataFrame) -> list[str]:
    pairs = rows[_CONTENDER].drop_duplicates().itertuples(index=False)
    return [f"{model}/{features}" if features else model for model, features in pairs]


def _incomplete_rows(table: pd.DataFrame, column: str, outcome: str) -> Iterator[str]:
    empty = table[column].isna()
    if not empty.any():
        return
    yield f"{empty.sum():,} rows have no {column}, and {outcome} ({listing(_contenders(table[empty]))})"
    remaining = set(_contenders(table[~empty]))
    if lost := [name for name in _contenders(table[empty]) if name not in remaining]:
        yield f"left out of the scores, for having no {column} at all: {listing(lost)}"


def _uneven_dates(scored: pd.DataFrame, race: list[str]) -> Iterator[str]:
    entrants = scored.groupby([*race, *_ENTRANT], observed=True).size().groupby(race, observed=True).size()
    present = scored.groupby([*race, "date"], observed=True).size().groupby(race, observed=True)
    if (present.max() < entrants).any():
        yield (
            "where no date has a forecast from every contender, each is scored on its own dates, so compare the "
            "relative figures: they are on the dates shared with the benchmark, and empty if there are none"
        )
    if ((present.min() < entrants) & (present.max() == entrants)).any():
        yield "the contenders cover different dates, and each is scored only on those that it shares with the benchmark"


def _quantile_notes(table: pd.DataFrame, race: list[str]) -> Iterator[str]:
    columns = [column_of(percent) for percent in percents_in(table.columns)]
    if not columns:
        return
    quantiles = table[columns].to_numpy()
    given = np.isfinite(quantiles)
    has_any = pd.Series(given.any(axis=1), table.index)
    has_own = has_any.groupby([table[key] for key in [*race, *_ENTRANT]], observed=True).transform("any")
    partial = has_any & ~given.all(axis=1)
    unfilled = has_own & ~has_any
    crossed = (quantiles < np.fmax.accumulate(quantiles, axis=1)).any(axis=1)
    if not has_own.all():
        yield f"no quantiles are given for {listing(_contenders(table[~has_own]))}, so bands are made from past errors"
    if unfilled.any():
        names = listing(_contenders(table[unfilled]))
        yield f"{unfilled.sum():,} rows have no quantiles, and count only as point forecasts ({names})"
    if partial.any():
        names = listing(_contenders(table[partial]))
        yield (
            f"only some quantiles are given for {names}; a score that needs the others is empty, and a table of the "
            "CRPS leaves out those rows"
        )
    if crossed.any():
        names = listing(_contenders(table[crossed]))
        yield f"the quantiles of {crossed.sum():,} rows cross, and were put in rising order ({names})"


def omissions(table: pd.DataFrame, race: list[str]) -> Iterator[str]:
    """What the scores will leave out of a table or change in it. The columns `race` tell its races apart."""
    yield from _incomplete_rows(table, "forecast", "count as gaps")
    table = table[table["forecast"].notna()]
    yield from _incomplete_rows(table, "actual", "are not scored")
    yield from _uneven_dates(table[table["actual"].notna()], race)
    yield from _quantile_notes(table, race)
