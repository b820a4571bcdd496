"""Reading an `Outside` contender's file: wide (a column for each horizon) or long (a row for each forecast)."""

from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from macroml.data.dates import MONTHS_OF
from macroml.data.panel import MONTHS_IN, last_day_of
from macroml.data.quantiles import percents_in
from macroml.errors import InputError, listing, match
from macroml.models.outside import Outside
from macroml.notices import notice
from macroml.reading.cells.grid import Grid
from macroml.reading.dates.spellings import months_of
from macroml.reading.forecasts.header import Expected
from macroml.reading.forecasts.long import read_forecasts, refuse_repeats
from macroml.reading.forecasts.timing import last_day, same_day_notes
from macroml.reading.forecasts.wide import read_rounds
from macroml.reading.reader import grid_of, naming
from macroml.reading.series.frequency import at_frequency
from macroml.reading.series.named import Series

_PERIODS_AFTER_ORIGIN = {"origin": 0, "release": 1}  # by what a row's date is; a target date is a horizon after it
_WHERE_KEYS_GO = "For this file, that key goes in the model's entry, without `data.`."
_ADVICE = (
    "If it has another name, write rename: {{{old}: {new}}}. For a wide file, set `columns` to its columns by horizon, "
    "and `dated`."
)
_KEPT_COLUMNS = ["as_of", "origin", "horizon", "own_horizon", "date", "made", "day", "forecast"]


class _Read(NamedTuple):
    table: pd.DataFrame
    notes: list[str]


def _one_row_to_a_period(series: Series, freq: str) -> pd.DataFrame:
    """The series by the ordinal of their period. Two rows in one period are refused."""
    ordinals = pd.Index(months_of(series.dates)) // MONTHS_IN[freq]
    if ordinals.has_duplicates and len({date.unit for date in series.dates}) == 1:
        row = int(np.argmax(ordinals.duplicated()))
        raise InputError(
            f"the period of {series.dates[row]} is repeated ({series.place(row)})",
            "If a column has the day of each forecast, write rename: {NAME: made}. Or set `resample` to last or mean.",
        )
    if len(ordinals) == 1:
        return pd.DataFrame(series.values, ordinals)
    return at_frequency(series, freq, None, gaps=True).frame


def _are_days_within(series: Series, freq: str) -> bool:
    """Whether the rows have days of their own. The first or the last day of each period only names that period."""
    if any(date.unit != "D" for date in series.dates):
        return False
    periods = np.array(months_of(series.dates)) // MONTHS_IN[freq]
    ends = {last_day_of(each, freq).toordinal() for each in range(periods.min() - 1, periods.max() + 1)}
    return any(date.days not in ends and date.days - 1 not in ends for date in series.dates)


def _read_wide(model: Outside, grid: Grid, freq: str) -> _Read:
    names = list(dict.fromkeys(model.columns.values()))
    series, made, dated_by_made = read_rounds(grid, model, names, model.rename)
    first_date = series.dates[0]
    if MONTHS_OF.get(first_date.unit, 1) > MONTHS_IN[freq]:
        raise InputError(f"its dates, such as {first_date}, are coarser than the race's", "Race at its frequency.")
    if len(series.names) != len(names):
        raise InputError("it has several rows for a date", "Keep one.")
    if dated_by_made and model.dated == "target":
        raise InputError("only its column made was found to date the rows", "Set `date_column` to the target dates.")
    periods = pd.Index(months_of(series.dates)) // MONTHS_IN[freq]
    if made is None and not model.resample:
        frame = _one_row_to_a_period(series, freq)
    else:
        frame = pd.DataFrame(series.values, periods)

    days = {}
    if made is not None:
        days["made"] = made
    elif model.resample:
        days["day"] = np.array([last_day(date) for date in series.dates])
    elif model.made is None and _are_days_within(series, freq):
        days["day"] = pd.Series([date.days for date in series.dates], periods).reindex(frame.index).to_numpy()
    tables = []
    for horizon, name in model.columns.items():
        origins = frame.index - _PERIODS_AFTER_ORIGIN.get(model.dated or "", horizon)
        forecasts = frame[names.index(name)].to_numpy()
        tables.append(pd.DataFrame({"origin": origins, "horizon": horizon, "forecast": forecasts, **days}))
    table = pd.concat(tables, ignore_index=True)
    if made is not None:
        table["own_horizon"] = table["horizon"]
    if "day" in table:
        table = table.sort_values("day", kind="stable")
        if model.dated != "release" or first_date.unit != "D":  # then a row's date is no day on which it was made
            del table["day"]
    return _Read(table, list(series.notes))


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


