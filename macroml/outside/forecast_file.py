"""Forecasts that no run made, from a file or a DataFrame, in the shape of a stored run."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from macroml.data.as_of import NO_DELAYS, with_as_of
from macroml.data.groups import UNGROUPED
from macroml.data.panel import MONTHS_IN, label, periods
from macroml.errors import InputError, listing, match
from macroml.notices import notice
from macroml.outside.actuals import Actuals, first_origins_knowing
from macroml.outside.options import FileOptions
from macroml.reading.cells.grid import Grid
from macroml.reading.forecasts.header import Expected
from macroml.reading.forecasts.long import read_forecasts, refuse_repeats
from macroml.reading.forecasts.timing import in_order_of_making, periods_of, same_day_notes
from macroml.reading.keys import Layout
from macroml.reading.reader import PathOrFrame, grid_of, naming
from macroml.spec.filters import DIRECT, STRATEGIES, Label
from macroml.store.manifest import Manifest
from macroml.store.run import CONTENDER, ENTRANT, RACE, REAL_TIME_COLUMNS, SELECTION_COLUMNS, Extremes, quantile_columns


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


_NEEDED_COLUMNS = ["model", "date", "forecast"]
_ADVICE = "If one has another name, write --rename {old}={new}."
_DEFAULT_NAMES = {"target": "target", "strategy": DIRECT, "features": ""}  # for the columns that a file may leave out
_NO_KEYS = "With no spec to hold that key, mend the file: dates as 2020-01-31, numbers as 1234.5, gaps as empty cells."
# Two actuals are the same if they differ by no more than this share of their size, plus this amount.
_RELATIVE_TOLERANCE = 1e-6
_ABSOLUTE_TOLERANCE = 1e-12


def _with_names(table: pd.DataFrame, model: str, grid: Grid) -> pd.DataFrame:
    """The table with a target, a model, a feature set and one of our strategies on every row."""
    for column, name in (_DEFAULT_NAMES | {"model": model}).items():
        if column not in table:
            table[column] = pd.Categorical.from_codes(np.zeros(len(table), np.int8), [name])
    for column in ("target", "model"):
        if "" in table[column].cat.categories:
            first_blank = table["place"][table[column] == ""].iloc[0]
            raise InputError(f"{grid.place(first_blank)} has no {column}", "Fill it in.")
    written = table["strategy"].cat
    meant = [match("strategy", name or DIRECT, STRATEGIES) for name in written.categories]
    positions = np.array([STRATEGIES.index(strategy) for strategy in meant])
    table["strategy"] = pd.Categorical.from_codes(positions[written.codes], STRATEGIES)
    return table


def _last_of_each_origin(table: pd.DataFrame, freq: str) -> tuple[pd.DataFrame, list[str]]:
    """Of the forecasts that were `made` for one race and date, the last. With `as_of`, that race has a day too."""
    keys = [*RACE, *ENTRANT, "date"]
    notes = list(same_day_notes(table, keys))
    months = (table["origin"] + 1) * MONTHS_IN[freq] - 1 + table["as_of"]
    is_late = (table["as_of"] != NO_DELAYS) & (periods_of(table["made"].to_numpy(), "M") > months)
    if is_late.any():
        notes.append(f"left out {is_late.sum():,} forecasts that were made after the month that their as_of names")
    in_time = table[~is_late & table["forecast"].notna()]
    superseded = in_order_of_making(in_time).duplicated(keys, keep="last")
    if superseded.any():
        notes.append(
            f"the last forecast made from each origin is scored, and {superseded.sum():,} earlier ones are not"
        )
    return table[~is_late].drop(index=superseded.index[superseded]), notes


def _shared_actuals(table: pd.DataFrame, grid: Grid, advice: Callable[[], str]) -> pd.Series:
    """Each row's actual. A race has one for each date, which need not be written on every row."""
    shared = table.groupby([*RACE, "date"], observed=True, sort=False)["actual"].transform("first")
    tolerance = _RELATIVE_TOLERANCE * shared.abs() + _ABSOLUTE_TOLERANCE
    differs = (table["actual"] - shared).abs() > tolerance
    if differs.any():
        row = table[differs].iloc[0]
        earlier = shared[differs].iloc[0]
        raise InputError(
            f"{grid.place(row['place'])}: the actual is {row['actual']:g}, but an earlier row has {earlier:g} for that "
            "target, horizon and date",
            advice() or "Make them agree, or tell them apart in a column named target or country.",
        )
    return shared


def _as_stored(table: pd.DataFrame, freq: str, grid: Grid, advice: Callable[[], str]) -> pd.DataFrame:
    """The rows that have a forecast, in the order and under the columns of a stored run."""
    table = table[table["forecast"].notna()]
    if table.empty:
        raise InputError("its column of forecasts is empty", "Fill it in.")
    refuse_repeats(table, [*RACE, *ENTRANT, "date"], grid, advice)
    quantiles = quantile_columns(table)
    if len(quantiles) == 1:
        raise InputError(f"it has the quantile {quantiles[0]} alone", "Add others, such as q05 and q95, or remove it.")

    order_of_appearance = table.groupby(CONTENDER, observed=True, sort=False).ngroup()
    table = table.assign(contender=order_of_appearance)
    table = table.sort_values([*RACE, "strategy", "contender", "date"], ignore_index=True)
    for column in ("origin", "date"):
        table[column] = periods(table[column].to_numpy(), freq)
    real_time = table.columns.intersection(REAL_TIME_COLUMNS)
    return table[[*RACE, *ENTRANT, "origin", "date", "forecast", "actual", *real_time, *quantiles]]


