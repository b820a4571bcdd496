"""The track record of the published headline, as a table and as a chart of each round's path against the data."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from macroml.arrays import Array
from macroml.data.codes import DIFF, DIFF2, LEVEL, LOG
from macroml.evaluation.accuracy import relative_rmse, rmse
from macroml.live.outlook.fan import Fan
from macroml.report.forecast_figures import draw_event, zoom
from macroml.report.plain import Wording, typeset
from macroml.report.style import COLOURS, GREY, grid, legend_below, short, styled, time_axis, write_title, years
from macroml.report.tables import Entry, Number, Table, decimals, rounding
from macroml.store.rounds import Round
from macroml.store.run import quantile_columns
from macroml.store.track_record import TrackRecord, series_in

CAPTION = "Each round's forecast, from the last figure that it had, against the newest data."
_MOST_TARGETS = 12
_MOST_ROUNDS = 36
_ERROR_DIGITS = 2
_PERIODS_BEFORE = 12  # of data before the first round
_PANEL_HEIGHT = 2.4  # inches


def _measured(record: TrackRecord, name: str, series: pd.Series) -> pd.Series:
    """What the paths continue. A change from the origin means nothing across rounds, so it is drawn as the level."""
    target = record.target(name)
    if target.aggregate == "change":
        return series
    values = target.measured(series.to_numpy())
    return pd.Series(target.reported(values), series.index)


def _on_newest_base(record: TrackRecord, name: str, published: Round, path: Array) -> Array:
    target = record.target(name)
    factor = record.to_newest_base(name, published)
    if target.aggregate in ("change", "level") or target.code in (LEVEL, DIFF, DIFF2):
        return path * factor
    if target.code == LOG:
        return path + target.scale * np.log(factor)
    return path


def _draw_target(axes: Axes, record: TrackRecord, name: str, fan: Fan | None, handles: dict[str, Any]) -> None:
    target = record.target(name)
    in_levels = target.aggregate == "change"
    rounds = [each for each in record.rounds_of(name) if name in set(each.headline["target"])][-_MOST_ROUNDS:]
    drawn: list[float] = []
    first_origin = min(each.headline.loc[each.headline["target"] == name, "origin"].min() for each in rounds)
    for each in rounds:
        rows = each.headline[each.headline["target"] == name]
        origin = rows["origin"].iloc[0]
        last_figure = _measured(record, name, series_in(each, target.series))[origin]
        start = np.nan if target.event else last_figure
        as_published = np.array([start, *rows["level" if in_levels else "forecast"]])
        path = _on_newest_base(record, name, each, as_published)
        is_last = each is rounds[-1]
        look = {"color": COLOURS[1]} if is_last else {"color": COLOURS[0], "alpha": 0.55, "linewidth": 0.8}
        dates = years([origin, *rows["date"]])
        (line,) = axes.plot(dates, path, "o-", markersize=1.8, markevery=slice(1, None), **look)
        handles["The last round" if is_last else "Earlier rounds"] = line
        drawn.extend(path)
    data = _measured(record, name, record.newest_series(name))[first_origin - _PERIODS_BEFORE :]
    if target.event:
        handles["It happened"] = draw_event(axes, data.set_axis(years(data.index)))
    else:
        (handles["Data"],) = axes.plot(years(data.index), data, color="black", linewidth=1.4)
        zoom(axes, data.to_numpy(), always_shown=drawn)
        axes.ticklabel_format(axis="y", useOffset=False)

    manifest = record.manifest
    units = "level" if in_levels else target.units(manifest.per_year, manifest.horizons)
    if fan and not in_levels:
        units = fan.units
    write_title(axes, short(fan.title if fan else target.label or name, 60))
    axes.annotate(units, (0, 1), (0, 4), "axes fraction", "offset points", size=7.5, color=GREY)
    time_axis(axes)


def track_figure(record: TrackRecord, targets: Sequence[str], fans: Mapping[str, Fan]) -> Figure:
    """A panel for each of the first `_MOST_TARGETS` targets. One that has a fan takes its headings from that."""
    targets = targets[:_MOST_TARGETS]
    handles: dict[str, Any] = {}
    with styled():
        figure, panels = grid(len(targets), height=_PANEL_HEIGHT, across=1 if len(targets) <= 3 else 2)
        for axes, name in zip(panels, targets, strict=True):
            _draw_target(axes, record, name, fans.get(name), handles)
        legend_below(figure, handles)
    return figure


def against(ratio: float) -> str:
    """A score over the benchmark's, in words."""
    if not np.isfinite(ratio):
        return ""
    gap = f"{abs(ratio - 1):.0%}"
    return "the same" if gap == "0%" else f"{gap} {'lower' if ratio < 1 else 'higher'}"


def _brier_table(rows: pd.DataFrame, benchmark: str, wording: Wording) -> Table:
    """The record of an event, from rows with the headline's `error` and the benchmark's, `rival`."""
    body: list[list[Entry]] = []
    for horizon, own in rows.groupby("horizon"):
        with_rival = own.dropna(subset="rival")
        ratio = relative_rmse(with_rival["error"], with_rival["rival"]) ** 2
        counts = [str(len(own)), f"{own['actual'].sum():g}"]
        figures = [f"{own['forecast'].mean():.0%}", decimals(rmse(own["error"]) ** 2), against(ratio)]
        body.append([wording.ahead(horizon), *map(Number, counts + figures)])
    header = ["Ahead", "Cases", "It happened", "Mean probability", "Brier score", f"Against {benchmark}"]
    return Table("", header, body, 1)


def track_table(record: TrackRecord, name: str, wording: Wording) -> Table | None:
    """The headline's errors by horizon, beside the benchmark's. There is none until an outcome has arrived."""
    rows = record.forecasts()
    rows = rows[(rows["target"] == name) & rows["actual"].notna()]
    reported = record.target(name).reported
    rows = rows.assign(error=reported(rows["actual"].to_numpy()) - reported(rows["forecast"].to_numpy()))
    benchmark = record.manifest.benchmark
    of_benchmark = rows[(rows["model"] == benchmark.model) & (rows["features"] == benchmark.features)]
    of_benchmark = of_benchmark.drop_duplicates(["horizon", "as_of", "origin"])
    rows = rows[rows["model"] == record.headline.model]
    if rows.empty:
        return None
    rows = rows.merge(
        of_benchmark[["horizon", "as_of", "origin", "error"]].rename(columns={"error": "rival"}), how="left"
    )

    if record.target(name).event:
        return _brier_table(rows, str(benchmark), wording)
    written = typeset(rounding(rows["error"], _ERROR_DIGITS))
    lowest, *_, highest = quantile_columns(rows)
    body: list[list[Entry]] = []
    for horizon, own in rows.groupby("horizon"):
        with_rival = own.dropna(subset="rival")
        ratio = relative_rmse(with_rival["error"], with_rival["rival"])
        with_band = own.dropna(subset=lowest)
        held = with_band["actual"].between(with_band[lowest], with_band[highest]).sum()
        figures = [str(len(own)), written(own["error"].mean()), written(rmse(own["error"])), against(ratio)]
        body.append([wording.ahead(horizon), *map(Number, figures), Number(f"{held} of {len(with_band)}")])
    level = float(highest[1:]) - float(lowest[1:])
    header = ["Ahead", "Cases", "Mean error", "Typical error", f"Against {benchmark}", f"In {level:g}% band"]
    return Table("", header, body, 1)
