"""The figures of the report that compare contenders. Each takes a table from `macroml.evaluation`."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from macroml.evaluation.effects import POOLED
from macroml.evaluation.races import ENTRANT, RACE, Entrant
from macroml.report.panels import race_code, race_name
from macroml.report.style import COLOURS, DIVERGING, GREY, MARKERS, Palette, grid, legend_below, short, time_axis, years

HEAT_RANGE = 0.3  # the gain on the benchmark at which colour is fullest


def race_panels(table: pd.DataFrame, **layout: Any) -> tuple[Figure, list[tuple[Any, pd.DataFrame]]]:
    """For one target: a panel for each race, titled, with its rows."""
    races = list(table.groupby(RACE[1:]))
    figure, panels = grid(len(races), **layout)
    for axes, (key, rows) in zip(panels, races, strict=True):
        axes.set_title(f"{short(rows['target'].iloc[0], 24)}, {race_name(*key)}")
    return figure, [(axes, rows) for axes, (_, rows) in zip(panels, races, strict=True)]


def entrants_in(rows: pd.DataFrame) -> list[tuple[Entrant, pd.DataFrame]]:
    return [(Entrant(*names), own) for names, own in rows.groupby(ENTRANT, observed=True, sort=False)]


def over_time(paths: pd.DataFrame, column: str, label: str, palette: Palette, peaks: bool) -> Figure:
    """For one target: a panel per race and a line per entrant."""
    figure, panels = race_panels(paths, sharey=column == "statistic")
    handles: dict[str, Any] = {}
    for axes, rows in panels:
        for entrant, line in entrants_in(rows):
            (handles[str(entrant)],) = axes.plot(years(line["date"]), line[column], **palette.look(entrant))
        axes.axhline(0, color=GREY, linewidth=0.6)
        if column == "statistic":
            for sign in (-1, 1):
                critical = axes.axhline(sign * rows["critical_5"].iloc[0], color="black", linewidth=0.7, dashes=(6, 3))
        else:
            axes.yaxis.set_major_formatter(lambda share, _: f"{100 * share:.4g}%".replace("-", "−"))
        time_axis(axes, peaks)
    figure.supylabel(label, fontsize=8)
    legend_below(figure, handles | ({"5% critical values": critical} if column == "statistic" else {}), 3)
    return figure


def _places(table: pd.DataFrame) -> tuple[pd.DataFrame, list[str]]:
    """With the `place` of each row's race on an axis, and the names of the places."""
    races = table.groupby(RACE[1:])
    return table.assign(place=races.ngroup()), [race_code(horizon, as_of, "/") for (horizon, as_of), _ in races]


def _by_horizon(axes: Any, names: list[str]) -> None:
    axes.set_xticks(range(len(names)), names)
    axes.set_xlim(-0.6, len(names) - 0.4)
    axes.set_xlabel("Horizon/as of" if "/" in names[0] else "Horizon")


def effects(table: pd.DataFrame, palette: Palette) -> Figure:
    """For one contrast: a panel per target, with the pooled effect and each model's."""
    models, (table, horizons) = list(dict.fromkeys(table["model"])), _places(table)
    models = models[1:] if len(models) == 2 else models[: len(COLOURS) + 1]  # one model is its own pool
    figure, panels = grid(table["target"].nunique(), across=3 if len(horizons) * len(models) <= 24 else 2)
    handles: dict[str, Any] = {}
    for axes, (target, rows) in zip(panels, table.groupby("target", sort=False), strict=True):
        for at, model in enumerate(models):
            own = rows[rows["model"] == model]
            x = own["place"] + 0.75 * ((at + 0.5) / len(models) - 0.5)
            colour = "black" if model == POOLED else palette.colour(model)
            look: dict[str, Any] = {
                "fmt": MARKERS[at % len(MARKERS)],
                "color": colour,
                "markersize": 3,
                "elinewidth": 0.8,
            }
            handles[model] = axes.errorbar(x, own["effect"], own["upper"] - own["effect"], **look)
        axes.axhline(0, color=GREY, linewidth=0.6)
        axes.set_title(short(target, 24))
        _by_horizon(axes, horizons)
    figure.supylabel("Effect on pseudo-R²", fontsize=8)
    figure.suptitle(short(table["contrast"].iloc[0], 80), fontsize=9)
    legend_below(figure, handles, 8)
    return figure


