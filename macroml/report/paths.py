"""The figures that show forecasts themselves, in the target's units, and how well their bands held."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, PercentFormatter

from macroml.quantiles import column_of, percents_in
from macroml.report.figures import entrants_in, race_panels
from macroml.report.style import GREY, Palette, grid, legend_below, short, time_axis, years

_NOWCASTS_SHOWN = 16  # periods
_FAR_RANGES = 8  # interquartile ranges from the median, beyond which a value would flatten the rest of its panel


def zoom(axes: Any, values: Any) -> None:
    """A few wild values, such as those of 2020, run off the panel, and a note there gives the extremes."""
    values = np.asarray(values, dtype=float)
    if len(values := values[np.isfinite(values)]) < 12:
        return
    low, median, high = np.quantile(values, [0.25, 0.5, 0.75])
    near = values[np.abs(values - median) <= _FAR_RANGES * (high - low)]
    if np.ptp(values) > 3 * np.ptp(near) > 0:
        axes.set_ylim(near.min() - 0.15 * np.ptp(near), near.max() + 0.15 * np.ptp(near))
        note = f"Runs off the scale: {values.min():.3g} to {values.max():.3g}".replace("-", "−")
        axes.text(0.01, 0.01, note, transform=axes.transAxes, size=6.5, color=GREY, va="bottom")


def _broken(rows: pd.DataFrame) -> tuple[Any, pd.DataFrame]:
    """With a row for every period, so that a line does not bridge a gap."""
    rows = rows.set_index("date").select_dtypes("number")
    dates = pd.period_range(rows.index.min(), rows.index.max())
    return years(dates), rows.reindex(dates)


def against_actuals(forecasts: pd.DataFrame, units: str, palette: Palette, peaks: bool) -> Figure:
    figure, panels = race_panels(forecasts, across=1, height=1.6)
    handles: dict[str, Any] = {}
    for axes, rows in panels:
        x, actual = _broken(rows.drop_duplicates("date"))
        (handles["Actual"],) = axes.plot(x, actual["actual"], color="black", linewidth=0.7)
        for entrant, own in entrants_in(rows):
            x, line = _broken(own)
            (handles[str(entrant)],) = axes.plot(x, line["forecast"], **palette.look(entrant))
        zoom(axes, actual["actual"])
        time_axis(axes, peaks)
    figure.supylabel(short(units), fontsize=8)
    legend_below(figure, handles)
    return figure


def quantiles(forecasts: pd.DataFrame, units: str, palette: Palette, peaks: bool) -> Figure:
    """For one entrant: its outermost band and its lower tail, through time."""
    figure, panels = race_panels(forecasts, across=1, height=1.6)
    (entrant, _), (lowest, *_, highest) = entrants_in(forecasts)[0], percents_in(forecasts.columns)
    handles, colour = dict[str, Any](), palette.look(entrant)["color"]
    for axes, rows in panels:
        x, line = _broken(rows)
        low, high = line[column_of(lowest)], line[column_of(highest)]
        handles[f"{lowest} to {highest}%"] = axes.fill_between(x, low, high, color=colour, alpha=0.2, linewidth=0)
        (handles[f"{entrant}: {lowest}% quantile"],) = axes.plot(x, low, color=colour)
        (handles["Actual"],) = axes.plot(x, line["actual"], color="black", linewidth=0.7)
        zoom(axes, [*line["actual"], *low, *high])
        time_axis(axes, peaks)
    figure.supylabel(short(units), fontsize=8)
    legend_below(figure, handles)
    return figure


def reliability(shares: pd.DataFrame, palette: Palette) -> Figure:
    figure, panels = race_panels(shares, sharey=True)
    handles: dict[str, Any] = {}
    for axes, rows in panels:
        (handles["Calibrated"],) = axes.plot([0, 1], [0, 1], ":", color="black", linewidth=0.8)
        for entrant, line in entrants_in(rows):
            (handles[str(entrant)],) = axes.plot(line["level"], line["share"], **palette.look(entrant))
        axes.set_xlabel("Quantile")
        axes.xaxis.set_major_formatter(PercentFormatter(1))
        axes.yaxis.set_major_formatter(PercentFormatter(1))
    figure.supylabel("Actuals below the quantile", fontsize=8)
    legend_below(figure, handles, 3)
    return figure


def by_months_left(scores: pd.DataFrame, units: str, palette: Palette) -> Figure:
    figure, (axes,) = grid(1, height=2.5)
    handles: dict[str, Any] = {}
    for entrant, rows in entrants_in(scores.sort_values("months_left", kind="stable")):
        look: Any = palette.look(entrant) | {"marker": "o", "markersize": 3}
        (handles[str(entrant)],) = axes.plot(rows["months_left"], rows["rmse"], **look)
    axes.set(title=short(scores["target"].iloc[0]), xlabel="Months before publication", ylabel=short(f"RMSE, {units}"))
    axes.set_ylim(0, 1.08 * scores["rmse"].max())
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    axes.invert_xaxis()
    legend_below(figure, handles)
    return figure


def nowcast_paths(forecasts: pd.DataFrame, units: str, palette: Palette) -> Figure:
    """For one entrant: within each of the last periods' slots, its forecasts from the earliest to the latest."""
    figure, (axes,) = grid(1, height=2.5)
    (entrant, _), days = entrants_in(forecasts)[0], sorted(set(forecasts["months_left"]), reverse=True)
    slots = list(forecasts.groupby("date"))[-_NOWCASTS_SHOWN:]
    look: Any = {"color": palette.look(entrant)["color"], "marker": "o", "markersize": 2}
    for at, (_, rows) in enumerate(slots):
        rows = rows.sort_values("months_left", ascending=False)
        x = at - 0.4 + 0.8 * (rows["months_left"].map(days.index) + 0.5) / len(days)
        (path,) = axes.plot(x, rows["forecast"], **look)
        (outcome,) = axes.plot([at - 0.42, at + 0.42], [rows["actual"].iloc[0]] * 2, color="black", linewidth=1.4)
        axes.axvspan(at - 0.5, at + 0.5, color="#F3F3F3", linewidth=0, zorder=0, visible=at % 2 == 0)
    axes.set_xticks(range(len(slots)), [str(date) for date, _ in slots], rotation=45, ha="right", size=7)
    axes.set(title=short(forecasts["target"].iloc[0]), ylabel=short(units), xlim=(-0.5, len(slots) - 0.5))
    legend_below(figure, {f"{entrant}, {days[0]} to {days[-1]} months before": path, "Actual": outcome})
    return figure
