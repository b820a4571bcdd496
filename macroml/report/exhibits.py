"""Which figures a run's report gets, and their captions. The limits here keep the page small for any run."""

from collections.abc import Iterator
from itertools import islice
from typing import NamedTuple

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from macroml.evaluation import accuracy, shares, stability
from macroml.evaluation.races import ENTRANT, RACE, is_benchmark
from macroml.evaluation.view import View
from macroml.report import figures

MANY_TARGETS = 12  # beyond this, targets are summarised by group
_MOST_HORIZONS = 6
_MOST_LINES = 4
_MOST_OF_A_KIND = 12


class Exhibit(NamedTuple):
    section: str
    name: str
    caption: str
    figure: Figure


def _some_horizons(table: pd.DataFrame) -> pd.DataFrame:
    horizons = np.unique(table["horizon"])
    picked = np.linspace(0, len(horizons) - 1, min(len(horizons), _MOST_HORIZONS)).round().astype(int)
    return table[table["horizon"].isin(horizons[picked])]


def _rivals(view: View) -> pd.DataFrame:
    return view.table[~is_benchmark(view.table, view.benchmark)].dropna(subset="dm_stat")


def _with_benchmark(view: View, chosen: pd.DataFrame) -> pd.DataFrame:
    """The forecasts of the entrants that `chosen` lists, and the benchmark's."""
    rows = _some_horizons(view.forecasts[view.forecasts["target"].isin(chosen["target"].unique())])
    keys = list(chosen.columns)
    picked = pd.MultiIndex.from_frame(rows[keys]).isin(pd.MultiIndex.from_frame(chosen))
    return rows[picked | is_benchmark(rows, view.benchmark)]


def _over_time(view: View) -> Iterator[Exhibit]:
    for target, rows in _rivals(view).groupby("target", sort=False):
        means = rows.groupby(["target", *ENTRANT], sort=False)["relative_rmse"].mean().sort_values(kind="stable")
        leaders = means.reset_index().drop_duplicates("model").head(_MOST_LINES)[["target", *ENTRANT]]
        forecasts = _with_benchmark(view, leaders)
        who = f"The best specification of each leading model for {target}, against {view.benchmark}."
        if len(sums := stability.cumulative(forecasts, view.benchmark)):
            caption = f"{who} Gains add up over time, as a share of its total error. Grey lines mark NBER peaks."
            figure = figures.over_time(sums, "gain", "Squared error saved")
            yield Exhibit("When the gains came", f"cumulative-{target}", caption, figure)
        if len(path := stability.fluctuation_path(forecasts, view.benchmark, view.window_share)):
            caption = f"{who} Windows hold {view.window_share:.0%} of the dates and end as shown. Below zero is better."
            figure = figures.over_time(path, "statistic", "Fluctuation statistic")
            yield Exhibit("Whether they lasted", f"fluctuation-{target}", caption, figure)


def _episodes(view: View) -> Iterator[Exhibit]:
    rivals = _rivals(view)
    if len(rivals) and len(
        table := stability.episodes(_with_benchmark(view, accuracy.winners(rivals)[RACE + ENTRANT]), view.benchmark)
    ):
        caption = (
            f"RMSE of each race's best challenger relative to {view.benchmark}, from 3 months before each NBER peak to "
            f"{stability.EPISODE_MONTHS} after. Blue is better."
        )
        yield Exhibit("Recessions", "episodes", caption, figures.episodes(table))


def _effects(effects: pd.DataFrame) -> Iterator[Exhibit]:
    for contrast, rows in effects.groupby("contrast", sort=False) if len(effects) else ():
        caption = f"{contrast}: the effect among otherwise equal contenders, with 95% HAC bands. Above zero helps."
        yield Exhibit(
            "Which ingredients mattered", f"effect-{contrast}", caption, figures.effects(_some_horizons(rows))
        )


def _selections(view: View) -> Iterator[Exhibit]:
    for (target, horizon, by), rows in (
        view.selections().sort_values("horizon", kind="stable").groupby([*RACE, "by"], sort=False)
    ):
        caption = f"The columns that preselection kept for {target} at horizon {horizon}, by {by}."
        yield Exhibit("What was selected", f"selected-{target}-{horizon}-{by}", caption, figures.selections(rows))


def _importance(view: View) -> Iterator[Exhibit]:
    stored = view.run.importance()
    fits = (
        shares.importance_shares(stored, "group").groupby(["target", "model", "features", "origin"], sort=False)
        if len(stored)
        else ()
    )
    for (target, model, features, origin), rows in fits:
        caption = f"What {model} on {features} split on for {target}, fitted at origin {origin}."
        yield Exhibit(
            "What the trees used", f"importance-{target}-{model}-{features}-{origin}", caption, figures.importance(rows)
        )


def exhibits(view: View, effects: pd.DataFrame) -> Iterator[Exhibit]:
    if view.table["target"].nunique() > MANY_TARGETS:
        means = accuracy.by_group(view.table, view.run.manifest["groups"])
        caption = "Mean out-of-sample R² over the targets of each group, whose number is in brackets."
        yield Exhibit("Groups of targets", "groups", caption, figures.group_means(means))
    else:
        yield from islice(_effects(effects), _MOST_OF_A_KIND)
        yield from _over_time(view)
        yield from _episodes(view)
    yield from islice(_selections(view), _MOST_OF_A_KIND)
    yield from islice(_importance(view), _MOST_OF_A_KIND)
