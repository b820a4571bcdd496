"""Which figures a run's report gets, and their captions. The limits here keep the page small for any run."""

from collections.abc import Callable, Iterator
from functools import cached_property
from itertools import islice
from typing import NamedTuple

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from macroml.as_of import as_of_clause
from macroml.errors import InputError, match
from macroml.evaluation import accuracy, calibration, shares, stability
from macroml.evaluation.densities import with_quantiles
from macroml.evaluation.effects import marginal_effects
from macroml.evaluation.nowcasts import with_months_left
from macroml.evaluation.races import ENTRANT, RACE, is_benchmark
from macroml.evaluation.view import View
from macroml.quantiles import column_of, percents_in
from macroml.report import figures, paths
from macroml.report.panels import race_code, race_name
from macroml.report.style import Palette, styled
from macroml.spec.filters import Label

MANY_TARGETS = 12  # beyond this, targets are summarised by group
_MOST_RACES = 6
_MOST_LINES = 4
_MOST_OF_A_KIND = 12
_NAMES = ["target", *ENTRANT]


class Exhibit(NamedTuple):
    name: str
    caption: str
    figure: Figure


def _some_races(table: pd.DataFrame, most: int = _MOST_RACES) -> pd.DataFrame:
    """Spread evenly over the horizons."""
    number = table.groupby(RACE[1:]).ngroup()
    return table[number.isin(np.linspace(0, number.max(), min(number.max() + 1, most)).round())]


class ReportFigures:
    """The figures of one view. Each public method gives those of one kind."""

    def __init__(self, view: View) -> None:
        labels = view.run.manifest.labels
        combined = (Label(combination.label, "") for combination in view.scoring.combinations)
        self.view, self.palette = view, Palette([*labels, *combined], view.run.manifest.benchmark)
        self.rivals = view.table[~is_benchmark(view.table, view.benchmark)].dropna(subset="dm_stat")
        self.marks = " Grey lines mark NBER peaks." * view.recessions

    @cached_property
    def marginal(self) -> pd.DataFrame:
        return marginal_effects(self.view.forecasts, self.view.scoring)

    @cached_property
    def leaders(self) -> pd.DataFrame:
        """For each target, the best specification of each leading model; or the benchmark, if it has no rival."""
        table = self.view.table
        rows = pd.concat([self.rivals, table[~table["target"].isin(self.rivals["target"])]])
        means = rows.groupby(_NAMES, sort=False)["relative_rmse"].mean().sort_values(kind="stable").reset_index()
        return means.drop_duplicates(["target", "model"]).groupby("target").head(_MOST_LINES)[_NAMES]

    @cached_property
    def featured(self) -> View:
        return self.view.only(self.leaders)

    def _by_target(self) -> Iterator[tuple[str, pd.DataFrame]]:
        for target in self.view.table["target"].unique():
            yield target, self.leaders[self.leaders["target"] == target]

    def _against(self, target: str) -> str:
        return f"The best specification of each leading model for {target}, against {self.view.benchmark}."

    def forecasts(self) -> Iterator[Exhibit]:
        for target, leaders in self._by_target():
            rows = _some_races(self.featured.only(leaders.head(1)).forecasts, 3)
            figure = paths.against_actuals(rows, self.view.units(target), self.palette, self.view.recessions)
            caption = f"{target}, with the forecasts of the benchmark and its best rival, by the date forecast."
            yield Exhibit(f"forecasts-{target}", caption + self.marks, figure)

    def nowcast_rmse(self) -> Iterator[Exhibit]:
        for target, leaders in self._by_target() if self.view.has_delays else ():
            table = self.view.table[self.view.table["target"] == target]
            rows = with_months_left(
                self.view, pd.concat([table[is_benchmark(table, self.view.benchmark)], table.merge(leaders)])
            )
            figure = paths.by_months_left(rows.drop_duplicates(), self.view.units(target), self.palette)
            yield Exhibit(f"nowcast-rmse-{target}", f"{self._against(target)} Data arrives from left to right.", figure)

    def nowcast_paths(self) -> Iterator[Exhibit]:
        for target, leaders in self._by_target() if self.view.has_delays else ():
            rows = with_months_left(self.view, self.featured.forecasts.merge(leaders.head(1)))
            outcomes = rows.groupby("date")["actual"].agg(["min", "max"]).dropna()
            if not np.allclose(outcomes["min"], outcomes["max"]):  # a mean over the horizon is another thing at each
                rows = rows[rows["horizon"] == rows["horizon"].min()]
            caption = (
                f"How the best challenger's forecast of each of the last periods of {target} moved as data arrived."
            )
            figure = paths.nowcast_paths(rows, self.view.units(target), self.palette)
            yield Exhibit(f"nowcast-paths-{target}", caption, figure)

    def effects(self) -> Iterator[Exhibit]:
        for contrast, rows in self.marginal.groupby("contrast", sort=False) if len(self.marginal) else ():
            caption = f"{contrast}: the effect among otherwise equal contenders, with 95% HAC bands. Above zero helps."
            yield Exhibit(f"effect-{contrast}", caption, figures.effects(_some_races(rows), self.palette))

    def cumulative(self) -> Iterator[Exhibit]:
        view = self.featured
        for target, leaders in self._by_target():
            if len(sums := stability.cumulative(_some_races(view.only(leaders).forecasts), view.benchmark)):
                caption = f"{self._against(target)} Gains add up over time, as a share of its total error.{self.marks}"
                figure = figures.over_time(sums, "gain", "Squared error saved", self.palette, view.recessions)
                yield Exhibit(f"cumulative-{target}", caption, figure)

    def fluctuation(self) -> Iterator[Exhibit]:
        view = self.featured
        for target, leaders in self._by_target():
            rows = _some_races(view.only(leaders).forecasts)
            if len(path := stability.fluctuation_path(rows, view.benchmark, view.window_share)):
                windows = f"Windows hold {view.window_share:.0%} of the dates and end as shown. Below zero is better."
                figure = figures.over_time(path, "statistic", "Fluctuation statistic", self.palette, view.recessions)
                yield Exhibit(f"fluctuation-{target}", f"{self._against(target)} {windows}", figure)

    def episodes(self) -> Iterator[Exhibit]:
        if self.view.recessions and len(self.rivals):
            best = self.view.only(accuracy.winners(self.rivals)[RACE + ENTRANT])
            if len(table := stability.episodes(_some_races(best.forecasts), best.benchmark)):
                caption = (
                    f"RMSE of each race's best challenger relative to {best.benchmark}, from 3 months before each NBER "
                    f"peak to {stability.EPISODE_MONTHS} after. Blue is better."
                )
                yield Exhibit("episodes", caption, figures.episodes(table))

    def calibration(self) -> Iterator[Exhibit]:
        for target, leaders in self._by_target():
            view = self.featured.only(leaders)
            if len(table := calibration.reliability(view.quantiles(), view.taus)):
                caption = f"{self._against(target)} A line flatter than the diagonal means bands that were too narrow."
                yield Exhibit(f"calibration-{target}", caption, paths.reliability(_some_races(table), self.palette))

    def quantiles(self) -> Iterator[Exhibit]:
        """Of the most accurate entrants that have their own, or else of the leader."""
        view, first = self.view, list(map(column_of, percents_in(self.view.forecasts.columns)))[:1]
        own = view.forecasts.dropna(subset=first)[_NAMES].drop_duplicates() if first else self.leaders[:0]
        ranked = view.table.merge(own).sort_values("relative_rmse", kind="stable")[_NAMES].drop_duplicates()
        for target, leaders in self._by_target():
            chosen = ranked[ranked["target"] == target].head(2) if target in set(ranked["target"]) else leaders.head(1)
            narrow = view.only(chosen)
            dense = with_quantiles(narrow.forecasts, narrow.quantiles(), narrow.taus).merge(chosen)
            for entrant, rows in figures.entrants_in(dense.dropna(subset=column_of(100 * narrow.taus[0]))):
                caption = f"The tails of {target}, as {entrant} could have given them at each origin.{self.marks}"
                figure = paths.quantiles(_some_races(rows, 3), view.units(target), self.palette, view.recessions)
                yield Exhibit(f"quantiles-{target}-{entrant}", caption, figure)

    def groups(self) -> Iterator[Exhibit]:
        means = accuracy.by_group(self.view.table, self.view.run.manifest.groups)
        caption = "Mean out-of-sample R² over the targets of each group, whose number is in brackets."
        yield Exhibit("groups", caption, figures.group_means(means, self.palette))

    def selections(self) -> Iterator[Exhibit]:
        kept = self.view.selections().sort_values("horizon", kind="stable")
        for (target, *race, by), rows in kept.groupby([*RACE, "by"], sort=False):
            caption = f"The columns that preselection kept for {target} at {race_name(*race)}, by {by}."
            name = f"selected-{target}-{race_code(*race)}-{by}"
            yield Exhibit(name, caption, figures.selections(rows))

    def importance(self) -> Iterator[Exhibit]:
        if len(stored := self.view.run.importance()):
            table = shares.importance_shares(stored, "group")
            keys = ["target", "model", "features", "origin", "as_of"]
            for (target, model, features, origin, as_of), rows in table.groupby(keys, sort=False):
                when = f"origin {origin}{as_of_clause(as_of)}"
                name = f"importance-{target}-{model}-{features}-{race_code(origin, as_of)}"
                yield Exhibit(
                    name, f"What {model} on {features} split on for {target}, at {when}.", figures.importance(rows)
                )


