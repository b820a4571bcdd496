"""A results folder read back as one long forecast table. Nothing that the folder names is imported or run."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from macroml.arrays import Array
from macroml.data.panel import periods
from macroml.data.quantiles import as_columns
from macroml.data.ragged import series_of_column
from macroml.errors import listing
from macroml.spec.filters import STRATEGIES
from macroml.store import upgrade
from macroml.store.folder import Store, row_codes
from macroml.store.keeping import NOT_COUNTED, TODAY, EarlierData
from macroml.store.manifest import CellRecord, Manifest
from macroml.store.run import REAL_TIME_COLUMNS, SELECTION_COLUMNS, Extremes

_MOST_NAMED = 4  # of the contenders whose forecasts are missing


class _Asked(NamedTuple):
    """The forecasts that the current spec asks for, of one target at one `as_of`."""

    codes: pd.Index  # of each origin and horizon, from `row_codes`
    stamps: Array  # of the current data at each origin
    outcomes: dict[str, Array]  # by column


class _CellRows(NamedTuple):
    """One cell's current forecasts, in order of horizon, strategy and origin."""

    cell: CellRecord
    size: int
    kept: int  # how many of them were made from earlier data
    columns: dict[str, Array]


class _Forecasts(NamedTuple):
    table: pd.DataFrame
    sizes: list[tuple[CellRecord, int]]  # how many of its rows each cell gave
    kept: int


def _joined(cells: list[_CellRows], name: str, dtype: type) -> Array:
    """One column of all the cells, end to end. It is taken out of them, so that it is not held twice."""
    parts = [rows.columns.pop(name) for rows in cells]
    return np.concatenate([np.empty(0, dtype), *parts], dtype=dtype)


def _joined_quantiles(cells: list[_CellRows]) -> dict[str, Array]:
    """A column for each quantile, which is NaN for the cells that have none. There are no columns if no cell has."""
    if not any(rows.cell.quantiles for rows in cells):
        return {}
    by_row: list[Array | None] = []
    for rows in cells:
        by_row.extend(rows.columns.get("quantiles", [None] * rows.size))
    return as_columns(by_row)


def _names(cells: list[_CellRows], field: str, manifest: Manifest) -> pd.Categorical:
    """Each cell's target, model or features, repeated for its rows. The categories are in the spec's order."""
    names = list(dict.fromkeys(getattr(cell, field) for cell in manifest.cells))
    codes = np.array([names.index(getattr(rows.cell, field)) for rows in cells], dtype=np.int32)
    return pd.Categorical.from_codes(codes, names).repeat([rows.size for rows in cells])


def _long_table(cells: list[_CellRows], outcome_columns: list[str], manifest: Manifest) -> pd.DataFrame:
    """The cells' rows as one table, in order of race, strategy, contender and origin."""
    as_of_type = np.int64 if manifest.has_delays else np.int8  # it takes little room where it is never shown
    as_of_by_cell = np.array([rows.cell.as_of for rows in cells], dtype=as_of_type)
    as_of = np.repeat(as_of_by_cell, [rows.size for rows in cells])
    target = _names(cells, "target", manifest)
    horizon = _joined(cells, "horizon", np.int64)
    strategy = _joined(cells, "strategy", np.int8)

    order = np.lexsort((strategy, as_of, horizon, target.codes))  # the last key sorts first, and ties keep their order
    horizon = horizon[order]
    origin = _joined(cells, "origin", np.int64)[order]
    columns = {
        "target": target[order],
        "horizon": horizon,
        "as_of": as_of[order],
        "strategy": pd.Categorical.from_codes(strategy[order], STRATEGIES),
        "model": _names(cells, "model", manifest)[order],
        "features": _names(cells, "features", manifest)[order],
        "origin": periods(origin, manifest.freq),
        "date": periods(origin + horizon, manifest.freq),
    }
    for name in ("forecast", *outcome_columns):
        columns[name] = _joined(cells, name, np.float64)[order]
    for name, values in _joined_quantiles(cells).items():
        columns[name] = values[order]
    return pd.DataFrame(columns, copy=False)


