"""Live forecasts as a page of tables: for each target the headline first, and then the other contenders."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from macroml.data.as_of import with_as_of
from macroml.data.quantiles import TAUS
from macroml.evaluation.races import Entrant
from macroml.live.caption import fans_in
from macroml.live.outlook.bands import probability_column
from macroml.live.outlook.fan import Fan
from macroml.report.panels import distinct
from macroml.report.tables import Entry, Number, Table, rounding
from macroml.store.run import ENTRANT

_BANDS_NOTE = (
    "Bands are a model's own quantiles, or else come from the backtest's errors; `covered` is how often such bands, as "
    "known at the time, held the outcome."
)
_BEST_NOTE = "The best is the contender with the least RMSE in the backtest at that horizon."
_CALENDAR_NOTE = (
    "The mean and the end are of the level, and their growth is on a year earlier. `known` is the share of the period "
    "that is already observed. Bands come from the backtest's whole paths of errors, and so differ from those by "
    "horizon, above all from a model's own."
)
_BANDED_HORIZONS = 3  # with more, the other contenders' bands are only in the CSV
_MEASURE_NAMES = {
    "mean": "mean",
    "growth": "growth of the mean, %",
    "end": "end",
    "end_growth": "growth at the end, %",
}

Row = Mapping[str, Any]
Rounding = Callable[[float], str]


def _rounding_by_band(values: pd.Series, upper_ends: pd.Series) -> Rounding:
    """Decimals that suit the width of the bands, or without one the values."""
    reach = upper_ends - values
    return rounding(reach.fillna(values))


def rounding_of(fan: Fan) -> Rounding:
    rows = pd.DataFrame(fan.columns)
    return _rounding_by_band(rows["forecast"], rows[f"upper_{fan.levels[-1]}"])


def band_entry(row: Row, level: int, written: Rounding) -> Number:
    ends = [written(row[f"{side}_{level}"]) for side in ("lower", "upper")]
    return Number(" to ".join(end for end in ends if end))


def _share(value: float) -> Number:
    return Number("" if np.isnan(value) else f"{value:.0%}")


def probability_entry(value: float) -> Number:
    """Beyond the outermost quantiles, only the side is known."""
    if value < TAUS[0]:
        return Number(f"under {TAUS[0]:.0%}")
    if value > TAUS[-1]:
        return Number(f"over {TAUS[-1]:.0%}")
    return _share(value)


def _path_table(title: str, rows: pd.DataFrame, fan: Fan, names: list[str] | None = None) -> Table:
    """A row for each date. `names` gives each row's contender, where that is not the same for all."""
    written = rounding_of(fan)
    records = rows.to_dict("records")
    columns: list[tuple[str, list[Entry]]] = [
        ("date", [str(row["date"]) for row in records]),
        ("h", [Number(str(row["horizon"])) for row in records]),
    ]
    if names:
        columns.append(("best", list(names)))
    label_count = len(columns)
    columns.append(("forecast", [Number(written(row["forecast"])) for row in records]))
    for level in fan.levels:
        columns.append((f"{level}% band", [band_entry(row, level, written) for row in records]))
        columns.append(("covered", [_share(row[f"coverage_{level}"]) for row in records]))
    if rows["level"].notna().any() and not np.allclose(rows["level"], rows["forecast"]):
        level_written = _rounding_by_band(rows["level"], rows[f"level_upper_{fan.levels[-1]}"])
        columns.append(("level", [Number(level_written(row["level"])) for row in records]))
    for threshold in fan.thresholds:
        name = probability_column(threshold)
        columns.append((f"above {threshold:g}", [probability_entry(row[name]) for row in records]))
    header = [heading for heading, _ in columns]
    body = [list(row) for row in zip(*(entries for _, entries in columns), strict=True)]
    return Table(title, header, body, label_count)


def leading_table(fan: Fan) -> Table:
    rows = pd.DataFrame(fan.columns).assign(date=fan.dates)
    return _path_table(f"{fan.title} {fan.basis}: {fan.units}. {fan.contender}", rows, fan)


def _best_table(rows: pd.DataFrame, fan: Fan) -> Table:
    names = [str(Entrant(*entrant)) for entrant in rows[ENTRANT].itertuples(index=False)]
    return _path_table(f"{fan.title}: the backtest's best at each horizon", rows, fan, names)


def contenders_table(rows: pd.DataFrame, fan: Fan) -> Table:
    written = rounding_of(fan)
    level = fan.levels[-1]
    dates = sorted(set(rows["date"]))
    with_bands = len(dates) <= _BANDED_HORIZONS
    header = ["contender"]
    for date in dates:
        header += [str(date), f"{level}% band"] if with_bands else [str(date)]
    body = []
    for entrant, own in rows.groupby(ENTRANT, sort=False):
        by_date = {row["date"]: row for row in own.to_dict("records")}
        line: list[Entry] = [str(Entrant(*entrant))]
        for date in dates:
            row = by_date.get(date)
            line.append(Number(written(row["forecast"]), best=row["best"]) if row else Number(""))
            if with_bands:
                line.append(band_entry(row, level, written) if row else Number(""))
        body.append(line)
    return Table(f"{fan.title}: every contender, with the backtest's best marked", header, body, 1)


def calendar_table(rows: pd.DataFrame, fan: Fan) -> Table:
    body: list[list[Entry]] = []
    for measure in fan.calendar_measures:
        own = rows[rows["measure"] == measure]
        written = _rounding_by_band(own["forecast"], own[f"upper_{fan.levels[-1]}"])
        for row in own.to_dict("records"):
            bands = [band_entry(row, level, written) for level in fan.levels]
            figures = [Number(written(row["forecast"])), *bands, _share(row["known"])]
            body.append([_MEASURE_NAMES[measure], str(row["period"]), *figures])
    header = ["measure", "period", "forecast", *(f"{level}% band" for level in fan.levels), "known"]
    return Table(f"{fan.title} {fan.basis}. {fan.contender}", header, body, 2)


def outlook_tables(table: pd.DataFrame, *, headline_only: bool, best_only: bool) -> list[Table]:
    """What `macroml forecast` prints of the table that `macroml.forecast` gave."""
    tables = []
    for name, fan in fans_in(table).items():
        rows = table[table["target"] == name]
        rows.attrs = {}  # which pandas would copy at every step
        if "measure" in table:
            tables.append(calendar_table(rows, fan))
            continue
        tables.append(leading_table(fan))
        rows = with_as_of(rows)
        if best_only:
            tables.append(_best_table(rows, fan))
        elif not headline_only and len(rows) > len(fan.dates):
            tables.append(contenders_table(distinct(rows), fan))
    return tables


def outlook_note(table: pd.DataFrame, *, headline_only: bool) -> str:
    """How to read the tables, after a warning for each target whose bands have been too narrow."""
    sentences = [f"{fan.title}: {fan.warning}" for fan in fans_in(table).values() if fan.warning]
    if "measure" in table:
        return " ".join([*sentences, _CALENDAR_NOTE])
    sentences.append(_BANDS_NOTE)
    if not headline_only:
        sentences.append(_BEST_NOTE)
    return " ".join(sentences)
