"""A results folder read back as one long forecast table. Nothing that the folder names is imported or run."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from macroml.arrays import Array
from macroml.data.panel import periods
from macroml.data.ragged import series_of_column
from macroml.errors import InputError, listing
from macroml.quantiles import as_columns
from macroml.spec.strategies import STRATEGIES
from macroml.store.folder import MANIFEST, Store, row_codes
from macroml.store.manifest import CellRecord, Manifest


def find_runs(folder: Path) -> list[Path]:
    """The folder itself if it is a run, else the runs directly inside it."""
    runs = [folder] if Store(folder).exists() else sorted(path.parent for path in folder.glob(f"*/{MANIFEST}"))
    if not runs:
        raise InputError(
            f"{folder} holds no results. Give the folder that `macroml run` wrote, its parent, or a file of forecasts."
        )
    return runs


@dataclass(frozen=True, eq=False)
class StoredRun:
    store: Store
    manifest: Manifest
    actuals: pd.DataFrame

    @classmethod
    def open(cls, folder: Path) -> "StoredRun":
        store = Store(folder)
        manifest = store.manifest()
        return cls(store, manifest, store.actuals(manifest))

    @property
    def folder(self) -> Path:
        return self.store.folder

    @property
    def _outcome_columns(self) -> list[str]:
        """A real-time run also records each outcome's first release, and when that came out."""
        return [name for name in ("actual", "first_release", "known_from") if name in self.actuals]

    def spans(self) -> dict[tuple[str, int], tuple[float, float]]:
        """By target and horizon, the lowest and the highest outcome that the data had shown by the last origin."""
        if "lowest" not in self.actuals:
            return {}
        ends = self.actuals.groupby(["target", "horizon"]).agg({"lowest": "min", "highest": "max"})
        return {race: (lowest, highest) for race, lowest, highest in ends.itertuples()}

    @property
    def lacks_release_dates(self) -> bool:
        """Whether this is a real-time run that does not record when each outcome was published."""
        return bool(self.manifest.spec["data"].get("vintages")) and "known_from" not in self.actuals

    def _current(self, selections: bool = False) -> Iterator[tuple[CellRecord, dict[str, Array]]]:
        """Each cell, with those of its stored rows that the current spec asks for and the current data gave."""
        asked = {}
        for names, frame in self.actuals.groupby(["target", "as_of"], sort=False):
            codes = row_codes(frame["origin"].to_numpy(), frame["horizon"].to_numpy())
            outcomes = {name: frame[name].to_numpy() for name in self._outcome_columns}
            asked[names] = pd.Index(codes), frame["stamp"].to_numpy(), outcomes
        for cell in self.manifest.cells:
            if (names := (cell.target, cell.as_of)) not in asked:
                continue
            table = self.store.rows(cell.key, ["selected"] if selections else ["quantiles"] * cell.quantiles)
            rows, (index, stamps, outcomes) = (
                {name: table[name].to_numpy() for name in table.column_names},
                asked[names],
            )
            at = index.get_indexer(row_codes(rows["origin"], rows["horizon"]))
            listed = np.isin(rows["strategy"], [STRATEGIES.index(strategy) for strategy in cell.strategies])
            kept = np.flatnonzero((at >= 0) & (stamps[at] == rows["stamp"]) & listed)
            codes = row_codes(rows["origin"][kept], rows["horizon"][kept], rows["strategy"][kept])
            kept = kept[np.unique(codes, return_index=True)[1]]
            stored = {name: rows[name][kept] for name in rows if name != "stamp"}
            yield cell, stored | {name: values[at[kept]] for name, values in outcomes.items()}

    def forecasts(self) -> pd.DataFrame:
        """In order of race, strategy, contender and origin, with the quantiles of the models that have their own."""
        read, freq = list(self._current()), self.manifest.freq
        counts = [len(rows["origin"]) for _, rows in read]

        def joined(name: str, kind: type) -> Array:
            return np.concatenate([np.empty(0, kind), *(rows[name] for _, rows in read)], dtype=kind)

        def repeated(name: str) -> pd.Categorical:
            names = list(dict.fromkeys(getattr(cell, name) for cell in self.manifest.cells))
            codes = np.array([names.index(getattr(cell, name)) for cell, _ in read], dtype=np.int32)
            return pd.Categorical.from_codes(np.repeat(codes, counts), names)

        target, horizon, strategy = repeated("target"), joined("horizon", np.int64), joined("strategy", np.int8)
        as_of_type = np.int64 if self.manifest.has_delays else np.int8  # it takes no room where it is never shown
        as_of = np.repeat(np.array([cell.as_of for cell, _ in read], dtype=as_of_type), counts)
        order = np.lexsort((strategy, as_of, horizon, target.codes))
        origin, horizon = joined("origin", np.int64)[order], horizon[order]
        columns = {
            "target": target[order],
            "horizon": horizon,
            "as_of": as_of[order],
            "strategy": pd.Categorical.from_codes(strategy[order], STRATEGIES),
            "model": repeated("model")[order],
            "features": repeated("features")[order],
            "origin": periods(origin, freq),
            "date": periods(origin + horizon, freq),
            "forecast": joined("forecast", np.float64)[order],
            **{name: joined(name, np.float64)[order] for name in self._outcome_columns},
        }
        if any("quantiles" in rows for _, rows in read):
            lists = [
                each
                for (_, rows), count in zip(read, counts, strict=True)
                for each in rows.get("quantiles", [None] * count)
            ]
            columns |= {name: values[order] for name, values in as_columns(lists).items()}
        return pd.DataFrame(columns, copy=False)

    def missing(self, forecasts: pd.DataFrame) -> str | None:
        """A sentence on the forecasts that the spec asks for and the folder lacks."""
        rounds = self.actuals.groupby("target")["as_of"].nunique()
        due = (self.actuals["target"].value_counts() // rounds).to_dict()
        lacking = Counter[tuple[str, ...]]()
        for cell in self.manifest.cells:
            name = cell.target, cell.model, cell.features
            lacking[name] += due.get(cell.target, 0) * len(cell.strategies) if cell.due is None else cell.due
        lacking.subtract(forecasts.groupby(["target", "model", "features"], observed=True).size().to_dict())
        if not (
            short := {f"{'/'.join(filter(None, name[1:]))} for {name[0]}": n for name, n in lacking.items() if n > 0}
        ):
            return None
        return (
            f"{self.store.folder} is unfinished: {sum(short.values()):,} of {sum(short.values()) + len(forecasts):,} "
            f"forecasts are missing, from {listing(short, 4)}. `macroml run` computes them"
        )

    def selections(self) -> pd.DataFrame:
        """A row for each column that preselection kept, by race, feature set and origin."""
        selecting = {name for name, features in self.manifest.spec["feature_sets"].items() if features["select"]}
        one_cell_each: dict[tuple, CellRecord] = {}
        for cell in self.manifest.cells:
            if cell.features in selecting:
                one_cell_each.setdefault((cell.target, cell.as_of, cell.features), cell)
        run = StoredRun(
            self.store, self.manifest.model_copy(update={"cells": list(one_cell_each.values())}), self.actuals
        )
        records = [
            (cell.target, horizon, cell.as_of, cell.features, origin, column[2:], int(column[0]))
            for cell, rows in run._current(selections=True)
            for origin, horizon, selected in zip(rows["origin"], rows["horizon"], rows["selected"], strict=True)
            for column in selected
        ]
        frame = pd.DataFrame(records, columns=["target", "horizon", "as_of", "features", "origin", "series", "code"])
        frame["origin"] = periods(frame["origin"].to_numpy(), self.manifest.freq)
        if not self.manifest.has_delays:
            return frame
        return frame.assign(series=frame["series"].map(series_of_column))

    def importance(self) -> pd.DataFrame:
        """What `macroml importance` stored for the current cells and data."""
        origins = {stamp: date for date, stamp in self.manifest.data.stamps.items()}
        frames = [
            shares.assign(
                origin=origins[stamp], **cell.model_dump(include={"target", "as_of", "model", "features", "key"})
            )
            for cell in self.manifest.cells
            for stamp, shares in sorted(
                self.store.importance(cell.key).items(), key=lambda item: origins.get(item[0], "")
            )
            if stamp in origins
        ]
        return pd.concat(frames, ignore_index=True) if frames else pd.DataFrame()