def _cells(table: pd.DataFrame) -> list[dict[str, Any]]:
    """The fields of a `CellRecord` for each target, `as_of` and contender in the table."""
    keys = ["target", "as_of", *CONTENDER]
    entrants = table[[*keys, "strategy"]].drop_duplicates().astype(object)
    cells = []
    for names, strategies in entrants.groupby(keys, sort=False)["strategy"]:
        cells.append(dict(zip(keys, names, strict=True), strategies=list(strategies)))
    return cells


def _benchmark(cells: list[dict[str, Any]]) -> Label:
    """Among the contenders with direct forecasts, the one named AR, or else the first."""
    direct = [Label(cell["model"], cell["features"]) for cell in cells if DIRECT in cell["strategies"]]
    if not direct:
        raise InputError("no forecast is `direct`, so none can be the benchmark", "Remove the column `strategy`.")
    for contender in direct:
        if str(contender.model).upper() == "AR":
            return contender
    return direct[0]


def _manifest(table: pd.DataFrame, name: str, freq: str, notes: list[str]) -> Manifest:
    """The manifest that a run would have written for these forecasts, as far as they show it."""
    cells = _cells(table)
    ahead = table[table["horizon"] > 0]  # few contenders may have backcasts, so those do not choose the benchmark
    dates = table["date"].array.asi8
    fields = {
        "name": name,
        "freq": freq,
        "seed": 0,
        "benchmark": _benchmark(_cells(ahead) if 0 < len(ahead) < len(table) else cells),
        "scoring": {},
        "periods": {},
        "groups": dict.fromkeys(table["target"].unique(), UNGROUPED),
        "packages": {},
        "notes": notes,
        "spec": {"horizons": sorted(table["horizon"].unique().tolist()), "data": {"source": name}},
        "data": {"first": label(dates.min(), freq), "last": label(dates.max(), freq)},
        "cells": cells,
    }
    return Manifest.model_validate(fields)


def _expected(options: FileOptions, actuals: Actuals | None) -> Expected:
    if actuals is None:
        return Expected([*_NEEDED_COLUMNS, "actual"], options.rename, _ADVICE, may_be_wide=True)
    rename = {old: new for old, new in options.rename.items() if old not in actuals.renamed}
    return Expected(_NEEDED_COLUMNS, rename, _ADVICE, may_be_wide=True)


@dataclass(frozen=True, eq=False)
class ForecastFile:
    """The `Run` in a user's table of forecasts. It says nothing of how they were made."""

    table: pd.DataFrame
    manifest: Manifest
    folder: Path  # where its report goes

    lacks_release_dates = False  # it does not claim to be a real-time run
    combines_those_present = True  # forecasters come and go, as in a survey

    @classmethod
    def open(cls, source: PathOrFrame, options: FileOptions) -> "ForecastFile":
        """Read and check the table. Whatever its scores will leave out gets a notice."""
        path = source if isinstance(source, Path) else Path("forecasts")
        actuals = Actuals.of(options)
        with naming(source, _NO_KEYS):
            grid = grid_of(source, Layout())
            table, calendar, notes, given, advice = read_forecasts(grid, Layout(), _expected(options, actuals))
            table = with_as_of(_with_names(table, path.stem, grid))
            table["actual"] = _shared_actuals(table, grid, advice) if "actual" in table else np.nan
            if "made" in table:
                table, timing_notes = _last_of_each_origin(table, calendar.freq)
                notes += timing_notes
            if actuals:
                table, outcome_notes = actuals.supply(table, calendar, has_targets="target" in given)
                notes += outcome_notes
            elif "made" in table or (table["horizon"] < 1).any():
                known_from = first_origins_knowing(table, calendar.freq)
                table = table.assign(first_release=table["actual"], known_from=known_from)
            notes.extend(omissions(table))
            table = _as_stored(table, calendar.freq, grid, advice)
            manifest = _manifest(table, path.stem, calendar.freq, notes)
        for note in notes:
            notice(note)
        return cls(table, manifest, path.with_name(f"{path.stem}-report"))

    def forecasts(self) -> pd.DataFrame:
        return self.table

    def missing(self) -> None:
        """Nothing is ever missing, since no spec says what the table should have."""

    def kept(self) -> None:
        """A file does not say which data its forecasts were made from."""

    def extremes(self) -> dict[tuple[str, int], Extremes]:
        return {}

    def ranges(self) -> pd.DataFrame:
        return pd.DataFrame()

    def selections(self) -> pd.DataFrame:
        return pd.DataFrame(columns=SELECTION_COLUMNS)

    def importance(self) -> pd.DataFrame:
        return pd.DataFrame()
