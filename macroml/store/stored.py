"""A results folder read back as one long forecast table. Nothing that the folder names is imported or run."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from macroml.arrays import Array
from macroml.data.panel import periods
from macroml.errors import InputError, listing
from macroml.spec.strategies import STRATEGIES
from macroml.store.folder import MANIFEST, Store, row_codes


def find_runs(folder: Path) -> list[Path]:
    """The folder itself if it is a run, else the runs directly inside it."""
    runs = [folder] if Store(folder).exists() else sorted(path.parent for path in folder.glob(f"*/{MANIFEST}"))
    if not runs:
        raise InputError(f"{folder} holds no results. Give the folder that `macroml run` wrote, or its parent.")
    return runs


@dataclass(frozen=True, eq=False)
class StoredRun:
    store: Store
    manifest: dict[str, Any]
    actuals: pd.DataFrame

    @classmethod
    def open(cls, folder: Path) -> "StoredRun":
        store = Store(folder)
        manifest = store.manifest()
        return cls(store, manifest, store.actuals(manifest))

    def _current(self, selections: bool = False) -> Iterator[tuple[dict[str, Any], dict[str, Array]]]:
        """Each cell, with those of its stored rows that the current spec asks for and the current data gave."""
        by_target = {}
        for name, frame in self.actuals.groupby("target", sort=False):
            codes = row_codes(frame["origin"].to_numpy(), frame["horizon"].to_numpy())
            by_target[name] = pd.Index(codes), frame["stamp"].to_numpy(), frame["actual"].to_numpy()
        for cell in self.manifest["cells"] if by_target else ():
            table, (index, stamps, actuals) = self.store.rows(cell["key"], selections), by_target[cell["target"]]
            rows = {name: table[name].to_numpy() for name in table.column_names}
            at = index.get_indexer(row_codes(rows["origin"], rows["horizon"]))
            asked = np.isin(rows["strategy"], [STRATEGIES.index(strategy) for strategy in cell["strategies"]])
            kept = np.flatnonzero((at >= 0) & (stamps[at] == rows["stamp"]) & asked)
            kept = kept[
                np.unique(
                    row_codes(*(rows[key][kept] for key in ("origin", "horizon", "strategy"))), return_index=True
                )[1]
            ]
            yield cell, {"actual": actuals[at[kept]]} | {name: rows[name][kept] for name in rows if name != "stamp"}

    def forecasts(self) -> pd.DataFrame:
        """In order of target, horizon, strategy, contender and origin."""
        read, freq = list(self._current()), self.manifest["freq"]
        counts = [len(rows["origin"]) for _, rows in read]

        def joined(name: str, kind: type) -> Array:
            return np.concatenate([np.empty(0, kind), *(rows[name] for _, rows in read)], dtype=kind)

        def repeated(name: str) -> pd.Categorical:
            names = list(dict.fromkeys(cell[name] for cell in self.manifest["cells"]))
            codes = np.array([names.index(cell[name]) for cell, _ in read], dtype=np.int32)
            return pd.Categorical.from_codes(np.repeat(codes, counts), names)

        target, horizon, strategy = repeated("target"), joined("horizon", np.int64), joined("strategy", np.int8)
        order = np.lexsort((strategy, horizon, target.codes))
        origin, horizon = joined("origin", np.int64)[order], horizon[order]
        columns = {
            "target": target[order],
            "horizon": horizon,
            "strategy": pd.Categorical.from_codes(strategy[order], STRATEGIES),
            "model": repeated("model")[order],
            "features": repeated("features")[order],
            "origin": periods(origin, freq),
            "date": periods(origin + horizon, freq),
            "forecast": joined("forecast", np.float64)[order],
            "actual": joined("actual", np.float64)[order],
        }
        return pd.DataFrame(columns, copy=False)

    def missing(self, forecasts: pd.DataFrame) -> str | None:
        """A sentence on the forecasts that the spec asks for and the folder lacks."""
        due = self.actuals["target"].value_counts().to_dict()
        have = forecasts.groupby(["target", "model", "features"], observed=True).size().to_dict()
        short = {}
        for cell in self.manifest["cells"]:
            name = cell["target"], cell["model"], cell["features"]
            if lack := due.get(cell["target"], 0) * len(cell["strategies"]) - have.get(name, 0):
                short[f"{'/'.join(filter(None, name[1:]))} for {name[0]}"] = lack
        if not short:
            return None
        return (
            f"{self.store.folder} is unfinished: {sum(short.values()):,} of {sum(short.values()) + len(forecasts):,} "
            f"forecasts are missing, from {listing(short, 4)}. `macroml run` computes them"
        )

    def selections(self) -> pd.DataFrame:
        """A row for each column that preselection kept, by target, horizon, feature set and origin."""
        named = {name for name, features in self.manifest["spec"]["feature_sets"].items() if features["select"]}
        cells = {(cell["target"], cell["features"]): cell for cell in reversed(self.manifest["cells"])}
        chosen = [cell for cell in reversed(cells.values()) if cell["features"] in named]
        run = StoredRun(self.store, self.manifest | {"cells": chosen}, self.actuals)
        records = [
            (cell["target"], horizon, cell["features"], origin, column[2:], int(column[0]))
            for cell, rows in run._current(selections=True)
            for origin, horizon, selected in zip(rows["origin"], rows["horizon"], rows["selected"], strict=True)
            for column in selected
        ]
        frame = pd.DataFrame(records, columns=["target", "horizon", "features", "origin", "series", "code"])
        return frame.assign(origin=periods(frame["origin"].to_numpy(), self.manifest["freq"]))

    def importance(self) -> pd.DataFrame:
        """What `macroml importance` stored for the current cells and data."""
        origins = {stamp: date for date, stamp in self.manifest["data"]["stamps"].items()}
        frames = [
            shares.assign(
                origin=origins[stamp], **{name: cell[name] for name in ("target", "model", "features", "key")}
            )
            for cell in self.manifest["cells"]
            for stamp, shares in sorted(
                self.store.importance(cell["key"]).items(), key=lambda item: origins.get(item[0], "")
            )
            if stamp in origins
        ]
        return pd.concat(frames, ignore_index=True) if frames else pd.DataFrame()