CALIBRATION = "Calibration"
KINDS: dict[str, tuple[str, Callable[[ReportFigures], Iterator[Exhibit]]]] = {  # with the section of the report
    "forecasts": ("Forecasts and actuals", ReportFigures.forecasts),
    "nowcast-rmse": ("As data arrived", ReportFigures.nowcast_rmse),
    "nowcast-paths": ("As data arrived", ReportFigures.nowcast_paths),
    "effects": ("Which ingredients mattered", ReportFigures.effects),
    "cumulative": ("When the gains came", ReportFigures.cumulative),
    "fluctuation": ("Whether they lasted", ReportFigures.fluctuation),
    "episodes": ("Recessions", ReportFigures.episodes),
    "calibration": (CALIBRATION, ReportFigures.calibration),
    "quantiles": (CALIBRATION, ReportFigures.quantiles),
    "groups": ("Groups of targets", ReportFigures.groups),
    "selections": ("What was selected", ReportFigures.selections),
    "importance": ("What the trees used", ReportFigures.importance),
}


def exhibits(gallery: ReportFigures) -> Iterator[tuple[str, Exhibit]]:
    """Each with its section."""
    many = gallery.view.table["target"].nunique() > MANY_TARGETS
    for kind in ("groups", "selections", "importance") if many else (kind for kind in KINDS if kind != "groups"):
        section, draw = KINDS[kind]
        yield from ((section, exhibit) for exhibit in islice(draw(gallery), _MOST_OF_A_KIND))


def one_figure(view: View, kind: str) -> Figure:
    with styled():
        for exhibit in KINDS[match("figure", kind, KINDS)][1](ReportFigures(view)):
            return exhibit.figure
    raise InputError(f"these results have nothing for the figure `{kind}`. docs/python.md says what each one needs.")
