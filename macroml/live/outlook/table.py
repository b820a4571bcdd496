"""An outlook: the live forecasts with their bands, levels and probabilities, and the headline with its scores."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import pandas as pd

from macroml.errors import listing
from macroml.evaluation.accuracy import relative_rmse, rmse, winners
from macroml.evaluation.choosing import combiner_of, headline_entrants, published_entrants
from macroml.evaluation.densities import BandRule, rows_of
from macroml.evaluation.races import Entrant
from macroml.evaluation.view import View
from macroml.features.target import reported_table
from macroml.live.outlook.bands import band_columns, intervals, live_quantiles, probabilities
from macroml.live.outlook.calendar import Calendar
from macroml.live.outlook.fan import Fan, caveats, doubts
from macroml.live.outlook.levels import LevelPath, implied_levels, level_path
from macroml.live.overlay import Overlay, Stages
from macroml.live.record import LiveRecord, Observed, is_among, observed_of, on_todays_base, todays_ranges
from macroml.spec.filters import DIRECT, Filters, Label
from macroml.store.run import CONTENDER, ENTRANT, RACE

_MOST_MEMBERS_NAMED = 5


def leaders(table: pd.DataFrame) -> pd.DataFrame:
    """The backtest's best in each race, or the first contender where there is no backtest."""
    best_first = table.sort_values("best", ascending=False, kind="stable")
    return best_first.drop_duplicates(RACE).sort_index()


