"""Reading an `Outside` contender's file: wide (a column for each horizon) or long (a row for each forecast)."""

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

_PERIODS_AFTER_ORIGIN = {"origin": 0, "release": 1}  # by what a row's date is; a target date is a horizon after it
_WHERE_KEYS_GO = "For this file, that key goes in the model's entry, without `data.`."


def _read_wide(model: Outside, grid: Grid, freq: str, notes: list[str]) -> pd.DataFrame:
    names = list(dict.fromkeys(model.columns.values()))
    series, _ = read_grid(grid, model.filled(value_column=tuple(names)))
    first_date = series.dates[0]
    if MONTHS_OF.get(first_date.unit, 1) > MONTHS_IN[freq]:
        raise InputError(f"its dates, such as {first_date}, are coarser than the race's", "Race at its frequency.")
    frame = at_frequency(series, freq, None, gaps=True)[0]
    if len(series.names) != len(names):
        raise InputError("it has several rows for a date", "Keep one.")
    tables = []
    for horizon, name in model.columns.items():
        origins = frame.index - _PERIODS_AFTER_ORIGIN.get(model.dated or "", horizon)
        forecasts = frame[names.index(name)].to_numpy()
        tables.append(pd.DataFrame({"origin": origins, "horizon": horizon, "forecast": forecasts}))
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


def _read_long(model: Outside, grid: Grid, freq: str, notes: list[str]) -> pd.DataFrame:
    header = header_with(grid, "forecast")
    if not header:
        raise InputError(
            "it has no column `forecast`", "For a wide file, set `columns` to its columns by horizon, and `dated`."
        )
    names = {header.text(at).casefold() for at in range(header.width)}
    needed = ["date", "forecast"]
    if not {"date", "origin"} <= names:
        needed.append("horizon")
    table, _, reading_notes = read_forecasts(grid, model, needed, freq)
    notes.extend(reading_notes)
    notes.extend(_unused_parts(table))
    refuse_repeats(table, [name for name in ("target", "as_of", "origin", "horizon") if name in table], grid)
    if "origin" not in names and model.dated in _PERIODS_AFTER_ORIGIN:
        table["origin"] = table["date"] - _PERIODS_AFTER_ORIGIN[model.dated]
    return table


def _targets_of_rows(table: pd.DataFrame, model: Outside, targets: list[str], notes: list[str]) -> pd.Series | str:
    """Each row's target as the spec spells it. It is missing for a target that the model's entry does not ask for."""
    wanted = _wanted_targets(model, targets)
    if "target" not in table:
        if len(wanted) > 1:
            raise InputError(
                f"it does not say which of {listing(wanted)} it forecasts", "Set `targets`, or add a column `target`."
            )
        return wanted[0]
    in_file = list(table["target"].unique())
    asked_for = {name.casefold() for name in wanted}
    kept = [name for name in in_file if not model.targets or name.casefold() in asked_for]
    if left_out := [name for name in in_file if name not in kept]:
        notes.append(f"its forecasts of {listing(left_out)} are left out, as `targets` asks")
    spelling = {name: match("target", name, targets) for name in kept}
    return table["target"].astype(str).map(spelling)


def _wanted_targets(model: Outside, targets: list[str]) -> list[str]:
    return [match("target", name, targets) for name in model.targets] or targets


def read_outside(model: Outside, targets: list[str], freq: str) -> dict[str, pd.DataFrame]:
    """The forecasts of each target that the file covers: origin, horizon, forecast, and `as_of` if it has that."""
    wanted = _wanted_targets(model, targets)
    notes: list[str] = []
    with naming(model.source, _WHERE_KEYS_GO):
        read = _read_wide if model.columns else _read_long
        table = read(model, grid_of(Path(model.source), model), freq, notes)
        table["target"] = _targets_of_rows(table, model, targets, notes)
    table["forecast"] = table["forecast"] * model.scale
    table = table.dropna(subset="forecast")
    found = {name: rows.filter(["as_of", "origin", "horizon", "forecast"]) for name, rows in table.groupby("target")}

    lacking = [name for name in wanted if name not in found]
    if lacking and (model.targets or not found):
        raise InputError(f"{model.source} has no forecast of {listing(lacking)}", "Check its figures, and `targets`.")
    if lacking:
        notes.append(f"it has no forecast of {listing(lacking)}, and stays out of those races")
    for note in notes:
        notice(f"{Path(model.source).name}: {note}")
    return found