def group_means(table: pd.DataFrame, palette: Palette) -> Figure:
    """A panel per group of targets, with each entrant's mean R² by horizon."""
    figure, panels = grid(table["group"].nunique())
    (table, horizons), handles = _places(table), {}
    for axes, (group, rows) in zip(panels, table.groupby("group", sort=False), strict=True):
        for at, (entrant, line) in enumerate(entrants_in(rows)[: len(COLOURS)]):
            look: Any = palette.look(entrant) | {"marker": MARKERS[at], "markersize": 2}
            (handles[str(entrant)],) = axes.plot(line["place"], line["r2"], **look)
        axes.set_title(f"{group} ({rows['targets'].max()})")
        _by_horizon(axes, horizons)
    figure.supylabel("Mean out-of-sample R²", fontsize=8)
    legend_below(figure, handles, 5)
    return figure


def episodes(table: pd.DataFrame) -> Figure:
    """A panel per horizon, with one entrant's relative RMSE by target and NBER peak."""
    targets = list(dict.fromkeys(table["target"]))
    races = table.groupby(RACE[1:])
    figure, panels = grid(races.ngroups, height=0.7 + 0.19 * len(targets))
    for axes, (key, rows) in zip(panels, races, strict=True):
        ratios = rows.pivot(index="target", columns="peak", values="relative_rmse").reindex(targets)
        axes.imshow(1 - ratios, cmap=DIVERGING, vmin=-1.5 * HEAT_RANGE, vmax=1.5 * HEAT_RANGE, aspect="auto")
        for (row, column), value in np.ndenumerate(ratios.to_numpy()):
            colour = "white" if abs(1 - value) > HEAT_RANGE else "black"
            axes.text(
                column, row, "" if np.isnan(value) else f"{value:.2f}", ha="center", va="center", size=7, color=colour
            )
        axes.set_xticks(range(ratios.shape[1]), [peak[:4] for peak in ratios.columns])
        axes.set_yticks(range(len(targets)), [short(target, 18) for target in targets])
        axes.set_title(race_name(*key))
        axes.tick_params(length=0)
        axes.spines[:].set_visible(False)
    figure.supxlabel("Relative RMSE, by NBER peak", fontsize=8)
    return figure


def _largest(shares: pd.DataFrame, column: str) -> tuple[pd.DataFrame, list[str]]:
    """The shares with the smallest kinds merged, so that each kind has a colour of its own."""
    sizes = shares.groupby(column)["share"].sum().sort_values(ascending=False)
    kept = sorted(sizes.index if len(sizes) <= len(COLOURS) else sizes.index[: len(COLOURS) - 1])
    merged = shares.assign(**{column: shares[column].where(shares[column].isin(kept), "The rest")})
    return merged, kept + ["The rest"] * (len(kept) < len(sizes))


def selections(table: pd.DataFrame) -> Figure:
    """For one target and horizon: a panel per feature set, with the shares of its columns over time."""
    table, kinds = _largest(table, "kind")
    figure, panels = grid(table["features"].nunique(), sharey=True)
    for axes, (features, rows) in zip(panels, table.groupby("features"), strict=True):
        shares = rows.pivot_table("share", "origin", "kind", "sum").reindex(columns=kinds).fillna(0)
        areas = axes.stackplot(
            years(shares.index), shares.T, colors=COLOURS, step="post", edgecolor="white", linewidth=0.2
        )
        axes.set(title=short(features), ylim=(0, 1), xlabel="Origin")
        axes.margins(x=0)
        axes.yaxis.set_major_formatter(PercentFormatter(1))
        time_axis(axes)
    figure.supylabel("Share of selected columns", fontsize=8)
    legend_below(figure, dict(zip(kinds, areas, strict=True)))
    return figure


def importance(table: pd.DataFrame) -> Figure:
    """For one fit: the shares by group for each path step, and then for the direct models."""
    table, groups = _largest(table, "group")
    shares = table.pivot_table("share", "response", "group", "sum", sort=False).reindex(columns=groups).fillna(0)
    figure, (axes,) = grid(1, height=2.6)
    direct = shares.index.str.startswith("direct")
    x, bottom, handles = np.arange(len(shares)) + 0.8 * direct, np.zeros(len(shares)), {}
    for colour, (group, share) in zip(COLOURS, shares.items(), strict=False):
        handles[str(group)] = axes.bar(x, share, 0.85, bottom, color=colour, edgecolor="white", linewidth=0.3)
        bottom = bottom + share.to_numpy()
    axes.set_xticks(x, [name.split()[1] for name in shares.index], size=7)
    kinds = {
        name: x[rows].mean() for name, rows in (("Path step", ~direct), ("Direct, by horizon", direct)) if rows.any()
    }
    below = axes.secondary_xaxis("bottom")
    below.set_xticks(list(kinds.values()), list(kinds))
    below.tick_params(length=0, pad=18)
    axes.set(ylabel="Share of squared error saved", ylim=(0, 1))
    axes.margins(x=0.01)
    axes.yaxis.set_major_formatter(PercentFormatter(1))
    legend_below(figure, handles)
    return figure