@dataclass(frozen=True, eq=False)
class Outlook:
    view: View  # of the backtest
    record: LiveRecord
    overlay: Overlay
    observed: Mapping[str, Observed]
    levels: list[int]  # of the bands, in percent
    asked: Filters  # the user's, which may name combinations

    @classmethod
    def of(cls, live: pd.DataFrame, view: View, overlay: Overlay, levels: list[int], asked: Filters) -> "Outlook":
        """From the models' live forecasts, the view of their backtest, and what is laid over the headline."""
        observed = observed_of(overlay.study)
        combiner = combiner_of(view.run, view.scoring)
        combiner = replace(combiner, ranges=on_todays_base(combiner.ranges, observed))
        record = LiveRecord.of(on_todays_base(view.history, observed), live, combiner, todays_ranges(live, observed))
        observed = {name: observed[name] for name in live["target"].unique()}
        return cls(view, record.with_overlay(overlay), overlay, observed, levels, asked)

    @cached_property
    def _rule(self) -> BandRule:
        """The backtest's, with today's anchors."""
        return replace(self.view.band_rule, ranges=self.record.combiner.ranges, stages=self.record.lineup.stages)

    @cached_property
    def _with_bands(self) -> pd.DataFrame:
        """Every live forecast with its bands, in the models' units."""
        live = self.record.live
        return live.join(intervals(self.record.table, live.index, self.levels, self._rule))

    @cached_property
    def everyone(self) -> pd.DataFrame:
        """Every live forecast as it is reported, under the columns of the CSV."""
        manifest = self.view.run.manifest
        table = self._with_bands
        table = table.join(implied_levels(table, self.record, self.observed, self.levels, self._rule))
        scores = self.view.table.merge(table[RACE + ENTRANT]) if len(self.view.table) else self.view.table
        table["best"] = is_among(table, winners(scores[self._is_asked_for(scores)]), RACE + ENTRANT)
        if any(past.target.thresholds for past in self.observed.values()):
            table = table.join(probabilities(self._quantiles, table["target"], self.observed))
        return reported_table(table, manifest.target_settings, ["forecast", *band_columns(self.levels)])

    @cached_property
    def _quantiles(self) -> pd.DataFrame:
        return live_quantiles(self.record.table, self.record.live.index, self._rule)

    @property
    def with_quantiles(self) -> pd.DataFrame:
        """`everyone`, with the columns q05 to q95."""
        table = self.everyone.join(self._quantiles)
        return reported_table(table, self.view.run.manifest.target_settings, list(self._quantiles))

    def _is_asked_for(self, table: pd.DataFrame) -> pd.Series:
        """Which rows pass the user's filters. The default headline does so only if it is named."""
        lineup = self.record.lineup
        labels = [*lineup.with_combinations, *lineup.stages]
        if lineup.default_headline.label in lineup.named_in(self.asked):
            labels = lineup.everyone
        kept = self.asked.keep_contenders(labels, self.view.benchmark)
        return pd.Series(pd.MultiIndex.from_frame(table[CONTENDER]).isin(kept), table.index)

    @cached_property
    def contenders(self) -> pd.DataFrame:
        """The forecasts of the contenders and combinations that were asked for."""
        return self.everyone[self._is_asked_for(self.everyone)].reset_index(drop=True)

    @cached_property
    def published(self) -> dict[str, Entrant]:
        """By target, the headline with any baseline and judgement."""
        return published_entrants(self.record.lineup, self.observed)

    def stages(self, target: str) -> dict[int, Stages]:
        """By horizon, the way from the models' headline to the published one, in the models' units."""
        live = self.record.live
        first_stage = self.record.lineup.stages[:1]
        rows = live[(live["target"] == target) & live["model"].isin([label.model for label in first_stage])]
        return {row.horizon: self.overlay.stages(target, row.horizon, row.forecast) for row in rows.itertuples()}

    @cached_property
    def headline(self) -> pd.DataFrame:
        """The headline's forecasts. A target has none if a member of its headline was not run, or failed."""
        return self.everyone[rows_of(self.everyone, self.published)].reset_index(drop=True)

    def _leading_rows(self, target: str) -> pd.DataFrame:
        """The headline's; or if it was filtered out, those of the first contender that is not the benchmark."""
        rows = self.headline[self.headline["target"] == target]
        named = self.record.lineup.named_in(self.asked)
        if len(rows) and (not named or self.published[target].label in named):
            return rows
        rows = self.contenders[self.contenders["target"] == target]
        entrants = [Entrant(*names) for names in rows[ENTRANT].drop_duplicates().itertuples(index=False)]
        rivals = [entrant for entrant in entrants if entrant.label != self.view.benchmark] or entrants
        return rows[rows_of(rows, {target: rivals[0]})] if rivals else rows

    def _in_words(self, target: str, entrant: Entrant) -> str:
        """A contender's name. The headline's also says what it is made of."""
        lineup = self.record.lineup
        if lineup.stages and entrant == self.published[target]:
            models = self._models_in_words(target, headline_entrants(lineup, [target])[target])
            return ", ".join([models, *self.overlay.in_words(target)])
        return str(entrant) if lineup.stages else self._models_in_words(target, entrant)

    def _models_in_words(self, target: str, entrant: Entrant) -> str:
        lineup = self.record.lineup
        if entrant.label == lineup.default_headline.label:
            members = [label for label in lineup.default_headline.members if lineup.enters(label, target)]
            names = listing(members, _MOST_MEMBERS_NAMED)
            return f"{entrant}: the mean of {names}" if len(members) > 1 else f"{entrant}: {names}"
        return f"Headline: {entrant}" if entrant.label == lineup.headline(target) else str(entrant)

    def _fan(self, target: str, rows: pd.DataFrame) -> Fan:
        contender = self._in_words(target, Entrant(*rows[ENTRANT].iloc[0]))
        return Fan.of(rows, self.observed[target], self.view.units(target), contender, self.levels)

    def fan_of(self, target: str, label: Label) -> Fan:
        """The fan of one contender or combination, under the strategy that it would have as the headline."""
        entrant = self.published[target]
        if label != entrant.label:
            entrant = Entrant(self.record.lineup.strategy(label), *label)
        return self._fan(target, self.everyone[rows_of(self.everyone, {target: entrant})])

    @cached_property
    def fans(self) -> dict[str, Fan]:
        """By target, the forecast that leads, with its scores in the backtest."""
        fans = {}
        for name in self.observed:
            rows = self._leading_rows(name)
            if len(rows):
                scores = backtest_scores(self, rows)
                fans[name] = replace(self._fan(name, rows), benchmark=str(self.view.benchmark), scores=scores)
        return fans

    @cached_property
    def headline_fans(self) -> dict[str, Fan]:
        """The fans of the targets that have a headline, so that no other forecast is drawn in its place."""
        with_headline = set(self.headline["target"])
        return {name: fan for name, fan in self.fans.items() if name in with_headline}

    def _combinations_without_forecast(self) -> list[str]:
        made = set(self.everyone["model"])
        return [pool.label.model for pool in self.record.lineup.pools if pool.label.model not in made]

    @cached_property
    def _level_paths(self) -> dict[str, LevelPath]:
        """By target, the headline's. An event has none."""
        live = self._with_bands[rows_of(self._with_bands, self.published)]
        paths = {}
        for name, own in live.groupby("target", sort=False):
            if not self.observed[name].target.event:
                paths[name] = level_path(own, self.record, self.observed[name], self.levels, self._rule)
        return paths

    def by_calendar(self, calendar: str) -> pd.DataFrame:
        """The headline of each target by calendar year or quarter."""
        rows: list[dict[str, object]] = []
        for name, path in self._level_paths.items():
            rows += Calendar(calendar, self.observed[name]).rows(name, path, self.levels)
        columns = ["target", "period", "measure", "forecast", *band_columns(self.levels), "known"]
        return pd.DataFrame(rows, columns=columns)

    def notes(self) -> Iterator[str]:
        yield from caveats(self.everyone, self.view, self.observed, self.levels)
        yield from self.record.left_out_today()
        for name in self.observed:
            yield from self.overlay.notes(name, self.stages(name))
        for name, fan in self.fans.items():
            yield from doubts(self._leading_rows(name), self.observed[name], fan.levels[-1])
        if self.asked.models or self.asked.features or self.asked.strategies:
            return
        if lacking := self._combinations_without_forecast():
            yield f"{listing(lacking)} cannot be made today, since a member has no forecast from this origin"
        without_headline = [name for name in self.observed if name not in self.headline_fans]
        if without_headline:
            yield f"{listing(without_headline)} has no headline, since a model in it has no forecast from this origin"


