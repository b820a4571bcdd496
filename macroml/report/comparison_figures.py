"""The figures of the report that compare contenders. Each takes a table from `macroml.evaluation`."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from macroml.arrays import Array
from macroml.evaluation.effects import POOLED
from macroml.report.panels import race_code, race_name
from macroml.report.style import (
    COLOURS,
    DIVERGING,
    GREY,
    HEAT_RANGE,
    LABEL_SIZE,
    MARKERS,
    TITLE_WIDTH,
    Palette,
    entrants_in,
    grid,
    legend_below,
    race_panels,
    short,
    time_axis,
    years,
)
from macroml.store.run import TIMING

_MOST_BARS_IN_NARROW_PANEL = 24  # error bars; with more, the panels are two across and not three
_BARS_WIDTH = 0.75  # over which one race's error bars are spread, where races are 1 apart
_FULLEST_GAIN = 1.5 * HEAT_RANGE  # at which a heat map's colour is fullest
_HEAT_ROW_HEIGHT = 0.19  # inches
_HEAT_MARGIN = 0.7  # inches, for a heat map's title and ticks
_DIRECT_GAP = 0.8  # between the bars of the path steps and those of the direct models, where bars are 1 apart
_THE_REST = "The rest"


def _draw_paths(axes: Axes, rows: pd.DataFrame, column: str, palette: Palette) -> dict[str, Any]:
    """Draw each entrant's `column` by date, and a line at zero. Return the entrants' lines by name."""
    handles = {}
    for entrant, own in entrants_in(rows):
        (line,) = axes.plot(years(own["date"]), own[column], **palette.look(entrant))
        handles[str(entrant)] = line
    axes.axhline(0, color=GREY, linewidth=0.6)
    return handles


def _as_percent(share: float, _position: float) -> str:
    return f"{100 * share:.4g}%".replace("-", "−")


def cumulative_gains(sums: pd.DataFrame, palette: Palette, peaks: bool) -> Figure:
    """For one target: a panel per race, with each entrant's running gain on the benchmark."""
    figure, panels = race_panels(sums)
    handles: dict[str, Any] = {}
    for axes, rows in panels:
        handles |= _draw_paths(axes, rows, "gain", palette)
        axes.yaxis.set_major_formatter(_as_percent)
        time_axis(axes, peaks)
    figure.supylabel("Squared error saved", fontsize=LABEL_SIZE)
    legend_below(figure, handles, columns=3)
    return figure


def fluctuation_paths(paths: pd.DataFrame, palette: Palette, peaks: bool) -> Figure:
    """For one target: a panel per race, with each entrant's fluctuation statistic between the critical values."""
    figure, panels = race_panels(paths, sharey=True)
    handles: dict[str, Any] = {}
    for axes, rows in panels:
        handles |= _draw_paths(axes, rows, "statistic", palette)
        critical = rows["critical_5"].max()  # they differ a little where the entrants have different dates
        for bound in (-critical, critical):
            critical_line = axes.axhline(bound, color="black", linewidth=0.7, dashes=(6, 3))
        time_axis(axes, peaks)
    handles["5% critical values"] = critical_line
    figure.supylabel("Fluctuation statistic", fontsize=LABEL_SIZE)
    legend_below(figure, handles, columns=3)
    return figure


def _with_places(table: pd.DataFrame) -> tuple[pd.DataFrame, list[str]]:
    """The table with the `place` of each row's race on an axis, and the names of the places."""
    races = table.groupby(TIMING)
    names = [race_code(horizon, as_of, "/") for (horizon, as_of), _ in races]
    return table.assign(place=races.ngroup()), names


def _horizon_axis(axes: Axes, names: list[str]) -> None:
    """Label a panel's horizontal axis with the names of the races at places 0, 1, 2 and so on."""
    axes.set_xticks(range(len(names)), names)
    axes.set_xlim(-0.6, len(names) - 0.4)
    axes.set_xlabel("Horizon/as of" if "/" in names[0] else "Horizon")


