"""The contributions of a target's parts, past and forecast, as a table and as a chart of stacked bars."""

from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import pandas as pd

from macroml.arrays import Array
from macroml.data.panel import MONTHS_IN
from macroml.live.breakdown import BASE, GAP, PART, REMAINDER
from macroml.live.caption import Caption
from macroml.report.tables import Entry, Number, Table, rounding

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

NOTE = (
    "Each part is forecast by itself. The remainder is what the parts leave of the target's series, and the gap is "
    "what is then left to reach the headline. Horizons of 0 or less are data."
)
_NAMES = {BASE: "Last level", REMAINDER: "Remainder", GAP: "Gap to the headline"}
_MOST_SHOWN = 8  # parts or groups; the rest are shown as one
_PAST_PRINTED = 4  # periods
_MOST_PANELS = 6
_PANEL_HEIGHT = 3.0  # inches
_BAR_WIDTH = 0.82  # of a period
_NEGLIGIBLE = 1e-9  # of the headline
_LOOK_OF_OTHERS = {"facecolor": "#DDCC77"}
_LOOKS: dict[str, dict[str, Any]] = {
    REMAINDER: {"facecolor": "#BBBBBB"},
    GAP: {"facecolor": "white", "edgecolor": "#555555", "hatch": "//////", "linewidth": 0.3},
}


class Stack(NamedTuple):
    """One target's figures, by horizon and date."""

    title: str
    units: str
    parts: pd.DataFrame  # a column for each that is shown by itself
    others: pd.DataFrame  # a column for the rest of them, if there are more
    besides: pd.DataFrame  # a column for each other kind of row, unless it is zero throughout
    headline: pd.Series


def _by_date(rows: pd.DataFrame, column: str) -> pd.DataFrame:
    """The contributions, added up under each value of the column."""
    sums = rows.groupby(["horizon", "date", column], sort=False)["contribution"].sum()
    return sums.unstack().reindex(columns=rows[column].unique()).sort_index()


def _stack(rows: pd.DataFrame, title: str, units: str, names: dict[str, str]) -> Stack:
    """Many parts are added up by their groups, if they have several. Of those that remain, the largest are shown."""
    of_parts = rows[rows["kind"] == PART]
    by_group = of_parts["part"].nunique() > _MOST_SHOWN and of_parts["group"].nunique() > 1
    parts = _by_date(of_parts, "group" if by_group else "part")
    others = parts[[]]
    if parts.shape[1] > _MOST_SHOWN:
        is_shown = parts.abs().mean().rank(method="first", ascending=False) < _MOST_SHOWN
        rest = parts.loc[:, ~is_shown]
        others = rest.sum(axis=1).to_frame(f"{rest.shape[1]} other {'groups' if by_group else 'parts'}")
        parts = parts.loc[:, is_shown]
    headline = rows.groupby(["horizon", "date"])["headline"].first()
    besides = _by_date(rows[rows["kind"] != PART], "kind")
    besides = besides.loc[:, besides.abs().max() > _NEGLIGIBLE * headline.abs().max()]
    return Stack(title, units, parts.rename(columns=names), others, besides, headline)


def _stacks(table: pd.DataFrame) -> list[Stack]:
    caption = Caption.on(table)
    by_target = table.groupby("target", sort=False)
    return [_stack(rows, caption.titles[name], caption.units[name], caption.names) for name, rows in by_target]


def breakdown_tables(table: pd.DataFrame) -> Iterator[Table]:
    """For each target, its latest dates and those that are forecast down the rows, and the parts across."""
    for stack in _stacks(table):
        columns = [stack.parts, stack.others, stack.besides.rename(columns=_NAMES), stack.headline.rename("Headline")]
        figures = pd.concat(columns, axis=1).loc[1 - _PAST_PRINTED :]
        written = rounding(pd.concat([stack.parts, stack.others], axis=1).abs().max(axis=1))
        rows: list[list[Entry]] = []
        for (horizon, date), values in zip(figures.index, figures.to_numpy(), strict=True):
            rows.append([str(date), Number(str(horizon)), *(Number(written(value)) for value in values)])
        yield Table(f"The parts of {stack.title}: {stack.units}", ["date", "horizon", *figures.columns], rows, 1)


