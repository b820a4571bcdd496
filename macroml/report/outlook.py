"""Live forecasts as a page of tables and as a fan chart."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from macroml.as_of import as_of_clause, with_as_of
from macroml.data.panel import MONTHS_IN
from macroml.evaluation.races import ENTRANT, Entrant
from macroml.outlook.bands import leaders
from macroml.report.panels import distinct
from macroml.report.tables import Entry, Number, Table, rounding, significant

NOTE = (
    "The best is the contender with the least RMSE in the backtest at that horizon. Bands are a model's own quantiles, "
    "or else come from its backtest errors; `covered` is how often such bands, as known at the time, held the actual."
)
_HISTORY_MONTHS = 48
_MOST_PANELS = 12
_BANDED_HORIZONS = 3  # with more, the other contenders' bands are only in the CSV


def _band(row: Mapping[str, Any], level: int, shown: Any) -> Number:
    return Number(" to ".join(filter(None, (shown(row[f"{side}_{level}"]) for side in ("lower", "upper")))))


def _path(rows: pd.DataFrame, title: str, levels: Sequence[int], shown: Any) -> Table:
    implied, body = bool(rows["level"].notna().any()) and not rows["level"].equals(rows["forecast"]), []
    for row in rows.to_dict("records"):
        entries: list[Entry] = [str(row["date"]), Number(str(row["horizon"])), str(Entrant(*map(row.get, ENTRANT)))]
        entries.append(Number(shown(row["forecast"])))
        for level in levels:
            covered = row[f"coverage_{level}"]
            entries += [_band(row, level, shown), Number("" if np.isnan(covered) else f"{covered:.0%}")]
        body.append(entries + [Number(significant(row["level"], 5))] * implied)
    bands = [name for level in levels for name in (f"{level}% band", "covered")]
    return Table(title, ["date", "h", "best", "forecast", *bands, *["level"] * implied], body, 3)


def _others(rows: pd.DataFrame, level: int, shown: Any) -> Table:
    dates = sorted(set(rows["date"]))
    banded, body = len(dates) <= _BANDED_HORIZONS, list[list[Entry]]()
    for names, own in rows.groupby(ENTRANT, sort=False):
        found = {row["date"]: row for row in own.to_dict("records")}
        body.append([str(Entrant(*names))])
        for row in map(found.get, dates):
            both = [Number(shown(row["forecast"])), _band(row, level, shown)] if row else [Number("")] * 2
            body[-1] += both[: 1 + banded]
    header = [name for date in dates for name in (str(date), f"{level}% band")[: 1 + banded]]
    return Table(f"{rows['target'].iloc[0]}: every contender", ["contender", *header], body, 1)


def outlook_tables(table: pd.DataFrame) -> list[Table]:
    """For each target, the best path and then the others. The table is that of `macroml.forecast`."""
    sheets, levels = [], table.attrs["levels"]
    for name, rows in with_as_of(table).groupby("target", sort=False):
        best, day = leaders(rows), as_of_clause(rows["as_of"].iloc[0])
        shown = rounding((best[f"upper_{levels[-1]}"] - best["forecast"]).fillna(best["forecast"]))
        title = f"{name} from origin {rows['origin'].iloc[0]}{day}: {table.attrs['units'][name]}"
        sheets.append(_path(best, title, levels, shown))
        if len(rows) > len(best):
            sheets.append(_others(distinct(rows), levels[-1], shown))
    return sheets


def write_fan_chart(
    best: pd.DataFrame, histories: Mapping[str, pd.Series], units: Mapping[str, str], levels: list[int], folder: Path
) -> Path:
    """A panel per target, on the scale of its forecasts."""
    from macroml.report.style import COLOURS, grid, legend_below, save, short, styled, time_axis, years

    targets, handles = list(best.groupby("target", sort=False))[:_MOST_PANELS], dict[str, Any]()
    with styled():
        figure, panels = grid(len(targets), height=2.2)
        for axes, (name, rows) in zip(panels, targets, strict=True):
            past = histories[str(name)]
            past = past.tail(max(_HISTORY_MONTHS // MONTHS_IN[past.index.freqstr[0]], 3 * rows["horizon"].max(), 12))
            x = np.append(years(past.index[-1:]), years(rows["date"]))
            for at, level in enumerate(reversed(levels)):
                low, high = (np.append(past.iloc[-1], rows[f"{side}_{level}"]) for side in ("lower", "upper"))
                look: Any = {"color": COLOURS[0], "alpha": 0.15 + 0.25 * at / max(len(levels) - 1, 1), "linewidth": 0}
                handles[f"{level}% band"] = axes.fill_between(x, low, high, **look)
            (handles["Data"],) = axes.plot(years(past.index), past, color="black")
            centre, marks = np.append(past.iloc[-1], rows["forecast"]), slice(1, None)
            (handles["Forecast"],) = axes.plot(x, centre, "o--", color=COLOURS[0], markersize=3, markevery=marks)
            axes.set(
                title=f"{short(name)}, from {rows['origin'].iloc[0]}",
                ylabel=units[str(name)].replace(", mean", ",\nmean"),
            )
            time_axis(axes)
        legend_below(figure, handles)
        save(figure, folder / "figures" / "forecast")
    return folder / "figures" / "forecast.png"