def _models_to_draw(effects: pd.DataFrame) -> list[str]:
    """The pool and as many models as there are colours. A lone model is its own pool, and is drawn once."""
    pool, *models = dict.fromkeys(effects["model"])
    if len(models) == 1:
        return models
    return [pool, *models[: len(COLOURS)]]


def effects(table: pd.DataFrame, palette: Palette) -> Figure:
    """For one contrast: a panel per target, with the pooled effect and each model's, in their bands."""
    models = _models_to_draw(table)
    table, horizons = _with_places(table)
    across = 3 if len(horizons) * len(models) <= _MOST_BARS_IN_NARROW_PANEL else 2
    figure, panels = grid(table["target"].nunique(), across=across)
    handles: dict[str, Any] = {}
    for axes, (target, rows) in zip(panels, table.groupby("target", sort=False), strict=True):
        for position, model in enumerate(models):
            own = rows[rows["model"] == model]
            offset = _BARS_WIDTH * ((position + 0.5) / len(models) - 0.5)
            handles[model] = axes.errorbar(
                own["place"] + offset,
                own["effect"],
                yerr=own["upper"] - own["effect"],
                fmt=MARKERS[position % len(MARKERS)],
                color="black" if model == POOLED else palette.colour(model),
                markersize=3,
                elinewidth=0.8,
            )
        axes.axhline(0, color=GREY, linewidth=0.6)
        axes.set_title(short(target, TITLE_WIDTH))
        _horizon_axis(axes, horizons)
    figure.supylabel("Effect on pseudo-R²", fontsize=LABEL_SIZE)
    figure.suptitle(short(table["contrast"].iloc[0], width=80), fontsize=9)
    legend_below(figure, handles, columns=8)
    return figure


def group_medians(table: pd.DataFrame, palette: Palette) -> Figure:
    """A panel per group of targets, with each entrant's median R² by horizon."""
    figure, panels = grid(table["group"].nunique())
    horizons = sorted(table["horizon"].unique())  # the medians pool every `as_of`
    table = table.assign(place=table["horizon"].map(horizons.index))
    handles = {}
    for axes, (group, rows) in zip(panels, table.groupby("group", sort=False), strict=True):
        for position, (entrant, own) in enumerate(entrants_in(rows)[: len(COLOURS)]):
            look = palette.look(entrant)
            (line,) = axes.plot(own["place"], own["median_r2"], marker=MARKERS[position], markersize=2, **look)
            handles[str(entrant)] = line
        axes.set_title(f"{group} ({rows['targets'].max()})")
        _horizon_axis(axes, [str(horizon) for horizon in horizons])
    figure.supylabel("Median out-of-sample R²", fontsize=LABEL_SIZE)
    legend_below(figure, handles, columns=5)
    return figure


def _draw_heat_map(axes: Axes, ratios: pd.DataFrame) -> None:
    """Draw a grid of ratios to the benchmark, each written on the colour of its gain."""
    axes.imshow(1 - ratios, cmap=DIVERGING, vmin=-_FULLEST_GAIN, vmax=_FULLEST_GAIN, aspect="auto")
    for (row, column), ratio in np.ndenumerate(ratios.to_numpy()):
        text = "" if np.isnan(ratio) else f"{ratio:.2f}"
        is_dark = abs(1 - ratio) > HEAT_RANGE
        axes.text(column, row, text, ha="center", va="center", size=7, color="white" if is_dark else "black")


def episodes(table: pd.DataFrame) -> Figure:
    """A panel per horizon, with one entrant's relative RMSE by target and NBER peak."""
    targets = list(dict.fromkeys(table["target"]))
    races = table.groupby(TIMING)
    figure, panels = grid(races.ngroups, height=_HEAT_MARGIN + _HEAT_ROW_HEIGHT * len(targets))
    for axes, ((horizon, as_of), rows) in zip(panels, races, strict=True):
        ratios = rows.pivot(index="target", columns="peak", values="relative_rmse").reindex(targets)
        _draw_heat_map(axes, ratios)
        peak_years = [peak.partition("-")[0] for peak in ratios.columns]
        axes.set_xticks(range(len(peak_years)), peak_years)
        axes.set_yticks(range(len(targets)), [short(target, width=18) for target in targets])
        axes.set_title(race_name(horizon, as_of))
        axes.tick_params(length=0)
        axes.spines[:].set_visible(False)
    figure.supxlabel("Relative RMSE, by NBER peak", fontsize=LABEL_SIZE)
    return figure


