"""The figures of the report. Each takes a table from `macroml.evaluation`."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from macroml.evaluation.effects import POOLED
from macroml.evaluation.races import ENTRANT, Entrant
from macroml.report.style import COLOURS, DASHES, DIVERGING, GREY, MARKERS, grid, legend_below, short, time_axis, years

HEAT_RANGE = 0.3  # the gain on the benchmark at which colour is fullest


def over_time(paths: pd.DataFrame, column: str, label: str) -> Figure:
    """For one target: a panel per horizon and a line per entrant."""
    figure, panels = grid(paths["horizon"].nunique(), sharey=column == "statistic")
    entrants = list(dict.fromkeys(paths[ENTRANT].itertuples(index=False, name=None)))
    handles: dict[str, Any] = {}
    for axes, (horizon, rows) in zip(panels, paths.groupby("horizon"), strict=True):
        for names, line in rows.groupby(ENTRANT, sort=False):
            at = entrants.index(names)
            look: dict[str, Any] = {"color": COLOURS[at % len(COLOURS)], "linestyle": DASHES[at % len(DASHES)]}
            (handles[str(Entrant(*names))],) = axes.plot(years(line["date"]), line[column], **look)
        axes.axhline(0, color=GREY, linewidth=0.6)
        if column == "statistic":
            for sign in (-1, 1):
                critical = axes.axhline(sign * rows["critical_5"].iloc[0], color="black", linewidth=0.7, dashes=(6, 3))
        else:
            axes.yaxis.set_major_formatter(lambda share, _: f"{100 * share:.4g}%".replace("-", "−"))
        axes.set_title(f"{short(rows['target'].iloc[0], 24)}, h = {horizon}")
        time_axis(axes, peaks=True)
    figure.supylabel(label, fontsize=8)
    legend_below(figure, handles | ({"5% critical values": critical} if column == "statistic" else {}), 3)
    return figure


def _by_horizon(axes: Any, horizons: list[int]) -> None:
    axes.set_xticks(range(len(horizons)), map(str, horizons))
    axes.set_xlim(-0.6, len(horizons) - 0.4)
    axes.set_xlabel("Horizon")


def effects(table: pd.DataFrame) -> Figure:
    """For one contrast: a panel per target, with the pooled effect and each model's."""
    models, horizons = list(dict.fromkeys(table["model"])), sorted(set(table["horizon"]))
    models = models[1:] if len(models) == 2 else models[: len(COLOURS) + 1]  # one model is its own pool
    figure, panels = grid(table["target"].nunique(), across=3 if len(horizons) * len(models) <= 24 else 2)
    handles: dict[str, Any] = {}
    for axes, (target, rows) in zip(panels, table.groupby("target", sort=False), strict=True):
        for at, model in enumerate(models):
            own = rows[rows["model"] == model]
            x = own["horizon"].map(horizons.index) + 0.75 * ((at + 0.5) / len(models) - 0.5)
            colour = "black" if model == POOLED else COLOURS[at - (POOLED in models)]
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


def group_means(table: pd.DataFrame) -> Figure:
    """A panel per group of targets, with each entrant's mean R² by horizon."""
    figure, panels = grid(table["group"].nunique())
    horizons, handles = sorted(set(table["horizon"])), {}
    for axes, (group, rows) in zip(panels, table.groupby("group", sort=False), strict=True):
        for at, (names, line) in enumerate(list(rows.groupby(ENTRANT, sort=False))[: len(COLOURS)]):
            look: dict[str, Any] = {
                "color": COLOURS[at],
                "linestyle": DASHES[at % len(DASHES)],
                "marker": MARKERS[at],
                "markersize": 2,
            }
            (handles[str(Entrant(*names))],) = axes.plot(line["horizon"].map(horizons.index), line["r2"], **look)
        axes.set_title(f"{group} ({rows['targets'].max()})")
        _by_horizon(axes, horizons)
    figure.supylabel("Mean out-of-sample R²", fontsize=8)
    legend_below(figure, handles, 5)
    return figure


def episodes(table: pd.DataFrame) -> Figure:
    """A panel per horizon, with one entrant's relative RMSE by target and NBER peak."""
    targets = list(dict.fromkeys(table["target"]))
    figure, panels = grid(table["horizon"].nunique(), height=0.7 + 0.19 * len(targets))
    for axes, (horizon, rows) in zip(panels, table.groupby("horizon"), strict=True):
        ratios = rows.pivot(index="target", columns="peak", values="relative_rmse").reindex(targets)
        axes.imshow(1 - ratios, cmap=DIVERGING, vmin=-1.5 * HEAT_RANGE, vmax=1.5 * HEAT_RANGE, aspect="auto")
        for (row, column), value in np.ndenumerate(ratios.to_numpy()):
            colour = "white" if abs(1 - value) > HEAT_RANGE else "black"
            axes.text(
                column, row, "" if np.isnan(value) else f"{value:.2f}", ha="center", va="center", size=7, color=colour
            )
        axes.set_xticks(range(ratios.shape[1]), [peak[:4] for peak in ratios.columns])
        axes.set_yticks(range(len(targets)), [short(target, 18) for target in targets])
        axes.set_title(f"h = {horizon}")
        axes.tick_params(length=0)
        axes.spines[:].set_visible(False)
    figure.supxlabel("NBER peak", fontsize=8)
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


def fan_chart(forecasts: pd.DataFrame, histories: dict[str, pd.Series], levels: list[int]) -> Figure:
    """A panel per target, in levels where they are implied and else on the scale of the forecasts."""
    figure, panels = grid(forecasts["target"].nunique(), height=2.3, across=2)
    handles: dict[str, Any] = {}
    for axes, (target, rows) in zip(panels, forecasts.groupby("target", observed=True, sort=False), strict=True):
        past, implied = histories[str(target)], rows["level"].notna().all()
        x, prefix = np.append(years(past.index[-1:]), years(rows["date"])), "level_" if implied else ""
        for at, level in enumerate(sorted(levels, reverse=True)):
            low, high = (np.append(past.iloc[-1], rows[f"{prefix}{side}_{level}"]) for side in ("lower", "upper"))
            opacity = 0.15 + 0.25 * at / max(len(levels) - 1, 1)
            handles[f"{level}% interval"] = axes.fill_between(
                x, low, high, color=COLOURS[0], alpha=opacity, linewidth=0
            )
        (handles["Data"],) = axes.plot(years(past.index), past, color="black")
        centre = np.append(past.iloc[-1], rows["level" if implied else "forecast"])
        (handles["Forecast"],) = axes.plot(x, centre, "o--", color=COLOURS[0], markersize=3, markevery=slice(1, None))
        axes.set(title=f"{short(target)}, from {rows['origin'].iloc[0]}", ylabel="Level" if implied else "Transformed")
        time_axis(axes)
    legend_below(figure, handles)
    return figure
