"""The one place that tells the kinds of contender apart, and makes a forecaster of each."""

import datetime
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import partial

import pandas as pd

from macroml.data.as_of import NO_DELAYS, as_of_clause
from macroml.errors import InputError
from macroml.features.target import Target
from macroml.forecasters.base import Forecaster
from macroml.forecasters.events import AutoForEvent, EventRegression, IteratedEvent
from macroml.forecasters.iterated import Iterated
from macroml.forecasters.question import Question
from macroml.forecasters.regression import Regression
from macroml.models.auto.event import AutoProbit
from macroml.models.base.method import Model
from macroml.models.base.paths import PathModel
from macroml.models.bottom_up import BottomUp
from macroml.models.outside import Outside
from macroml.outside.bases import on_race_bases
from macroml.outside.checks import check_overlap, unraced
from macroml.outside.forecaster import GIVEN_COLUMNS, OutsideForecasts
from macroml.outside.rival_days import (
    DayOf,
    belongs_to_origin,
    count_old,
    last_from_origin,
    last_made,
    made_in_time,
    race_days,
    states_race_horizons,
)
from macroml.outside.rival_files import read_outside
from macroml.releases.base import Releases, Today
from macroml.spec.experiment import Contender, Experiment
from macroml.spec.filters import Label
from macroml.study.bottom_up import BottomUps


def _refuse_impossible(label: Label, target: str, settings: Target, forecasts: pd.Series) -> None:
    """Refuses outside forecasts that have no log, where the race is run in logs, or that are no probabilities."""
    if settings.event and ((forecasts < 0) | (forecasts > 1)).any():
        cure = "Give probabilities from 0 to 1. For percentages, set its `scale: 0.01`."
        raise InputError(f"{label} has {target}, an event, at {forecasts.min():g} to {forecasts.max():g}", cure)
    if settings.percent and (forecasts <= -100).any():
        raise InputError(f"{label} has {target} fall by 100% or more", "Check its units and `scale`.")
    if settings.is_log_level and (forecasts <= 0).any():
        raise InputError(f"{label} has {target} at 0 or less", "Check that its forecasts are of the level.")