def _draw_bars(axes: "Axes", middles: Array, width: float, bottoms: Array, heights: Array, look: dict[str, Any]) -> Any:
    """As one collection, which is many times as fast as a patch for each bar."""
    from matplotlib.collections import PolyCollection

    across = middles[:, None] + width / 2 * np.array([-1, -1, 1, 1])
    up = bottoms[:, None] + heights[:, None] * np.array([0, 1, 1, 0])
    corners = np.stack([across, up], axis=-1)[heights != 0]
    bars = PolyCollection(list(corners), linewidth=0)
    bars.set(**look)
    return axes.add_collection(bars)


def _draw_stack(axes: "Axes", stack: Stack) -> None:
    """What is positive is stacked upwards and what is negative downwards, from zero or from the last level."""
    from macroml.report.style import COLOURS, GREY, short, time_axis, years

    horizons = stack.headline.index.get_level_values("horizon")
    dates = stack.headline.index.get_level_values("date")
    middles = years(dates)
    period = MONTHS_IN[dates.freqstr[0]] / 12
    of_parts = zip(stack.parts.items(), COLOURS, strict=False)
    layers = [(name, values, {"facecolor": colour}) for (name, values), colour in of_parts]
    layers += [(name, values, _LOOK_OF_OTHERS) for name, values in stack.others.items()]
    layers += [(_NAMES[kind], stack.besides[kind], look) for kind, look in _LOOKS.items() if kind in stack.besides]

    base = stack.besides[BASE].to_numpy() if BASE in stack.besides else np.zeros(len(dates))
    top = bottom = base
    legend = []
    for name, values, look in layers:
        heights = values.to_numpy()
        bars = _draw_bars(axes, middles, _BAR_WIDTH * period, np.where(heights > 0, top, bottom), heights, look)
        legend.append((bars, short(name, 28)))
        top = top + heights.clip(min=0)
        bottom = bottom + heights.clip(max=0)

    is_past = horizons <= 0
    figures = stack.headline.to_numpy()
    (data,) = axes.plot(middles[is_past], figures[is_past], color="black")
    (forecast,) = axes.plot(middles[~is_past], figures[~is_past], "o", color="black", markersize=2.4)
    legend += [(data, "Data"), (forecast, "Headline")]
    axes.axhline(base[-1], color=GREY, linewidth=0.5)
    axes.axvline(middles[-1] - (horizons[-1] - 0.5) * period, color=GREY, linewidth=0.5, dashes=(2, 2))
    axes.set_title(short(f"{stack.title}: what its parts contribute", 80), loc="left", weight="bold", size=9.5, pad=14)
    axes.annotate(stack.units, (0, 1), (0, 4), "axes fraction", "offset points", size=7.5, color=GREY)
    axes.legend(*zip(*legend, strict=True), loc="upper left", bbox_to_anchor=(1, 1), fontsize=7)
    axes.grid(axis="y", color="#EEEEEE", linewidth=0.6)
    axes.set_axisbelow(True)
    axes.ticklabel_format(axis="y", useOffset=False)
    axes.margins(x=0.01)
    time_axis(axes)


def breakdown_figure(table: pd.DataFrame) -> "Figure":
    """A panel for each of the first few targets."""
    from macroml.report.style import grid, styled

    stacks = _stacks(table)[:_MOST_PANELS]
    with styled():
        figure, panels = grid(len(stacks), height=_PANEL_HEIGHT, across=1)
        for axes, stack in zip(panels, stacks, strict=True):
            _draw_stack(axes, stack)
    return figure


def write_breakdown_chart(table: pd.DataFrame, folder: Path) -> Path:
    from macroml.report.style import save, styled

    with styled():
        save(breakdown_figure(table), folder / "figures" / "parts")
    return folder / "figures" / "parts.png"
