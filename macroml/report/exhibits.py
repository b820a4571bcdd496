"""Which figures a run's report gets, and their captions. The limits here keep the page small for any run."""

from collections.abc import Callable, Iterator
from functools import cached_property
from itertools import islice
from typing import NamedTuple

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from macroml.data.as_of import as_of_clause
from macroml.data.panel import MONTHS_IN
from macroml.data.quantiles import column_of
from macroml.errors import InputError, listing, match
from macroml.evaluation import accuracy, calibration, shares, stability
from macroml.evaluation.analyses import selections
from macroml.evaluation.densities import with_quantiles
from macroml.evaluation.races import is_benchmark
from macroml.evaluation.view import View
from macroml.report import comparison_figures, forecast_figures, track
from macroml.report.panels import race_code, race_name
from macroml.report.style import Palette, entrants_in, styled
from macroml.store.run import ENTRANT, RACE, TIMING, quantile_columns
from macroml.store.track_record import TrackRecord

_MANY_TARGETS = 12  # beyond this, targets are summarised by group
_MOST_RACES = 6  # in one figure
_MOST_STRIPS = 3  # races in a figure whose panels run across the page
_MOST_LEADERS = 4  # models drawn for one target
_MOST_OWN_BANDS = 2  # entrants whose own quantiles are drawn, for one target
_MOST_OF_A_KIND = 12  # figures
_TARGET_AND_ENTRANT = ["target", *ENTRANT]


class Exhibit(NamedTuple):
    name: str  # from which its files are named
    caption: str
    figure: Figure


def _with_months_left(view: View, rows: pd.DataFrame) -> pd.DataFrame:
    """The rows with `months_left`, from the day of each forecast to the publication of its outcome.

    A file of forecasts does not say how late a target is published, so its delay is taken to be its least `as_of`.
    """
    manifest = view.run.manifest
    least_as_of = view.history.groupby("target", observed=True)["as_of"].min().to_dict()
    delays = rows["target"].astype(str).map(least_as_of | manifest.delays)
    months_to_publication = rows["horizon"] * MONTHS_IN[manifest.freq] + delays  # from the end of the origin
    return rows.assign(months_left=months_to_publication - rows["as_of"])


def _some_races(table: pd.DataFrame, most: int = _MOST_RACES) -> pd.DataFrame:
    """The rows of at most so many races of each target, spread evenly over the horizons."""
    race_numbers = table.groupby(TIMING).ngroup()
    last = race_numbers.max()
    chosen = np.linspace(0, last, min(last + 1, most)).round()
    return table[race_numbers.isin(chosen)]