def _errors(outlook: Outlook, target: str, as_of: int, entrant: Entrant) -> pd.Series:
    """By horizon and date, in the units that are reported."""
    rows = outlook.record.of_entrant(target, as_of, entrant).set_index(["horizon", "date"])
    reported = outlook.observed[target].reported
    return pd.Series(reported(rows["actual"].to_numpy()) - reported(rows["forecast"].to_numpy()), rows.index)


def backtest_scores(outlook: Outlook, live: pd.DataFrame) -> dict[str, list]:
    """How the entrant of these live rows did, at those of their horizons that have any outcome.

    The columns are `horizon`, `n`, `rmse`, `relative_rmse`, and the `first` and the `last` date that is scored.
    """
    target, as_of, *names = live[["target", "as_of", *ENTRANT]].iloc[0]
    own = _errors(outlook, target, as_of, Entrant(*names))
    benchmark = _errors(outlook, target, as_of, Entrant(DIRECT, *outlook.view.benchmark))
    shared = pd.DataFrame({"own": own, "benchmark": benchmark}).dropna().reset_index()
    by_horizon = shared[shared["horizon"].isin(live["horizon"])].groupby("horizon")
    scores = by_horizon["date"].agg(n="size", first="min", last="max").astype({"first": str, "last": str})
    scores["rmse"] = by_horizon["own"].agg(rmse)
    scores["relative_rmse"] = [relative_rmse(rows["own"], rows["benchmark"]) for _, rows in by_horizon]
    return scores.reset_index().to_dict("list")
