"""A run's forecasts, narrowed to what is being scored, with their quantiles, scores and caveats."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from macroml.arrays import Array
from macroml.data.as_of import for_output
from macroml.errors import InputError, listing, match
from macroml.evaluation import (
    accuracy,
    calibration,
    choosing,
    densities,
    effects,
    oddities,
    published,
    stability,
)
from macroml.evaluation.combinations import left_out_notes
from macroml.evaluation.periods import within
from macroml.evaluation.races import Duel, Losses, Race, absolute_errors, duels, is_benchmark, races, squared_errors
from macroml.features.target import Target
from macroml.notices import notice
from macroml.spec.filters import Filters, Label
from macroml.spec.lineup import Lineup
from macroml.spec.scoring import Scoring
from macroml.store.run import RACE, Run, point_forecasts
from macroml.store.track_record import TrackRecord

_NO_FILTERS = Filters()


class ScoredDates(NamedTuple):
    first: pd.Period
    last: pd.Period


@dataclass(frozen=True, eq=False)
class View:
    """The forecasts to score, and how to score them. `View.of` makes one from a run."""

    run: Run
    forecasts: pd.DataFrame  # in the units in which they are reported
    history: pd.DataFrame  # the same entrants at every horizon and date, and in the models' units, for the quantiles
    benchmark: Label
    scoring: Scoring
    window_share: float = stability.WINDOW_SHARE  # of the dates, in a window of the fluctuation test
    measure: str = "rmse"  # one of `accuracy.MEASURES`
    with_headline: bool = False
    unmade: tuple[str, ...] = ()  # the combinations that have no forecast at all
    estimate: str = effects.ROBUST  # of the marginal effects; one of `effects.ESTIMATES`

    @classmethod
    def of(
        cls,
        run: Run,
        filters: Filters = _NO_FILTERS,
        *,
        start: str | None = None,
        end: str | None = None,
        period: str | None = None,
        benchmark: str | None = None,
        scoring: Scoring | None = None,
        measure: str = "rmse",
        window_share: float | None = None,
        estimate: str = effects.ROBUST,
        headline: bool = False,
        combined: pd.DataFrame | None = None,
    ) -> "View":
        """The run's forecasts and their combinations that pass the filters and fall in the period.

        The benchmark and the `scoring` are the spec's unless they are given. A caller that has kept the table of
        `choosing.combined_forecasts` can pass it as `combined`, which saves making it again.
        """
        manifest = run.manifest
        if scoring is None:
            scoring = choosing.spec_scoring(manifest)
        lineup = manifest.lineup(scoring.combinations)
        choosing.refuse_unmade_headline(lineup, manifest.targets, [*filters.models, benchmark])
        always = [lineup.headline(target) for target in manifest.targets] if headline else []
        default = lineup.default_headline.label
        is_named = default in lineup.named_in(filters) or str(benchmark).casefold() == default.model.casefold()
        headline = headline or is_named
        if combined is None or headline:
            combined = choosing.combined_forecasts(run, scoring, headline)
        if window_share is None:
            window_share = stability.WINDOW_SHARE
        labels = lineup.everyone if headline else lineup.with_combinations
        base = choosing.named_benchmark(benchmark, labels, combined) if benchmark else manifest.benchmark

        history = choosing.entered_rows(combined, filters, manifest, labels, base, always)
        at_any_date = choosing.at_horizons(history, filters, manifest)
        forecasts = within(at_any_date, start, end, period, manifest.periods)
        if forecasts.empty and not at_any_date.empty:
            dates = at_any_date["date"]
            raise InputError(f"no forecast is in that period: they run from {dates.min()} to {dates.max()}.")
        reported = choosing.as_reported(forecasts, manifest)
        measure = choosing.measure_for(match("measure", measure, accuracy.MEASURES), reported, manifest)
        estimate = match("estimate of effects", estimate, effects.ESTIMATES)
        made = set(combined["model"].unique())
        unmade = tuple(pool.label.model for pool in lineup.pools if pool.label.model not in made)
        return cls(run, reported, history, base, scoring, window_share, measure, headline, unmade, estimate)

    def only(self, entrants: pd.DataFrame) -> "View":
        """The view of the rows that match a row of `entrants` in all its columns, and of the benchmark's."""
        rows = self.history[self.history["target"].isin(entrants["target"].unique())]
        wanted = pd.MultiIndex.from_frame(entrants)
        matches = pd.MultiIndex.from_frame(rows[entrants.columns]).isin(wanted)
        history = rows[matches | is_benchmark(rows, self.benchmark)]
        forecasts = self.forecasts[self.forecasts.index.isin(history.index)]
        return replace(self, forecasts=forecasts, history=history)

    # What the run is

    @property
    def seed(self) -> int:
        return self.run.manifest.seed

    @property
    def per_year(self) -> int:
        return self.run.manifest.per_year

    @property
    def has_delays(self) -> bool:
        return self.run.manifest.has_delays

    @property
    def recessions(self) -> bool:
        """Whether figures mark the US recessions: as the spec says, or else if the data is American."""
        if self.scoring.recessions is not None:
            return self.scoring.recessions
        return self.run.manifest.us_data

    def target(self, name: str) -> Target:
        """A target's settings. That of a user's file has none, and is shown as it is."""
        return self.run.manifest.target_settings.get(name, Target())

    def units(self, target: str) -> str:
        """The words for what a target's forecasts are measured in."""
        manifest = self.run.manifest
        if target not in manifest.target_settings:
            return "units of the table"
        return manifest.target_settings[target].units(self.per_year, manifest.horizons)

    @cached_property
    def lineup(self) -> Lineup:
        return self.run.manifest.lineup(self.scoring.combinations)

    @cached_property
    def span(self) -> ScoredDates:
        """The first and last dates that have an actual."""
        dates = self.forecasts["date"][self.forecasts["actual"].notna()]
        return ScoredDates(dates.min(), dates.max())

    @cached_property
    def _starts_by_race(self) -> dict[tuple, pd.Series]:
        by_race = self.run.ranges().set_index("origin").groupby(RACE, observed=True)
        return dict(iter(by_race["start"]))

    def _starts(self, target: str, horizon: int, as_of: int, origins: Array) -> Array:
        """The level that the forecasts from each origin start from, in the models' units, or 0 if they are no level."""
        if not self.target(target).adds_last_level:
            return np.zeros(len(origins))
        return self._starts_by_race[target, horizon, as_of].reindex(origins).to_numpy()

    def as_moves(self) -> pd.DataFrame:
        """The forecasts and actuals, with each level less the one that it starts from. The errors stay the same."""
        moves = self.forecasts.copy()
        for (name, horizon, as_of), rows in self.forecasts.groupby(RACE, observed=True):
            target = self.target(name)
            if target.adds_last_level:
                starts = target.reported(self._starts(name, horizon, as_of, rows["origin"].array.asi8))
                moves.loc[rows.index, ["forecast", "actual"]] = rows[["forecast", "actual"]].sub(starts, axis=0)
        return moves

    # Quantiles and scores

    @cached_property
    def taus(self) -> Array:
        """The levels of the quantiles that are scored, as shares."""
        return densities.quantile_levels(self.history)

    @property
    def band_rule(self) -> densities.BandRule:
        manifest = self.run.manifest
        headlines = choosing.headline_entrants(self.lineup, manifest.targets)
        targets = manifest.target_settings
        return densities.BandRule(self.scoring.intervals, manifest.excluded, headlines, self.run.ranges(), targets)

    def quantiles(self) -> Iterator[densities.RaceQuantiles]:
        """Each race, with its entrants' quantiles at the levels `taus`."""
        at_every_date = densities.quantiles_by_race(self.history, self.band_rule, self.taus)
        for race, quantiles in densities.among(at_every_date, self.forecasts.index):
            reported = self.target(race.target).reported
            race = replace(race, forecasts=reported(race.forecasts), actual=reported(race.actual))
            yield densities.RaceQuantiles(race, reported(quantiles))

    @property
    def loss(self) -> str:
        """The score table's column of the loss that ranks the entrants, and that the tests are of."""
        return accuracy.loss_of(self.measure)

    def _losses(self) -> Losses:
        if self.loss == "mae":
            return absolute_errors(self.forecasts)
        if self.loss in ("rmse", "brier"):
            return squared_errors(self.forecasts)
        return ((race, self._crps(race, quantiles)) for race, quantiles in self.quantiles())

    def _crps(self, race: Race, quantiles: Array) -> Array:
        """By date and entrant. That of an event's probability is its Brier score."""
        if self.target(race.target).event:
            return race.errors**2
        return calibration.crps(race.actual[:, None], quantiles, self.taus)

    def are_brier(self, table: pd.DataFrame) -> pd.Series:
        """Which rows of a table have a target that is scored by Brier's rule."""
        return table["target"].isin(self.run.manifest.events) | (self.measure == "brier")

    def duels(self) -> Iterator[Duel]:
        """Each entrant against the benchmark, under the loss of the measure."""
        return duels(self._losses(), self.benchmark)

    @cached_property
    def table(self) -> pd.DataFrame:
        """The score table, with a row for each entrant in each race."""
        are_crps = self.measure == "crps"
        table = accuracy.score_table(self._losses(), self.benchmark, self.scoring, self.seed, are_crps)
        return accuracy.with_brier_scores(table, self.are_brier(table))

    @cached_property
    def marginal_effects(self) -> effects.Effects:
        return effects.marginal_effects(self.forecasts, self.benchmark, self.scoring, self.estimate)

    def require_scores(self) -> None:
        """Raise `InputError` if there is nothing to score."""
        if not self.table.empty:
            return
        if self.measure == "crps" and self.forecasts["actual"].notna().any():
            raise InputError("the benchmark has too few errors yet to have quantiles", "Test a longer period.")
        first_step = "Publish the next round" if isinstance(self.run, TrackRecord) else "Run its spec"
        cause = f"{self.run.manifest.name} has no forecast with an actual to score yet"
        raise InputError(cause, f"{first_step}, or loosen the filters.")

    # Warnings

    def oddities(self, lopsided: bool = True) -> Iterator[str]:
        """Notes on absurd forecasts and, if `lopsided`, on the comparisons that one or two dates decide."""
        extremes = self.run.extremes()
        wild: list[oddities.WildForecast] = []
        decided: list[oddities.Lopsided] = []
        for race in races(self.forecasts):
            target = self.target(race.target)
            starts = self._starts(race.target, race.horizon, race.key["as_of"], race.origins)
            moves = target.in_models_units(race.actual) - starts
            widest = oddities.extremes_of(moves, extremes.get((race.target, race.horizon)))
            wild += oddities.wild_forecasts(race, target, starts, widest)
            if lopsided and not target.event:  # whose few occurrences are rightly what counts
                decided += oddities.lopsided_comparisons(race, self.benchmark)
        yield from oddities.wild_notes(wild)
        yield from oddities.lopsided_notes(decided, self.benchmark)

    def caveats(self) -> Iterator[str]:
        """Notes on whatever makes the scores less than they seem."""
        if kept := self.run.kept():
            yield kept
        if self.unmade:
            yield f"there is no row for {listing(self.unmade)}, since no date has a forecast from every member"
        yield from self.oddities()
        if self.with_headline:
            combiner = choosing.combiner_of(self.run, self.scoring)
            yield from left_out_notes(combiner.all_blends(self.run.forecasts(), [self.lineup.default_headline]))
        if self.run.lacks_release_dates:
            yield (
                "this real-time run does not record when each outcome was published, so its bands and weights may "
                "learn from errors too early; run its spec again, which recomputes no forecast"
            )
        if note := accuracy.too_few_dates(self.table):
            yield note
        yield from accuracy.confidence_set_caveats(self.table)

    # Tables for users

    def for_output(self, table: pd.DataFrame) -> pd.DataFrame:
        """A table drawn from this view, as users get it."""
        return for_output(table, self.has_delays)

    def scores(self) -> pd.DataFrame:
        """The score table as users get it, after a notice for each caveat."""
        for caveat in self.caveats():
            notice(caveat)
        return self.for_output(self.table)

    def export(self, quantiles: bool = False) -> pd.DataFrame:
        """The forecasts as users get them, and if asked the quantiles that could have been given with each."""
        rows = point_forecasts(self.forecasts)
        if quantiles:
            rows = densities.with_quantiles(rows, self.quantiles(), self.taus)
        return self.for_output(rows)

    def beside_published(self, path: Path) -> pd.DataFrame:
        """The relative RMSEs beside those in a file of published figures."""
        figures = published.read_published(path)
        self.require_scores()
        years = f"{self.span.first.year}-{self.span.last.year}"
        return published.beside(self.table, figures, self.benchmark, years)