def _with_rest_merged(shares: pd.DataFrame, column: str) -> tuple[pd.DataFrame, list[str]]:
    """The shares with the smallest kinds in `column` merged, so that each has a colour of its own; and the kinds."""
    largest_first = shares.groupby(column)["share"].sum().sort_values(ascending=False).index
    if len(largest_first) <= len(COLOURS):
        return shares, sorted(largest_first)
    kept = sorted(largest_first[: len(COLOURS) - 1])
    merged = shares.copy()
    merged[column] = shares[column].where(shares[column].isin(kept), _THE_REST)
    return merged, [*kept, _THE_REST]


def selections(table: pd.DataFrame) -> Figure:
    """For one race: a panel per feature set, with the shares of its preselected columns over time."""
    table, kinds = _with_rest_merged(table, "kind")
    figure, panels = grid(table["features"].nunique(), sharey=True)
    for axes, (features, rows) in zip(panels, table.groupby("features"), strict=True):
        shares = rows.pivot_table(values="share", index="origin", columns="kind", aggfunc="sum")
        shares = shares.reindex(columns=kinds).fillna(0)
        areas = axes.stackplot(
            years(shares.index), shares.T, colors=COLOURS, step="post", edgecolor="white", linewidth=0.2
        )
        axes.set(title=short(features), ylim=(0, 1), xlabel="Origin")
        axes.margins(x=0)
        axes.yaxis.set_major_formatter(PercentFormatter(1))
        time_axis(axes)
    figure.supylabel("Share of selected columns", fontsize=LABEL_SIZE)
    legend_below(figure, dict(zip(kinds, areas, strict=True)))
    return figure


def _response_axis(axes: Axes, places: Array, responses: pd.Index, is_direct: Array) -> None:
    """Put each response's number under its bar, such as 3 for `step 3`, and its kind under each run of bars."""
    axes.set_xticks(places, [response.split()[1] for response in responses], size=7)
    centres = {}
    if not is_direct.all():
        centres["Path step"] = places[~is_direct].mean()
    if is_direct.any():
        centres["Direct, by horizon"] = places[is_direct].mean()
    below = axes.secondary_xaxis("bottom")
    below.set_xticks(list(centres.values()), list(centres))
    below.tick_params(length=0, pad=18)


def importance(table: pd.DataFrame) -> Figure:
    """For one fit: a stacked bar of the shares by group for each path step, and then for each direct model."""
    table, groups = _with_rest_merged(table, "group")
    shares = table.pivot_table(values="share", index="response", columns="group", aggfunc="sum", sort=False)
    shares = shares.reindex(columns=groups).fillna(0)
    is_direct = shares.index.str.startswith("direct")
    places = np.arange(len(shares)) + np.where(is_direct, _DIRECT_GAP, 0)

    figure, (axes,) = grid(1, height=2.6)
    handles = {}
    bottom = np.zeros(len(shares))
    for colour, (group, share) in zip(COLOURS, shares.items(), strict=False):
        bars = axes.bar(places, share, width=0.85, bottom=bottom, color=colour, edgecolor="white", linewidth=0.3)
        handles[str(group)] = bars
        bottom = bottom + share.to_numpy()
    _response_axis(axes, places, shares.index, is_direct)
    axes.set(ylabel="Share of squared error saved", ylim=(0, 1))
    axes.margins(x=0.01)
    axes.yaxis.set_major_formatter(PercentFormatter(1))
    legend_below(figure, handles)
    return figure