class ReportFigures:
    """The figures of one view. Each method that `KINDS` lists gives those of one kind, and none if it has nothing."""

    def __init__(self, view: View) -> None:
        manifest = view.run.manifest
        self.view = view
        self.palette = Palette(view.lineup.everyone, manifest.benchmark)
        self.has_many_targets = view.table["target"].nunique() > _MANY_TARGETS
        self.peaks_note = " Grey lines mark NBER peaks." if view.recessions else ""

    @cached_property
    def rivals(self) -> pd.DataFrame:
        """The scores of the entrants that could be tested against the benchmark."""
        table = self.view.table
        return table[~is_benchmark(table, self.view.benchmark)].dropna(subset="dm_stat")

    @cached_property
    def leaders(self) -> pd.DataFrame:
        """For each target, the best specification of each leading model; or the benchmark, if it has no rival."""
        table = self.view.table
        unrivalled = table[~table["target"].isin(self.rivals["target"])]
        candidates = pd.concat([self.rivals, unrivalled])
        mean_ratios = candidates.groupby(_TARGET_AND_ENTRANT, sort=False)[f"relative_{self.view.loss}"].mean()
        ranked = mean_ratios.sort_values(kind="stable").reset_index()
        best_of_each_model = ranked.drop_duplicates(["target", "model"])
        return best_of_each_model.groupby("target").head(_MOST_LEADERS)[_TARGET_AND_ENTRANT]

    @cached_property
    def featured(self) -> View:
        """The view of the leaders and the benchmark."""
        return self.view.only(self.leaders)

    def _leaders_by_target(self) -> Iterator[tuple[str, pd.DataFrame]]:
        """Each target with its leaders, the best first."""
        for target in self.view.table["target"].unique():
            yield target, self.leaders[self.leaders["target"] == target]

    def _leaders_caption(self, target: str) -> str:
        return f"The best specification of each leading model for {target}, against {self.view.benchmark}."

    def forecasts(self) -> Iterator[Exhibit]:
        """For each target, its actuals with the forecasts of the benchmark and its best rival."""
        view = self.view
        for target, leaders in self._leaders_by_target():
            rows = _some_races(self.featured.only(leaders.head(1)).forecasts, _MOST_STRIPS)
            if view.target(target).event:
                figure = forecast_figures.against_events(rows, view.units(target), self.palette)
                caption = f"The probability of {target} by the benchmark and its best rival, against what happened."
                yield Exhibit(f"forecasts-{target}", f"{caption} Each is drawn at the end of its horizon.", figure)
                continue
            figure = forecast_figures.against_actuals(rows, view.units(target), self.palette, view.recessions)
            caption = f"{target}, with the forecasts of the benchmark and its best rival, by the date forecast."
            yield Exhibit(f"forecasts-{target}", caption + self.peaks_note, figure)

    def nowcast_rmse(self) -> Iterator[Exhibit]:
        """For each target of a race with delays, the leaders' RMSE by the months left to publication."""
        view = self.view
        if not view.has_delays:
            return
        for target, leaders in self._leaders_by_target():
            scores = view.table[view.table["target"] == target]
            shown = pd.concat([scores[is_benchmark(scores, view.benchmark)], scores.merge(leaders)])
            rows = _with_months_left(view, shown).drop_duplicates()
            figure = forecast_figures.by_months_left(rows, view.units(target), self.palette)
            caption = f"{self._leaders_caption(target)} Data arrives from left to right."
            yield Exhibit(f"nowcast-rmse-{target}", caption, figure)

    def nowcast_paths(self) -> Iterator[Exhibit]:
        """For each target of a race with delays, the best rival's successive forecasts of each recent period."""
        view = self.view
        if not view.has_delays:
            return
        for target, leaders in self._leaders_by_target():
            rows = _with_months_left(view, self.featured.forecasts.merge(leaders.head(1)))
            outcomes = rows.groupby("date")["actual"].agg(["min", "max"]).dropna()
            if not np.allclose(outcomes["min"], outcomes["max"]):  # a mean over the horizon is another thing at each
                rows = rows[rows["horizon"] == rows["horizon"].min()]
            figure = forecast_figures.nowcast_paths(rows, view.units(target), self.palette)
            caption = (
                f"How the best challenger's forecast of each of the last periods of {target} moved as data arrived."
            )
            yield Exhibit(f"nowcast-paths-{target}", caption, figure)

    def effects(self) -> Iterator[Exhibit]:
        """For each contrast, its marginal effects."""
        table = self.view.marginal_effects.table
        if table.empty:
            return
        for contrast, rows in table.dropna(subset="se").groupby("contrast", sort=False):
            figure = comparison_figures.effects(_some_races(rows), self.palette)
            caption = f"{contrast}: the effect among otherwise equal contenders, with 95% HAC bands. Above zero helps."
            yield Exhibit(f"effect-{contrast}", caption, figure)

    def cumulative(self) -> Iterator[Exhibit]:
        """For each target, the leaders' running gains on the benchmark."""
        view = self.featured
        for target, leaders in self._leaders_by_target():
            sums = stability.cumulative(_some_races(view.only(leaders).forecasts), view.benchmark)
            if sums.empty:
                continue
            figure = comparison_figures.cumulative_gains(sums, self.palette, view.recessions)
            caption = f"{self._leaders_caption(target)} Gains add up over time, as a share of its total error."
            yield Exhibit(f"cumulative-{target}", caption + self.peaks_note, figure)

    def fluctuation(self) -> Iterator[Exhibit]:
        """For each target, the leaders' fluctuation statistics."""
        view = self.featured
        windows = (
            f"The test is of {accuracy.LOSS_NAMES[view.loss]}. Windows hold {view.window_share:.0%} of the dates and "
            "end as shown. Below zero is better. A race with too few dates is not drawn."
        )
        for target, leaders in self._leaders_by_target():
            paths = stability.fluctuation_path(view.only(leaders).duels(), view.window_share)
            if paths.empty:
                continue
            figure = comparison_figures.fluctuation_paths(_some_races(paths), self.palette, view.recessions)
            yield Exhibit(f"fluctuation-{target}", f"{self._leaders_caption(target)} {windows}", figure)

    def episodes(self) -> Iterator[Exhibit]:
        """For US data, one figure of how each race's best rival did around the NBER peaks.

        A recession of which any period was excluded is not drawn, since what is left of it would mislead.
        """
        if not self.view.recessions or self.rivals.empty:
            return
        view = self.view.only(accuracy.winners(self.rivals, self.view.loss)[RACE + ENTRANT])
        table = stability.episodes(_some_races(view.forecasts), view.benchmark)
        if table.empty:
            return
        manifest = view.run.manifest
        excluded = [(period, period) for period in set().union(*manifest.excluded.values())]
        peaks = sorted(table["peak"].unique())
        left_out = [peak for peak in peaks if stability.recession_overlaps(peak, excluded, manifest.freq)]
        table = table[~table["peak"].isin(left_out)]
        if table.empty:
            return
        caption = (
            f"RMSE of each race's best challenger relative to {view.benchmark}, from 3 months before each NBER "
            f"peak to {stability.EPISODE_MONTHS} after. Blue is better."
        )
        if left_out:
            caption += f" Not drawn, because some or all of the recession was excluded: {listing(left_out)}."
        yield Exhibit("episodes", caption, comparison_figures.episodes(table))

    def calibration(self) -> Iterator[Exhibit]:
        """For each target, how often the actual fell below each of the leaders' quantiles."""
        for target, leaders in self._leaders_by_target():
            view = self.featured.only(leaders)
            table = calibration.reliability(view.quantiles(), view.taus)
            if table.empty:
                continue
            figure = forecast_figures.reliability(_some_races(table), self.palette)
            reading = "A line flatter than the diagonal means bands that were too narrow."
            yield Exhibit(f"calibration-{target}", f"{self._leaders_caption(target)} {reading}", figure)

    def _with_own_quantiles(self) -> pd.DataFrame:
        """The entrants that have quantiles of their own for each target, the most accurate first."""
        forecasts = self.view.forecasts
        columns = quantile_columns(forecasts)
        if not columns:
            return pd.DataFrame(columns=_TARGET_AND_ENTRANT)
        entrants = forecasts.dropna(subset=columns[0])[_TARGET_AND_ENTRANT].drop_duplicates()
        ranked = self.view.table.merge(entrants).sort_values("relative_rmse", kind="stable")
        return ranked[_TARGET_AND_ENTRANT].drop_duplicates()

    def quantiles(self) -> Iterator[Exhibit]:
        """For each target, the bands of the most accurate entrants that have their own, or else of the leader."""
        with_own = self._with_own_quantiles()
        for target, leaders in self._leaders_by_target():
            chosen = with_own[with_own["target"] == target].head(_MOST_OWN_BANDS)
            if chosen.empty:
                chosen = leaders.head(1)
            view = self.view.only(chosen)
            forecasts = with_quantiles(view.forecasts, view.quantiles(), view.taus).merge(chosen)
            lowest_quantile = column_of(100 * view.taus[0])
            for entrant, rows in entrants_in(forecasts.dropna(subset=lowest_quantile)):
                shown = _some_races(rows, _MOST_STRIPS)
                figure = forecast_figures.quantiles(shown, view.units(target), self.palette, view.recessions)
                caption = f"The tails of {target}, as {entrant} could have given them at each origin."
                yield Exhibit(f"quantiles-{target}-{entrant}", caption + self.peaks_note, figure)

    def groups(self) -> Iterator[Exhibit]:
        """One figure of the median R² in each group of targets."""
        summaries = accuracy.by_group(self.view.table, self.view.run.manifest.groups)
        caption = "Median out-of-sample R² over the targets of each group, whose number is in brackets."
        yield Exhibit("groups", caption, comparison_figures.group_medians(summaries, self.palette))

    def selections(self) -> Iterator[Exhibit]:
        """For each race with preselection, what it kept, by sector and by code."""
        selected = selections(self.view).sort_values("horizon", kind="stable")
        for (target, horizon, as_of, by), rows in selected.groupby([*RACE, "by"], sort=False):
            name = f"selected-{target}-{race_code(horizon, as_of)}-{by}"
            caption = f"The columns that preselection kept for {target} at {race_name(horizon, as_of)}, by {by}."
            yield Exhibit(name, caption, comparison_figures.selections(rows))

    def importance(self) -> Iterator[Exhibit]:
        """For each fit that `macroml importance` stored, what its trees split on."""
        stored = self.view.run.importance()
        if stored.empty:
            return
        by_group = shares.importance_shares(stored, "group")
        fits = by_group.groupby(["target", "model", "features", "origin", "as_of"], sort=False)
        for (target, model, features, origin, as_of), rows in fits:
            name = f"importance-{target}-{model}-{features}-{race_code(origin, as_of)}"
            caption = f"What {model} on {features} split on for {target}, at origin {origin}{as_of_clause(as_of)}."
            yield Exhibit(name, caption, comparison_figures.importance(rows))

    def rounds(self) -> Iterator[Exhibit]:
        """For published rounds, each one's path against the data."""
        run = self.view.run
        if isinstance(run, TrackRecord):
            targets = list(self.view.forecasts["target"].unique())
            yield Exhibit("rounds", track.CAPTION, track.track_figure(run, targets, fans={}))