@dataclass(frozen=True, eq=False)
class StoredRun:
    """The `Run` in a results folder.

    A folder also keeps the forecasts of earlier specs and of earlier data. Only the current ones are read: those that
    the manifest's spec asks for, and whose stamp is that of the manifest's data. In a kept backtest, a forecast
    that this data has not given is read from the newest earlier data that has.
    """

    store: Store
    manifest: Manifest
    actuals: pd.DataFrame

    combines_those_present = False  # an absent forecast is unfinished work

    @classmethod
    def open(cls, folder: Path) -> "StoredRun":
        store = Store(folder)
        manifest = store.manifest()
        return cls(store, manifest, store.actuals(manifest))

    @property
    def folder(self) -> Path:
        return self.store.folder

    @property
    def lacks_release_dates(self) -> bool:
        """Whether this is a real-time run that does not record when each outcome was published."""
        return upgrade.lacks_release_dates(self.manifest.spec, self.actuals)

    def ranges(self) -> pd.DataFrame:
        return self.actuals

    def extremes(self) -> dict[tuple[str, int], Extremes]:
        """By target and horizon, the lowest and the highest move that the data had shown by the last origin."""
        rows = self.actuals
        moves = rows.assign(lowest=rows["lowest"] - rows["start"], highest=rows["highest"] - rows["start"])
        ends = moves.groupby(["target", "horizon"]).agg({"lowest": "min", "highest": "max"})
        return {race: Extremes(lowest, highest) for race, lowest, highest in ends.dropna().itertuples()}

    @property
    def _outcome_columns(self) -> list[str]:
        """The actual, and in a real-time run also its first release and when that came out."""
        return [name for name in ("actual", *REAL_TIME_COLUMNS) if name in self.actuals]

    @cached_property
    def _asked(self) -> dict[tuple[str, int], _Asked]:
        """What the current spec asks for, by target and `as_of`."""
        asked = {}
        for target_and_day, rows in self.actuals.groupby(["target", "as_of"], sort=False):
            codes = row_codes(rows["origin"].to_numpy(), rows["horizon"].to_numpy())
            outcomes = {name: rows[name].to_numpy() for name in self._outcome_columns}
            asked[target_and_day] = _Asked(pd.Index(codes), rows["stamp"].to_numpy(), outcomes)
        return asked

    @property
    def _cells(self) -> list[CellRecord]:
        """The cells that have any forecast to make."""
        return [cell for cell in self.manifest.cells if (cell.target, cell.as_of) in self._asked]

    @cached_property
    def _earlier(self) -> EarlierData:
        return EarlierData.of(self.store, self.manifest)

    def _current_rows(self, cell: CellRecord, lists: Sequence[str]) -> _CellRows:
        """The cell's stored rows that the current spec asks for and that count, with today's outcomes."""
        asked = self._asked[cell.target, cell.as_of]
        table = self.store.rows(cell.key, lists)
        stored = {name: table[name].to_numpy() for name in table.column_names}
        stamps = stored.pop("stamp")

        place_in_asked = asked.codes.get_indexer(row_codes(stored["origin"], stored["horizon"]))
        is_asked = place_in_asked >= 0
        ages = self._earlier.ages(stamps, asked.stamps[place_in_asked])
        has_listed_strategy = np.isin(stored["strategy"], [STRATEGIES.index(name) for name in cell.strategies])
        current = np.flatnonzero(is_asked & (ages != NOT_COUNTED) & has_listed_strategy)
        current = current[np.argsort(ages[current], kind="stable")]

        codes = row_codes(stored["origin"][current], stored["horizon"][current], stored["strategy"][current])
        _, first_copies = np.unique(codes, return_index=True)  # this sorts the rows, and keeps the youngest copy
        current = current[first_copies]

        forecasts = {name: values[current] for name, values in stored.items()}
        outcomes = {name: values[place_in_asked[current]] for name, values in asked.outcomes.items()}
        kept = int((ages[current] != TODAY).sum())
        return _CellRows(cell, len(current), kept, forecasts | outcomes)

    @cached_property
    def _forecasts(self) -> _Forecasts:
        cells = [self._current_rows(cell, ["quantiles"] if cell.quantiles else []) for cell in self._cells]
        table = _long_table(cells, self._outcome_columns, self.manifest)
        return _Forecasts(table, [(rows.cell, rows.size) for rows in cells], sum(rows.kept for rows in cells))

    def forecasts(self) -> pd.DataFrame:
        """The long forecast table, with the quantiles of the models that have their own. It is read only once."""
        return self._forecasts.table

    @property
    def kept_count(self) -> int:
        """How many of the `forecasts` were made from earlier data, and kept by --keep-backtest."""
        return self._forecasts.kept if self.manifest.kept_backtest else 0

    def kept(self) -> str | None:
        """A sentence on the forecasts that were made from earlier data, if there are any."""
        if not self.kept_count:
            return None
        return (
            f"the backtest was kept: {self.kept_count:,} of its {len(self.forecasts()):,} forecasts were made from "
            "earlier data, and are scored against today's outcomes. `macroml run` computes them anew"
        )

    def _shortfalls(self) -> dict[str, int]:
        """How many forecasts are missing, for each contender and target that lacks some."""
        asked_by_day = self.actuals.groupby(["target", "as_of"]).size().to_dict()
        lacking = Counter[str]()
        for cell in self.manifest.cells:
            asked = asked_by_day.get((cell.target, cell.as_of), 0) * len(cell.strategies)
            lacking[f"{cell.label} for {cell.target}"] += asked if cell.due is None else cell.due
        for cell, stored in self._forecasts.sizes:
            lacking[f"{cell.label} for {cell.target}"] -= stored
        return {name: count for name, count in lacking.items() if count > 0}

    def missing(self) -> str | None:
        """A sentence on the forecasts that the spec asks for and the folder lacks, if there are any."""
        shortfalls = self._shortfalls()
        if not shortfalls:
            return None
        lacking = sum(shortfalls.values())
        total = lacking + len(self.forecasts())
        cure = "`macroml run` computes them"
        if len({cell.as_of for cell in self.manifest.cells}) > 1:
            cure += ", where `forecast` and `publish` compute only those of today's `as_of`"
        return (
            f"{self.folder} is unfinished: {lacking:,} of {total:,} forecasts are missing, "
            f"from {listing(shortfalls, _MOST_NAMED)}. {cure}"
        )

    def _preselecting_cells(self) -> list[CellRecord]:
        """One cell for each target, `as_of` and set that preselects. Every model on a set gets the same columns."""
        preselecting = {name for name, features in self.manifest.spec["feature_sets"].items() if features["select"]}
        first_cells: dict[tuple[str, int, str], CellRecord] = {}
        for cell in self._cells:
            if cell.features in preselecting:
                first_cells.setdefault((cell.target, cell.as_of, cell.features), cell)
        return list(first_cells.values())

    def selections(self) -> pd.DataFrame:
        """A row for each column that preselection kept, by race, feature set and origin."""
        records = []
        for cell in self._preselecting_cells():
            stored = self._current_rows(cell, ["selected"]).columns
            for origin, horizon, selected in zip(stored["origin"], stored["horizon"], stored["selected"], strict=True):
                for column in selected:
                    code = int(column[0])  # a column is stored as the digit of its code, a separator and its series
                    series = column[2:]
                    records.append((cell.target, horizon, cell.as_of, cell.features, origin, series, code))
        table = pd.DataFrame(records, columns=SELECTION_COLUMNS)
        table["origin"] = periods(table["origin"].to_numpy(), self.manifest.freq)
        if self.manifest.has_delays:
            table["series"] = table["series"].map(series_of_column)
        return table

    def importance(self) -> pd.DataFrame:
        """What `macroml importance` stored for the current cells and data, by cell and origin."""
        origin_of = {stamp: date for date, stamp in self.manifest.data.stamps.items()}
        frames = []
        for cell in self.manifest.cells:
            names = cell.model_dump(include={"target", "as_of", "model", "features", "key"})
            by_stamp = self.store.importance(cell.key)
            by_origin = {origin_of[stamp]: shares for stamp, shares in by_stamp.items() if stamp in origin_of}
            for origin in sorted(by_origin):
                frames.append(by_origin[origin].assign(origin=origin, **names))
        return pd.concat(frames, ignore_index=True) if frames else pd.DataFrame()
