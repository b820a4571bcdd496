"""The figures that show forecasts themselves, in the target's units, and how well their bands held."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, PercentFormatter

from macroml.arrays import Array
from macroml.data.quantiles import column_of, percents_in
from macroml.report.style import (
    GREY,
    LABEL_SIZE,
    Palette,
    entrants_in,
    first_entrant,
    grid,
    legend_below,
    race_panels,
    short,
    time_axis,
    years,
)

_STRIP_HEIGHT = 1.6  # inches, of a panel that runs across the figure
_SINGLE_HEIGHT = 2.5  # inches, of a figure's only panel
_FEWEST_TO_ZOOM = 12  # values, for their quartiles to say which are far out
_FAR_RANGES = 8  # interquartile ranges from the median, beyond which a value would flatten the rest of its panel
_LEAST_ZOOM = 3  # how many times wider the whole range must be than that of the rest, for zooming to pay
_ZOOM_MARGIN = 0.15  # above and below the rest, as a share of their range
_HEADROOM = 1.08  # the top of an axis, over the largest value
_NOWCASTS_SHOWN = 16  # periods
# Each period of the nowcast figure has a slot of width 1. These are the widths of what is drawn in it.
_PATH_WIDTH = 0.8
_OUTCOME_WIDTH = 0.84
_SLOT_SHADE = "#F3F3F3"
_EVENT_SHADE = "#D9D9D9"


def zoom(axes: Axes, values: Array, always_shown: Sequence[float] = ()) -> None:
    """Let a few wild values, such as those of 2020, run off the panel. A note there then gives the extremes."""
    values = values[np.isfinite(values)]
    if len(values) < _FEWEST_TO_ZOOM:
        return
    lower_quartile, median, upper_quartile = np.quantile(values, [0.25, 0.5, 0.75])
    near = values[np.abs(values - median) <= _FAR_RANGES * (upper_quartile - lower_quartile)]
    near = np.append(near, [value for value in always_shown if np.isfinite(value)])
    near_range = np.ptp(near)
    if near_range > 0 and np.ptp(values) > _LEAST_ZOOM * near_range:
        margin = _ZOOM_MARGIN * near_range
        axes.set_ylim(near.min() - margin, near.max() + margin)
        note = f"Runs off the scale: {values.min():.3g} to {values.max():.3g}".replace("-", "−")
        axes.text(0.01, 0.01, note, transform=axes.transAxes, size=6.5, color=GREY, va="bottom")


def _by_year(rows: pd.DataFrame) -> pd.DataFrame:
    """The rows' numbers, indexed for a time axis. A gap has a row, so that a line does not bridge it.

    Dates that are evenly spaced, such as every third month, have no gaps.
    """
    numbers = rows.set_index("date").select_dtypes("number")
    step = np.gcd.reduce(np.diff(numbers.index.asi8)) or 1
    dates = pd.period_range(numbers.index.min(), numbers.index.max())[::step]
    return numbers.reindex(dates).set_axis(years(dates))


def against_actuals(forecasts: pd.DataFrame, units: str, palette: Palette, peaks: bool) -> Figure:
    """For one target: a panel per race, with the actuals and each entrant's forecasts by the date forecast."""
    figure, panels = race_panels(forecasts, across=1, height=_STRIP_HEIGHT)
    handles: dict[str, Any] = {}
    for axes, rows in panels:
        actual = _by_year(rows.drop_duplicates("date"))["actual"]
        (actual_line,) = axes.plot(actual.index, actual, color="black", linewidth=0.7)
        handles["Actual"] = actual_line
        for entrant, own in entrants_in(rows):
            forecast = _by_year(own)["forecast"]
            (line,) = axes.plot(forecast.index, forecast, **palette.look(entrant))
            handles[str(entrant)] = line
        zoom(axes, actual.to_numpy())
        time_axis(axes, peaks)
    figure.supylabel(short(units), fontsize=LABEL_SIZE)
    legend_below(figure, handles)
    return figure


def draw_event(axes: Axes, outcomes: pd.Series) -> Any:
    """Shade the dates, in years, at which an event happened, on an axis of probabilities. It returns the shade."""
    half_step = np.diff(outcomes.index).min(initial=1) / 2
    edges = np.append(outcomes.index - half_step, outcomes.index[-1] + half_step)
    axes.set_ylim(-0.02, 1.02)
    axes.yaxis.set_major_formatter(PercentFormatter(1))
    return axes.stairs(outcomes.fillna(0), edges, fill=True, color=_EVENT_SHADE, linewidth=0, zorder=0)


def against_events(forecasts: pd.DataFrame, units: str, palette: Palette) -> Figure:
    """For one event: a panel per race, with each entrant's probabilities over the dates at which it happened."""
    figure, panels = race_panels(forecasts, across=1, height=_STRIP_HEIGHT)
    handles: dict[str, Any] = {}
    for axes, rows in panels:
        handles["It happened"] = draw_event(axes, _by_year(rows.drop_duplicates("date"))["actual"])
        for entrant, own in entrants_in(rows):
            forecast = _by_year(own)["forecast"]
            (handles[str(entrant)],) = axes.plot(forecast.index, forecast, **palette.look(entrant))
        time_axis(axes)
    figure.supylabel(short(units), fontsize=LABEL_SIZE)
    legend_below(figure, handles)
    return figure