def _read_long(model: Outside, grid: Grid, freq: str) -> _Read:
    expected = Expected(["date", "forecast"], model.rename, _ADVICE)
    table, _, reading_notes, given, advice = read_forecasts(grid, model, expected, freq)
    has_both_dates = "date" in given and "origin" in given
    if "made" not in given and "horizon" not in given and not has_both_dates:
        cure = "Add the column horizon, or made for the day of each forecast; `rename` gives a column either name."
        raise InputError("it does not say when each forecast was made", cure)
    if "made" in given and "date" in given and model.dated in _PERIODS_AFTER_ORIGIN:
        raise InputError(
            f"beside the column made, date is the period that is forecast, and cannot be `dated: {model.dated}`",
            "Remove `dated`. Or write rename: {date: unused}, so that made and horizon give the period.",
        )
    notes = [*reading_notes, *_unused_parts(table)]
    if "made" not in given:
        refuse_repeats(
            table, [name for name in ("target", "as_of", "origin", "horizon") if name in table], grid, advice
        )
    elif "model" in given and table["model"].nunique() > 1:
        cause = f"it has the forecasts of {listing(table['model'].unique())}, and a contender is one of them"
        raise InputError(cause, "Give each a file of its own.")
    if "origin" not in given and model.dated in _PERIODS_AFTER_ORIGIN:
        dated = table["date" if "date" in given else "origin"]  # without dates, the origin is the period of `made`
        table["origin"] = dated - _PERIODS_AFTER_ORIGIN[model.dated]
    return _Read(table, notes)


def _with_days(table: pd.DataFrame, model: Outside, freq: str) -> _Read:
    """The table with each forecast's date, and with the day that the key `made` gives it."""
    table["date"] = table["origin"] + table["horizon"]
    notes: list[str] = []
    if "made" in table:
        if model.made is not None or model.resample:
            key = "resample" if model.resample else "made"
            raise InputError(f"it has a column made, which leaves nothing for the key `{key}`", "Remove the key.")
        notes.extend(same_day_notes(table, [name for name in ("target", "as_of", "date") if name in table]))
    elif model.made is not None:
        months = (table["origin"] + 1) * MONTHS_IN[freq] - 1 + model.made
        table["made"] = months.map({month: last_day_of(month, "M").toordinal() for month in set(months)})
    return _Read(table, notes)


def _with_targets(table: pd.DataFrame, model: Outside, targets: list[str]) -> _Read:
    """The table with each target as the spec spells it. One that the model's entry does not ask for is missing."""
    wanted = _wanted_targets(model, targets)
    if "target" not in table:
        if len(wanted) > 1:
            raise InputError(
                f"it does not say which of {listing(wanted)} it forecasts", "Set `targets`, or add a column `target`."
            )
        return _Read(table.assign(target=wanted[0]), [])
    in_file = list(table["target"].unique())
    asked_for = {name.casefold() for name in wanted}
    kept = [name for name in in_file if not model.targets or name.casefold() in asked_for]
    notes = []
    if left_out := [name for name in in_file if name not in kept]:
        notes.append(f"its forecasts of {listing(left_out)} are left out, as `targets` asks")
    spelling = {name: match("target", name, targets) for name in kept}
    spelt = table["target"].astype(str).map(spelling)
    return _Read(table.assign(target=spelt), notes)


def _wanted_targets(model: Outside, targets: list[str]) -> list[str]:
    return [match("target", name, targets) for name in model.targets] or targets


def read_outside(model: Outside, targets: list[str], freq: str) -> dict[str, pd.DataFrame]:
    """The forecasts of each target that the file covers: origin, horizon, date and forecast.

    If the file tells, they also have `as_of`, the day on which each was `made`, and beside that day the `own_horizon`
    that it states. Rows that are dated by the day of their release have that `day`.
    """
    wanted = _wanted_targets(model, targets)
    with naming(model.source, _WHERE_KEYS_GO):
        read = _read_wide if model.columns else _read_long
        table, reading_notes = read(model, grid_of(Path(model.source), model), freq)
        table, target_notes = _with_targets(table, model, targets)
        table, timing_notes = _with_days(table, model, freq)
    notes = [*reading_notes, *target_notes, *timing_notes]
    table["forecast"] = table["forecast"] * model.scale
    table = table.dropna(subset="forecast")
    found = {name: rows.filter(_KEPT_COLUMNS) for name, rows in table.groupby("target")}

    lacking = [name for name in wanted if name not in found]
    if lacking and (model.targets or not found):
        raise InputError(f"{model.source} has no forecast of {listing(lacking)}", "Check its figures, and `targets`.")
    if lacking:
        notes.append(f"it has no forecast of {listing(lacking)}, and stays out of those races")
    for note in notes:
        notice(f"{Path(model.source).name}: {note}")
    return found
