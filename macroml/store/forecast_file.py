"""Forecasts that no run made, from a file or a DataFrame, in the shape of a stored run."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from macroml.as_of import with_as_of
from macroml.data.groups import UNGROUPED
from macroml.data.panel import label, periods
from macroml.data.reading.forecasts import read_forecasts, refuse_repeats
from macroml.data.reading.grid import Grid
from macroml.data.reading.layout import Layout
from macroml.data.reading.reader import Source, grid_of, naming
from macroml.errors import InputError, match
from macroml.notices import notice
from macroml.quantiles import column_of, percents_in
from macroml.spec.strategies import DIRECT, STRATEGIES
from macroml.store.manifest import Manifest
from macroml.store.omissions import omissions

_UNNAMED = {"target": "target", "strategy": DIRECT, "features": ""}
_NO_KEYS = "With no spec to hold that key, mend the file: dates as 2020-01-31, numbers as 1234.5, gaps as empty cells."
_CONTENDER = ["model", "features"]


def _one_actual(table: pd.DataFrame, race: list[str], grid: Grid) -> pd.Series:
    """A race has one actual for each date. It need not be written on every row."""
    shared = table.groupby([*race, "date"], observed=True, sort=False)["actual"].transform("first")
    differs = (table["actual"] - shared).abs() > 1e-6 * shared.abs() + 1e-12
    if differs.any():
        row = table[differs].iloc[0]
        raise InputError(
            f"{grid.place(row['place'])}: the actual is {row['actual']:g}, but an earlier row has "
            f"{shared[differs].iloc[0]:g} for that target, horizon and date. Make them agree, or add a column `target`."
        )
    return shared


def _tidied(table: pd.DataFrame, freq: str, grid: Grid, notes: list[str]) -> pd.DataFrame:
    """The table as a run would store it. What its scores will leave out is added to `notes`."""
    for name, value in _UNNAMED.items():
        if name not in table:
            table[name] = pd.Categorical.from_codes(np.zeros(len(table), np.int8), [value])
    for name in ("target", "model"):
        if "" in table[name].cat.categories:
            raise InputError(f"{grid.place(table['place'][table[name] == ''].iloc[0])} has no {name}. Fill it in.")
    codes = [
        STRATEGIES.index(match("strategy", name or DIRECT, STRATEGIES)) for name in table["strategy"].cat.categories
    ]
    table["strategy"] = pd.Categorical.from_codes(np.array(codes)[table["strategy"].cat.codes], STRATEGIES)
    table = with_as_of(table)
    race = ["target", "horizon", "as_of"]
    table["actual"] = _one_actual(table, race, grid)
    notes.extend(omissions(table, race))
    table = table[table["forecast"].notna()]
    if table.empty:
        raise InputError("its column of forecasts is empty. Fill it in.")
    refuse_repeats(table, [*race, "strategy", *_CONTENDER, "date"], grid)
    order = table.assign(contender=table.groupby(_CONTENDER, observed=True, sort=False).ngroup())
    table = order.sort_values([*race, "strategy", "contender", "date"], ignore_index=True)
    if len(grid_columns := list(map(column_of, percents_in(table.columns)))) == 1:
        raise InputError(f"it has the quantile {grid_columns[0]} alone. Add others, such as q05 and q95, or remove it.")
    dates = {name: periods(table[name].to_numpy(), freq) for name in ("origin", "date")}
    return table.assign(**dates)[
        [*race, "strategy", *_CONTENDER, "origin", "date", "forecast", "actual", *grid_columns]
    ]


def _manifest(table: pd.DataFrame, name: str, freq: str, notes: list[str]) -> Manifest:
    keys = ["target", "as_of", *_CONTENDER]
    entrants = table[[*keys, "strategy"]].drop_duplicates().astype(object).groupby(keys, sort=False)["strategy"]
    cells = [dict(zip(keys, names, strict=True), strategies=list(strategies)) for names, strategies in entrants]
    direct = [[cell["model"], cell["features"]] for cell in cells if DIRECT in cell["strategies"]]
    if not direct:
        raise InputError("no forecast is `direct`, so none can be the benchmark. Remove the column `strategy`.")
    dates = table["date"].array.asi8
    fields = {
        "name": name,
        "freq": freq,
        "seed": 0,
        "benchmark": next((each for each in direct if str(each[0]).upper() == "AR"), direct[0]),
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


@dataclass(frozen=True, eq=False)
class ForecastFile:
    table: pd.DataFrame
    manifest: Manifest
    folder: Path  # where its report goes

    @classmethod
    def open(cls, source: Source) -> "ForecastFile":
        with naming(source, _NO_KEYS):
            grid = grid_of(source, Layout())
            table, freq, notes = read_forecasts(grid, Layout(), ["model", "date", "forecast", "actual"])
            table = _tidied(table, freq, grid, notes)
            path = source if isinstance(source, Path) else Path("forecasts")
            manifest = _manifest(table, path.stem, freq, notes)
        for note in notes:
            notice(note)
        return cls(table, manifest, path.with_name(f"{path.stem}-report"))

    def forecasts(self) -> pd.DataFrame:
        return self.table

    def missing(self, forecasts: pd.DataFrame) -> None:
        """Nothing says what the table should have."""

    def selections(self) -> pd.DataFrame:
        return pd.DataFrame(columns=["target", "horizon", "as_of", "features", "origin", "series", "code"])

    def importance(self) -> pd.DataFrame:
        return pd.DataFrame()