def quantiles(forecasts: pd.DataFrame, units: str, palette: Palette, peaks: bool) -> Figure:
    """For one entrant: a panel per race, with its outermost band and its lower tail through time."""
    entrant = first_entrant(forecasts)
    colour = palette.colour(entrant.model, entrant.features)
    lowest, *_, highest = percents_in(forecasts.columns)
    figure, panels = race_panels(forecasts, across=1, height=_STRIP_HEIGHT)
    for axes, rows in panels:
        by_year = _by_year(rows)
        lower = by_year[column_of(lowest)]
        upper = by_year[column_of(highest)]
        band = axes.fill_between(by_year.index, lower, upper, color=colour, alpha=0.2, linewidth=0)
        (tail,) = axes.plot(by_year.index, lower, color=colour)
        (actual,) = axes.plot(by_year.index, by_year["actual"], color="black", linewidth=0.7)
        zoom(axes, np.concatenate([by_year["actual"], lower, upper]))
        time_axis(axes, peaks)
    figure.supylabel(short(units), fontsize=LABEL_SIZE)
    legend_below(figure, {f"{lowest} to {highest}%": band, f"{entrant}: {lowest}% quantile": tail, "Actual": actual})
    return figure


def reliability(shares: pd.DataFrame, palette: Palette) -> Figure:
    """For one target: a panel per race, with the share of the actuals below each of an entrant's quantiles."""
    figure, panels = race_panels(shares, sharey=True)
    handles: dict[str, Any] = {}
    for axes, rows in panels:
        (diagonal,) = axes.plot([0, 1], [0, 1], ":", color="black", linewidth=0.8)
        handles["Calibrated"] = diagonal
        for entrant, own in entrants_in(rows):
            (line,) = axes.plot(own["level"], own["share"], **palette.look(entrant))
            handles[str(entrant)] = line
        axes.set_xlabel("Quantile")
        axes.xaxis.set_major_formatter(PercentFormatter(1))
        axes.yaxis.set_major_formatter(PercentFormatter(1))
    figure.supylabel("Actuals below the quantile", fontsize=LABEL_SIZE)
    legend_below(figure, handles, columns=3)
    return figure


def by_months_left(scores: pd.DataFrame, units: str, palette: Palette) -> Figure:
    """For one target: each entrant's RMSE as the day of publication comes nearer."""
    figure, (axes,) = grid(1, height=_SINGLE_HEIGHT)
    handles: dict[str, Any] = {}
    for entrant, own in entrants_in(scores.sort_values("months_left", kind="stable")):
        (line,) = axes.plot(own["months_left"], own["rmse"], marker="o", markersize=3, **palette.look(entrant))
        handles[str(entrant)] = line
    axes.set(title=short(scores["target"].iloc[0]), xlabel="Months before publication", ylabel=short(f"RMSE, {units}"))
    axes.set_ylim(0, _HEADROOM * scores["rmse"].max())
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    axes.invert_xaxis()
    legend_below(figure, handles)
    return figure


def nowcast_paths(forecasts: pd.DataFrame, units: str, palette: Palette) -> Figure:
    """For one entrant: a slot for each of the last periods, with its forecasts from the earliest to the latest."""
    entrant = first_entrant(forecasts)
    colour = palette.colour(entrant.model, entrant.features)
    days = sorted(set(forecasts["months_left"]), reverse=True)
    periods = list(forecasts.groupby("date"))[-_NOWCASTS_SHOWN:]
    figure, (axes,) = grid(1, height=_SINGLE_HEIGHT)
    for slot, (_, rows) in enumerate(periods):
        rows = rows.sort_values("months_left", ascending=False)
        day_numbers = rows["months_left"].map(days.index)
        places = slot - _PATH_WIDTH / 2 + _PATH_WIDTH * (day_numbers + 0.5) / len(days)
        (path,) = axes.plot(places, rows["forecast"], color=colour, marker="o", markersize=2)
        actual = rows["actual"].iloc[0]
        ends = [slot - _OUTCOME_WIDTH / 2, slot + _OUTCOME_WIDTH / 2]
        (outcome,) = axes.plot(ends, [actual, actual], color="black", linewidth=1.4)
        axes.axvspan(slot - 0.5, slot + 0.5, color=_SLOT_SHADE, linewidth=0, zorder=0, visible=slot % 2 == 0)
    axes.set_xticks(range(len(periods)), [str(date) for date, _ in periods], rotation=45, ha="right", size=7)
    axes.set(title=short(forecasts["target"].iloc[0]), ylabel=short(units), xlim=(-0.5, len(periods) - 0.5))
    legend_below(figure, {f"{entrant}, {days[0]} to {days[-1]} months before": path, "Actual": outcome})
    return figure