class Roster:
    """The forecasters of one experiment. Each file of outside forecasts is read once, for all its targets."""

    def __init__(
        self,
        experiment: Experiment,
        targets: list[str],
        releases: Releases,
        today: Mapping[str, Today],
        bottom_ups: BottomUps,
    ) -> None:
        self._bottom_ups = bottom_ups
        self._experiment = experiment
        self._releases = releases
        self._today = today  # by target, if live forecasts are wanted
        self._freq = releases.outturns.latest.freq
        self._timing_notes: list[str] = []
        self._files: dict[Label, dict[str, pd.DataFrame]] = {}  # by contender and target
        self._entered: dict[tuple[Label, str], tuple[Contender, pd.DataFrame]] = {}  # the last rows that each was given
        for contender in experiment.contenders:
            if isinstance(contender.model, Outside):
                with experiment.at("models", contender.entry):
                    self._files[contender.label] = read_outside(contender.model, targets, self._freq)

    def forecaster(self, contender: Contender, question: Question, target: str, as_of: int) -> Forecaster | None:
        """The contender as it enters one race. None if its file has no forecasts of that target."""
        model = contender.model
        if isinstance(model, AutoProbit):
            return AutoForEvent(question, model, contender.features)
        if isinstance(model, Model) and question.target.event:
            return EventRegression(question, model, contender.features)
        if isinstance(model, PathModel) and question.target.event:
            return IteratedEvent(question, model, contender.features)
        if isinstance(model, Model):
            return Regression(question, model, contender.features)
        if isinstance(model, PathModel):
            return Iterated(question, model, contender.features)
        if isinstance(model, BottomUp):
            make = partial(self.forecaster, target=target, as_of=as_of)
            return self._bottom_ups.forecaster(contender, question, target, make)
        if target not in self._files[contender.label]:
            return None
        assert isinstance(model, Outside)
        given = self._given(contender, model, target, as_of, question.target)
        return OutsideForecasts(question, model, contender.features, given)

    def _day_of(self, target: str, as_of: int) -> DayOf:
        """The days of one race. A live forecast has the day of its data, which need not be the backtest's."""
        today = self._today.get(target)

        def day_of(origin: int) -> datetime.date:
            if today and (origin, as_of) == (today.origin, today.as_of):
                return self._releases.day_of(origin, today.snapshot.as_of)
            return self._releases.day_of(origin, as_of)

        return day_of

    def _note_timing(self, whose: str, chosen: pd.DataFrame, day_of: DayOf) -> None:
        """Note a rival whose forecasts all come too late for a race, or are old by its day."""
        if chosen.empty:
            cure = "a later `as_of` would admit them" if self._releases.delays else "data.delays makes that day later"
            self._timing_notes.append(f"{whose} were all made after the race's day; {cure}")
        elif old := count_old(chosen, day_of, self._freq):
            self._timing_notes.append(f"{old} of {whose} are more than a period old on the race's day")

    def _unstated_horizons(self, whose: str, rows: pd.DataFrame, settings: Target) -> Iterator[str]:
        """A note on how forecasts with only a day and a date are read, where that differs from horizon to horizon."""
        has_long_horizons = max(self._experiment.spec.horizons) > 1
        if has_long_horizons and belongs_to_origin(settings) and not states_race_horizons(rows, self._freq):
            yield (
                f"`aggregate: {settings.aggregate}` is another figure at each horizon, so {whose} are taken to run "
                "from the origin at which each was made; if each is for its date alone, use `point` or `yoy`"
            )

    def _last_made(self, whose: str, rows: pd.DataFrame, day_of: DayOf, settings: Target) -> pd.DataFrame:
        """The forecasts that a race takes by their days, with a note on those that are for other horizons."""
        horizons = self._experiment.spec.horizons
        in_time = last_made(rows, horizons, day_of)
        chosen = last_from_origin(rows, horizons, day_of, self._freq) if belongs_to_origin(settings) else in_time
        if unfit := len(in_time) - len(chosen):
            self._timing_notes.append(
                f"{whose} have {unfit} gaps, where those in time were made for a longer horizon, and so are another "
                f"{settings.aggregate}; if each is for its date alone, set `aggregate: point`"
            )
        if len(chosen) or in_time.empty:
            self._note_timing(whose, chosen, day_of)
        return chosen

    def _in_time(self, label: Label, model: Outside, target: str, as_of: int, settings: Target) -> pd.DataFrame:
        """The rows of a file that one race may take."""
        rows = self._files[label][target]
        if "as_of" in rows and as_of != NO_DELAYS:
            rows = rows[rows["as_of"] == as_of]
        if rows.empty:
            return rows
        day_of = self._day_of(target, as_of)
        race_has_days = self._releases.delays or self._releases.outturns.real_time
        whose = f"{label}'s forecasts of {target}{as_of_clause(as_of, ' ')}"
        if "day" in rows and race_has_days:
            rows = made_in_time(rows.assign(made=rows["day"]), day_of)
            if rows.empty:
                self._note_timing(whose, rows, day_of)
        elif "made" in rows:
            if model.made is None:
                self._timing_notes += self._unstated_horizons(f"{label}'s forecasts of {target}", rows, settings)
                rows = self._last_made(whose, rows, day_of, settings)
            else:
                rows = made_in_time(rows, day_of)
                self._note_timing(whose, rows, day_of)
        if model.resample and model.columns:
            return rows.groupby(["origin", "horizon"], as_index=False)[["forecast"]].agg(model.resample)
        return rows

    def _given(self, contender: Contender, model: Outside, target: str, as_of: int, settings: Target) -> pd.DataFrame:
        """The forecasts for one race, in the units that the models work in."""
        rows = self._in_time(contender.label, model, target, as_of, settings)
        if len(rows):
            with self._experiment.at("models", contender.entry):
                _refuse_impossible(contender.label, target, settings, rows["forecast"])
            rows = rows.assign(forecast=settings.in_models_units(rows["forecast"].to_numpy(float)))
            days = race_days(rows["origin"], self._day_of(target, as_of))
            rows = rows.assign(forecast=on_race_bases(rows, days.to_numpy(), self._releases.outturns, settings))
        rows = rows[GIVEN_COLUMNS].astype({"origin": int, "horizon": int}).sort_values(["horizon", "origin"])
        with self._experiment.at("models", contender.entry):
            if rows.duplicated(["origin", "horizon"]).any():
                raise InputError(f"{contender.label} repeats a forecast of {target}", "Keep one row for each.")
        if len(rows):
            self._entered[contender.label, target] = contender, rows
        return rows

    def unraced_notes(self, rounds: Mapping[str, Sequence[int]]) -> Iterator[str]:
        """Notes on the outside forecasts that enter no race, given each target's values of `as_of`."""
        for label, by_target in self._files.items():
            for target, rows in by_target.items():
                yield from unraced(str(label), target, rows, self._experiment.spec.horizons, rounds[target])

    def overlap_notes(self, get_actuals: Callable[[], pd.DataFrame]) -> Iterator[str]:
        """Refuses outside forecasts that miss the test period, and gives notes on those that look odd."""
        yield from dict.fromkeys(self._timing_notes)
        if not self._entered:
            return
        actuals = get_actuals()
        if actuals.empty:
            return
        for (label, target), (contender, rows) in self._entered.items():
            with self._experiment.at("models", contender.entry):
                yield from check_overlap(str(label), target, rows, actuals, self._freq)
