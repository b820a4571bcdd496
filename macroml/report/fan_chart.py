"""The fan chart: each target's recent past, and its leading forecast with the bands that are printed beside it."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from macroml.live.outlook.fan import Fan
from macroml.report.forecast_figures import draw_event, zoom
from macroml.report.outlook import rounding_of
from macroml.report.plain import plain_date
from macroml.report.style import (
    COLOURS,
    GREY,
    MARKERS,
    grid,
    legend_below,
    save,
    short,
    styled,
    time_axis,
    write_title,
    years,
)

MOST_PANELS = 12
_MOST_STACKED = 3  # panels, beyond which they stand in two columns
_PANEL_HEIGHT = 2.7  # inches
_LINE_WIDTH = 125  # characters of small type across the whole figure
_SMALL_TYPE = 7  # points
_OUTER_SHADE = 0.16  # the opacity of the widest band
_INNER_SHADE = 0.4  # and of the narrowest
_FORECAST_COLOUR = COLOURS[0]
_THRESHOLD_COLOUR = COLOURS[1]
_THRESHOLD_SPACING = 0.05  # of the panel's width, between the thresholds' labels


class Alternative(NamedTuple):
    """A further path on a fan, such as that of a scenario."""

    name: str
    forecasts: list[float]  # for the fan's dates
    position: int  # among those of the whole figure, which sets its look


def _draw_alternatives(axes: Axes, fan: Fan, alternatives: Sequence[Alternative], handles: dict[str, Any]) -> None:
    ahead = np.append(years(fan.past_dates)[-1], years(fan.dates))
    colours = COLOURS[1:]
    for name, forecasts, position in alternatives:
        look: dict[str, Any] = {
            "color": colours[position % len(colours)],
            "marker": MARKERS[1 + position % (len(MARKERS) - 1)],
        }
        path = [np.nan if fan.event else fan.history[-1], *forecasts]
        (handles[f"Scenario: {name}"],) = axes.plot(ahead, path, markersize=2.2, markevery=slice(1, None), **look)


def _draw_paths(axes: Axes, fan: Fan, name: str, handles: dict[str, Any]) -> None:
    """The data, and the bands and the forecast, which open from its last value."""
    past_years = years(fan.past_dates)
    ahead = np.append(past_years[-1], years(fan.dates))

    def from_last_value(column: str) -> list[float]:
        return [fan.history[-1], *fan.columns[column]]

    (handles["Data"],) = axes.plot(past_years, fan.history, color="black")
    (handles[name],) = axes.plot(
        ahead, from_last_value("forecast"), "o-", color=_FORECAST_COLOUR, markersize=2.2, markevery=slice(1, None)
    )
    shades = np.linspace(_OUTER_SHADE, _INNER_SHADE, len(fan.levels))
    for level, shade in zip(reversed(fan.levels), shades, strict=True):
        lower = from_last_value(f"lower_{level}")
        upper = from_last_value(f"upper_{level}")
        handles[f"{level}% band"] = axes.fill_between(ahead, lower, upper, color=_FORECAST_COLOUR, alpha=shade, lw=0)
    axes.axvline(past_years[-1], color=GREY, linewidth=0.5, dashes=(2, 2))


def _draw_probabilities(axes: Axes, fan: Fan, name: str, handles: dict[str, Any]) -> None:
    """When the event has happened, and then its probabilities."""
    past_years = years(fan.past_dates)
    handles["It happened"] = draw_event(axes, pd.Series(fan.history, past_years))
    (handles[name],) = axes.plot(years(fan.dates), fan.columns["forecast"], "o-", color=_FORECAST_COLOUR, markersize=3)
    axes.axvline(past_years[-1], color=GREY, linewidth=0.5, dashes=(2, 2))


def _draw_thresholds(axes: Axes, fan: Fan, handles: dict[str, Any]) -> None:
    """Each line has its value on it, further right than the last, so that near ones do not collide."""
    for position, threshold in enumerate(fan.thresholds):
        handles["Threshold"] = axes.axhline(threshold, color=_THRESHOLD_COLOUR, linewidth=0.7, dashes=(5, 3))
        axes.text(
            _THRESHOLD_SPACING * (position + 0.5),
            threshold,
            f"{threshold:g}".replace("-", "−"),
            transform=axes.get_yaxis_transform(),
            ha="center",
            va="center",
            size=_SMALL_TYPE,
            color=_THRESHOLD_COLOUR,
            bbox={"facecolor": "white", "linewidth": 0, "pad": 0.8},
        )


def _mark_last_forecast(axes: Axes, fan: Fan) -> None:
    value = fan.columns["forecast"][-1]
    text = f"{rounding_of(fan)(value).replace('-', '−')}\n{plain_date(fan.dates[-1])}"
    place = (years(fan.dates)[-1], value)
    axes.annotate(
        text, place, (4, 0), textcoords="offset points", va="center", size=_SMALL_TYPE, color=_FORECAST_COLOUR
    )


def _write_headings(axes: Axes, fan: Fan, line_width: int) -> None:
    first = fan.dates[0]
    last = fan.dates[-1]
    periods = str(first) if first == last else f"{first} to {last}"
    write_title(axes, short(fan.title, line_width * 2 // 3))
    axes.annotate(fan.units, (0, 1), (0, 4), "axes fraction", "offset points", size=7.5, color=GREY)
    caption = [short(f"Forecast for {periods}, {fan.basis}.", line_width), short(f"{fan.contender}.", line_width)]
    axes.set_xlabel("\n".join(caption), loc="left", size=_SMALL_TYPE, color=GREY, multialignment="left")


def _draw_fan(
    axes: Axes, fan: Fan, alternatives: Sequence[Alternative], line_width: int, handles: dict[str, Any]
) -> None:
    draw = _draw_probabilities if fan.event else _draw_paths
    draw(axes, fan, "Baseline" if alternatives else "Forecast", handles)
    if alternatives:
        _draw_alternatives(axes, fan, alternatives, handles)
    else:
        _draw_thresholds(axes, fan, handles)
    widest = fan.levels[-1]
    ahead = [*fan.columns["forecast"], *fan.columns[f"lower_{widest}"], *fan.columns[f"upper_{widest}"]]
    ahead += [forecast for alternative in alternatives for forecast in alternative.forecasts]
    if not fan.event:
        zoom(axes, np.array(fan.history), always_shown=[*ahead, *fan.thresholds])
        axes.ticklabel_format(axis="y", useOffset=False)
    _mark_last_forecast(axes, fan)
    _write_headings(axes, fan, line_width)
    axes.grid(axis="y", color="#EEEEEE", linewidth=0.6)
    axes.set_axisbelow(True)
    axes.margins(x=0.01)
    time_axis(axes)


def fan_figure(fans: Sequence[Fan], alternatives: Sequence[Sequence[Alternative]] = ()) -> Figure:
    """A panel for each of the first `MOST_PANELS` targets. Each may have its `alternatives`."""
    fans = fans[:MOST_PANELS]
    across = 1 if len(fans) <= _MOST_STACKED else 2
    handles: dict[str, Any] = {}
    with styled():
        figure, panels = grid(len(fans), height=_PANEL_HEIGHT, across=across)
        for axes, fan, lines in zip(panels, fans, alternatives or [()] * len(fans), strict=False):
            _draw_fan(axes, fan, lines, _LINE_WIDTH // across - 6 * (across - 1), handles)
        legend_below(figure, handles, columns=6)
    return figure


def write_fan_chart(fans: Sequence[Fan], folder: Path) -> Path:
    with styled():
        save(fan_figure(fans), folder / "figures" / "forecast")
    return folder / "figures" / "forecast.png"
