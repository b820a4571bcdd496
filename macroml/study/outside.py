"""Forecasts made elsewhere, read for a study."""

from collections.abc import Iterator
from pathlib import Path

import pandas as pd

from macroml.data.dates import MONTHS_OF
from macroml.data.panel import MONTHS_IN
from macroml.data.reading.forecasts import header_with, read_forecasts, refuse_repeats
from macroml.data.reading.frequency import at_frequency
from macroml.data.reading.grid import Grid
from macroml.data.reading.reader import grid_of, naming, read_grid
from macroml.errors import InputError, listing, match
from macroml.models.outside import Outside
from macroml.notices import notice
from macroml.quantiles import percents_in


def _wide(model: Outside, grid: Grid, freq: str, notes: list[str]) -> pd.DataFrame:
    series, _ = read_grid(grid, model.filled(value_column=tuple(dict.fromkeys(model.columns.values()))))
    if MONTHS_OF.get(series.dates[0].unit, 1) > MONTHS_IN[freq]:
        raise InputError(f"its dates, such as {series.dates[0]}, are coarser than the race's. Race at its frequency.")
    frame, names, tables = (
        at_frequency(series, freq, None, gaps=True)[0],
        list(dict.fromkeys(model.columns.values())),
        [],
    )
    if len(series.names) != len(names):
        raise InputError("it has several rows for a date. Keep one.")
    for horizon, name in model.columns.items():
        origins = frame.index - {"origin": 0, "release": 1}.get(model.dated or "", horizon)
        tables.append(
            pd.DataFrame({"origin": origins, "horizon": horizon, "forecast": frame[names.index(name)].to_numpy()})
        )
    notes.extend(series.notes)
    return pd.concat(tables)


def _unused_parts(table: pd.DataFrame) -> Iterator[str]:
    """Notes on what a long file holds and a race does not take from it."""
    if percents_in(table.columns):
        yield (
            "its quantiles are not used: in a race its bands come from its past errors. To score its own, give the "
            "file to `macroml analyse`, with the columns model and actual"
        )
    if "actual" in table:
        yield "its column actual is not used, since the race has its own actuals"
    for name in ("model", "features", "strategy"):
        if name in table and table[name].nunique() > 1:
            yield f"its rows for {listing(table[name].unique())} (column {name}) are taken as one contender's"
    if blank := table["forecast"].isna().sum():
        yield f"{blank:,} rows have no forecast, and count as gaps"


def _long(model: Outside, grid: Grid, freq: str, notes: list[str]) -> pd.DataFrame:
    if not (header := header_with(grid, "forecast")):
        raise InputError(
            "it has no column `forecast`. For a wide file, set `columns` to its columns by horizon, and `dated`."
        )
    names = {header.text(at).casefold() for at in range(header.width)}
    needed = ["date", "forecast"]
    if not {"date", "origin"} <= names:
        needed.append("horizon")
    table, _, reading_notes = read_forecasts(grid, model, needed, freq)
    notes.extend([*reading_notes, *_unused_parts(table)])
    refuse_repeats(table, [name for name in ("target", "as_of", "origin", "horizon") if name in table], grid)
    if "origin" not in names and model.dated in ("origin", "release"):
        table["origin"] = table["date"] - (model.dated == "release")
    return table


def read_outside(model: Outside, targets: list[str], freq: str) -> dict[str, pd.DataFrame]:
    """For each target that it covers: origin, horizon, forecast, and `as_of` if the file has it."""
    wanted = [match("target", name, targets) for name in model.targets] or targets
    notes: list[str] = []
    with naming(model.source, "For this file, that key goes in the model's entry, without `data.`."):
        table = (_wide if model.columns else _long)(model, grid_of(Path(model.source), model), freq, notes)
        if "target" in table:
            known = {name.casefold() for name in wanted}
            named = [name for name in table["target"].unique() if not model.targets or name.casefold() in known]
            if others := [name for name in table["target"].unique() if name not in named]:
                notes.append(f"its forecasts of {listing(others)} are left out, as `targets` asks")
            table["target"] = table["target"].astype(str).map({name: match("target", name, targets) for name in named})
        elif len(wanted) > 1:
            raise InputError(
                f"it does not say which of {listing(wanted)} it forecasts. Set `targets`, or add a column `target`."
            )
    table = table.assign(forecast=table["forecast"] * model.scale, target=table.get("target", wanted[0])).dropna(
        subset="forecast"
    )
    found = {name: rows.filter(["as_of", "origin", "horizon", "forecast"]) for name, rows in table.groupby("target")}
    if lacking := [name for name in wanted if name not in found and (model.targets or not found)]:
        raise InputError(f"{model.source} has no forecast of {listing(lacking)}. Check its figures, and `targets`.")
    if uncovered := [name for name in wanted if name not in found]:
        notes.append(f"it has no forecast of {listing(uncovered)}, and stays out of those races")
    for note in notes:
        notice(f"{Path(model.source).name}: {note}")
    return found