class Kind(NamedTuple):
    """One kind of figure."""

    section: str  # of the report
    draw: Callable[[ReportFigures], Iterator[Exhibit]]


CALIBRATION = "Calibration"
KINDS = {
    "rounds": Kind("What was published", ReportFigures.rounds),
    "forecasts": Kind("Forecasts and actuals", ReportFigures.forecasts),
    "nowcast-rmse": Kind("As data arrived", ReportFigures.nowcast_rmse),
    "nowcast-paths": Kind("As data arrived", ReportFigures.nowcast_paths),
    "effects": Kind("Which ingredients mattered", ReportFigures.effects),
    "cumulative": Kind("When the gains came", ReportFigures.cumulative),
    "fluctuation": Kind("Whether they lasted", ReportFigures.fluctuation),
    "episodes": Kind("Recessions", ReportFigures.episodes),
    "calibration": Kind(CALIBRATION, ReportFigures.calibration),
    "quantiles": Kind(CALIBRATION, ReportFigures.quantiles),
    "groups": Kind("Groups of targets", ReportFigures.groups),
    "selections": Kind("What was selected", ReportFigures.selections),
    "importance": Kind("What the trees used", ReportFigures.importance),
}
_KINDS_FOR_MANY_TARGETS = ["groups", "selections", "importance"]
_KINDS_FOR_FEW_TARGETS = [name for name in KINDS if name != "groups"]


def exhibits(figures: ReportFigures) -> Iterator[tuple[str, Exhibit]]:
    """Each figure of the report, with the name of its section."""
    names = _KINDS_FOR_MANY_TARGETS if figures.has_many_targets else _KINDS_FOR_FEW_TARGETS
    for name in names:
        kind = KINDS[name]
        for exhibit in islice(kind.draw(figures), _MOST_OF_A_KIND):
            yield kind.section, exhibit


def one_figure(view: View, kind: str) -> Figure:
    """The first figure of one of the `KINDS`."""
    draw = KINDS[match("figure", kind, KINDS)].draw
    with styled():
        exhibit = next(draw(ReportFigures(view)), None)
    if exhibit is None:
        raise InputError(
            f"these results have nothing for the figure `{kind}`", "docs/python.md says what each one needs."
        )
    return exhibit.figure
