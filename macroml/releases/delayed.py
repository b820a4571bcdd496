"""Data with publication delays: a forecast is made some months after its origin, and reads what is out by then.

The files are kept on a monthly grid. For each `as_of` they are realigned, so that every row holds what was known that
long after the row's own end (Altissimo, Cristadoro, Forni, Lippi and Veronese 2010).
"""

import datetime
from bisect import bisect_right
from collections.abc import Collection
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import Self

import numpy as np

from macroml.data.dates import period
from macroml.data.history import DeferredPanels, History, Recipe
from macroml.data.panel import FREQUENCIES, MONTHS_IN, Panel, label, last_day_of
from macroml.data.ragged import FREQ_OF, FREQUENCY_OF, last_months, own_dates, published_by, realigned
from macroml.data.vintages import vintage_day, vintage_month
from macroml.errors import InputError, listing
from macroml.notices import Routine
from macroml.releases.base import NO_LIMIT, Releases, Today, until_end
from macroml.releases.delays import Edge, automatic_series, declared_delays, shortest_delays, with_shown_delays
from macroml.spec.experiment import Experiment

_LATEST_PUBLICATION = 12  # months after its next period ends; a target that is further behind is in an older file
_ENOUGH_ORIGINS = 0.9  # for a backtest on today's day, as a share of those that the spec's nearest day has


def _target_series(experiment: Experiment, panel: Panel) -> dict[str, str]:
    """The series of each target that the spec names, as the data spells it."""
    spec = experiment.spec
    series = {}
    for name, given in (spec.targets or {}).items():
        with experiment.at("targets", name):
            series[name] = panel.names[panel.column(spec.target(name, given).series)]
    return series


def _race_frequency(experiment: Experiment, panel: Panel, series: dict[str, str]) -> str:
    """The spec's frequency, or else that of the first target. Every target must have it."""
    steps = {name: panel.steps[panel.column(each)] for name, each in series.items()}
    if experiment.spec.data.frequency:
        freq = FREQUENCIES[experiment.spec.data.frequency]
    else:
        freq = FREQ_OF[next(iter(steps.values()), min(panel.steps))]
    for name, step in steps.items():
        with experiment.at("targets", name):
            if step != MONTHS_IN[freq]:
                raise InputError(
                    f"it is {FREQUENCY_OF[step]} and the race is {FREQUENCY_OF[MONTHS_IN[freq]]}",
                    "Give it a spec of its own, or convert its file with `frequency` and `resample`.",
                )
    with experiment.at("data", "frequency"):
        if MONTHS_IN[freq] not in panel.steps:
            raise InputError("no series has it, so none can be a target", "Remove it.")
    return freq


def _first_to_reach(files: History, targets: Collection[str], month: int) -> int:
    """The position of the first vintage in which every target's file reaches this month, or else of the newest."""
    records = [record for record in files.records if not record.series.isdisjoint(targets)]
    for position, vintage in enumerate(files.vintages):
        reached = [record.last_month_on(vintage_day(vintage)) for record in records]
        if min(reached, default=vintage_month(vintage)) >= month:
            return position
    return len(files.panels) - 1


def _until_first_to_reach_end(experiment: Experiment, files: History, targets: Collection[str], freq: str) -> History:
    """The files without the vintages that came after the targets' figures for data.end."""
    end = experiment.spec.data.end
    if not end:
        return files
    end_month = (period(end, freq, end=True) + 1) * MONTHS_IN[freq] - 1
    return files.until_release(_first_to_reach(files, targets, end_month))


@dataclass(frozen=True, eq=False)
class DelayedReleases(Releases):
    experiment: Experiment
    files: History  # on the monthly grid
    months_to_publication: dict[str, int]
    automatic: tuple[str, ...]  # the series whose delays were read off the ragged edge
    freq: str  # of the race
    targets: tuple[str, ...]  # their series
    _realigned: dict[int, History] = field(default_factory=dict, init=False)  # by as_of

    @classmethod
    def of(cls, experiment: Experiment, files: History, live: bool) -> Self:
        """For a `live` forecast, they hold nothing that came out after the day which data.end sets."""
        named = _target_series(experiment, files.latest)
        freq = _race_frequency(experiment, files.latest, named)
        targets = tuple(named.values()) or own_dates(files.latest, freq).names
        stated = experiment.spec.data.delays or {}
        known = _until_first_to_reach_end(experiment, files, targets, freq)
        with experiment.at("data", "delays"):
            files = with_shown_delays(stated, files, known)
            delays = declared_delays(stated, files)
        releases = cls(experiment, files, delays, tuple(automatic_series(stated, files)), freq, targets)
        for series in named.values():
            with experiment.at("data", "delays"):
                releases._refuse_older_file(series)
            with experiment.at("as_of"):
                releases.check_target(series)
        end = experiment.spec.data.end
        if live and end:
            return replace(releases, files=releases._known_from(period(end, freq, end=True)))
        return releases

    def _known_from(self, origin: int) -> History:
        """The files as they stood on the last day on which the spec forecasts from this origin.

        If a target's file is late, they go on to the first vintage that reaches the origin.
        """
        files = self.files
        as_of = max(self.rounds(series)[-1] for series in self.targets)
        without_vintages = files.names
        if files.real_time:
            without_vintages = list(files.unrevised)
            first_to_reach = _first_to_reach(files, self.targets, self.month_of(origin, 0))
            files = files.until_release(max(self._vintage_on(origin, as_of), first_to_reach))
        delays = {name: self.delays[name] for name in without_vintages}
        newest = published_by(files.latest, self.month_of(origin, as_of), delays)
        return replace(files, panels=(*files.panels[:-1], newest)).through(newest.last)

    @property
    def step(self) -> int:
        """The months in a period of the race."""
        return MONTHS_IN[self.freq]

    def month_of(self, origin: int, as_of: int) -> int:
        """The month at whose end the forecast is made."""
        return (origin + 1) * self.step - 1 + as_of

    def _origin_on(self, month: int, as_of: int) -> int:
        """The last origin whose forecast is made in this month or earlier."""
        return (month - as_of + 1) // self.step - 1

    def day_of(self, origin: int, as_of: int) -> datetime.date:
        """The last day of the forecast's month, or the day of that month at which `partial` cuts the newest data."""
        month_end = self._month_end(origin, as_of)
        cuts = self.files.latest.cuts
        days = [cut.day for name, cut in cuts.items() if self.delays[name] + cut.months_early == 0]
        return month_end.replace(day=min(max(days, default=month_end.day), month_end.day))

    def _month_end(self, origin: int, as_of: int) -> datetime.date:
        return last_day_of(self.month_of(origin, as_of), "M")

    @property
    def delays(self) -> dict[str, int]:
        return self.months_to_publication

    @cached_property
    def _shortest_delays(self) -> dict[str, int]:
        return shortest_delays(self.experiment.spec.data.delays or {}, self.files, self.delays)

    @property
    def at_own_dates(self) -> History:
        return self.files

    def _up_to_last_target(self, release: Panel) -> Panel:
        is_target = np.isin(release.names, self.targets)
        last_month = last_months(release)[is_target].max() if is_target.any() else release.last
        return own_dates(release, self.freq).through(int(last_month) // self.step)

    @cached_property
    def _uncut_outturns(self) -> History:
        return self.files.map(self._up_to_last_target)

    @cached_property
    def outturns(self) -> History:
        return until_end(self.experiment, self._uncut_outturns)

    def with_codes(self, coded: History) -> Self:
        return replace(self, files=coded)

    @property
    def notes(self) -> list[str]:
        notes = super().notes
        guessed = [name for name in self.files.joined if name in self.automatic and not self.files.record_of(name)]
        if guessed:
            shown = listing(f"{name}: {self.delays[name]}" for name in dict.fromkeys([*self.targets, *guessed]))
            notes.append(
                f"`auto` takes all the files as saved in one month, which gives the delays {shown}; if one was saved "
                "later, forecasts look ahead, so give data.delays in months"
            )
        return notes

    def rounds(self, series: str) -> tuple[int, ...]:
        return tuple(sorted(self.experiment.spec.as_of or [self.delays[series]]))

    def _possible_rounds(self, series: str) -> range:
        """From the publication of the origin's value to just before that of the next."""
        return range(self.delays[series], self.delays[series] + self.step)

    def _advice_on_rounds(self) -> str:
        """The values of `as_of` that suit every target."""
        by_target = [set(self._possible_rounds(series)) for series in self.targets if series in self.delays]
        shared = sorted(set.intersection(*by_target))
        if shared:
            return f"Use {listing(shared, 12)}."
        return "No value suits all the targets. Remove as_of, and each is forecast when its newest value is published."

    def check_target(self, series: str) -> None:
        if series in self.files.latest.cuts:
            raise InputError(
                f"{series} is read with `partial`, which cuts its periods short, so it has no outcomes to forecast",
                "Add its file to data.join once more, with a `prefix`, and set `partial` only there.",
            )
        possible = self._possible_rounds(series)
        earliest = self.rounds(series)[0]
        if self._shortest_delays.get(series, NO_LIMIT) <= earliest < possible[0]:
            raise InputError(
                f"the file's edge shows only that the delay of {series} is {self._shortest_delays[series]} to "
                f"{possible[0]} months, so at {earliest} the origin's value may not be published yet",
                f"Give its delay from the release calendar, as in delays: {{default: auto, {series}: {earliest}}}.",
            )
        for as_of in self.rounds(series):
            if as_of not in possible:
                too_early = as_of < possible[0]
                state = "the origin's value is not published yet" if too_early else "its next value is already known"
                cause = f"{series} has a delay of {self.delays[series]}, so at {as_of} months {state}"
                raise InputError(cause, self._advice_on_rounds())

    def _refuse_older_file(self, series: str) -> None:
        """The age of a target's file must not pass for its delay, which would show it years of later data."""
        delay = self.delays[series]
        is_guessed = self.files.joined and series in self.automatic and not self.files.record_of(series)
        if is_guessed and delay >= self.step + _LATEST_PUBLICATION:
            raise InputError(
                f"{series} ends {delay} months before the other data does, so its file is older than theirs, and "
                "`auto` would let its forecasts see that far ahead",
                "Give the months, as in {default: 1}.",
            )

    def _has_data_on(self, origin: int, as_of: int) -> bool:
        """Whether some file has a current vintage on the forecast's day, and none has yet to begin or has ended."""
        day = self._month_end(origin, as_of)
        records = self.files.records
        if self.month_of(origin, as_of) > vintage_month(self.files.vintages[-1]):
            return False
        if day < vintage_day(self.files.vintages[0]):
            return False
        any_is_current = any(record.is_current_on(day) for record in records)
        return any_is_current and all(record.is_alive_on(day) for record in records)

    def has_vintage(self, series: str, origin: int, as_of: int) -> bool:
        if not self.files.real_time:
            return True
        if not self._has_data_on(origin, as_of):
            return False
        record = self.files.record_of(series)
        if record is None:
            return True
        return record.last_month_on(self._month_end(origin, as_of)) >= self.month_of(origin, 0)

    def first_origin_with_vintages(self) -> int:
        """The first that every target has on all its days, or failing that on any."""
        history = self.outturns
        races = [(series, as_of) for series in self.targets for as_of in self.rounds(series)]
        for enough in (all, any):
            for origin in range(history.panels[0].last, history.latest.last):
                if enough(self.has_vintage(series, origin, as_of) for series, as_of in races):
                    return origin
        return history.latest.last

    def first_readers(self, as_of: int) -> list[int]:
        if not self.files.real_time:
            return [-NO_LIMIT]
        return [self._origin_on(vintage_month(name) - 1, as_of) + 1 for name in self.files.vintages]

    def _recipe(self, release: Panel, as_of: int, last: int, delays: dict[str, int]) -> Recipe:
        """How to realign one release up to the period `last`."""
        months = np.array([delays[name] for name in release.names])
        return Recipe(partial(realigned, release, months, self.freq, as_of, last), last)

    def history(self, as_of: int) -> History:
        if as_of not in self._realigned:
            self._realigned[as_of] = self._realigned_history(as_of)
        return self._realigned[as_of]

    def _realigned_history(self, as_of: int) -> History:
        """The latest vintage on each forecast's day, realigned. The newest data serves what is left."""
        files = self.files
        last = self.outturns.latest.last
        newest = self._recipe(files.latest, as_of, last, self.delays)
        if not files.real_time:
            return History((newest.make(),), as_of=as_of, known_ahead=files.known_ahead)

        months = [vintage_month(name) for name in files.vintages]
        recipes = []
        names = []
        for origin in range(self._origin_on(months[0], as_of), last + 1):
            if self._has_data_on(origin, as_of):
                position = bisect_right(months, self.month_of(origin, as_of)) - 1
                recipes.append(self._recipe(files.panels[position], as_of, origin, self.delays))
                names.append(files.vintages[position])
        if not recipes or recipes[-1].last < last:
            recipes.append(newest)
            names.append(files.vintages[-1])
        return History(DeferredPanels(recipes), tuple(names), as_of, known_ahead=files.known_ahead)

    def latest(self, series: str, backtest_origins: Collection[int]) -> Today:
        edge = Edge(self.files, self.delays)
        origin = self.last_observed(series)
        if series in self.files.unrevised:  # its file was saved after the newest vintage
            origin = min(origin, self._origin_on(edge.now, self.delays[series]))
        months = edge.now - self.month_of(origin, 0)
        reached = [as_of for as_of in self.rounds(series) if as_of <= months]
        if reached and self._is_at_data_end(origin):
            return self._at_data_end(series, origin, max(reached))

        as_in_backtest = self.files.real_time and months in self._possible_rounds(series)
        if as_in_backtest:
            delays = self.delays
            history = self.history(months)
        else:
            delays = edge.shown_delays(series)
            panel = self._recipe(self.files.latest, months, origin, delays).make()
            history = History((panel,), self.files.vintages[-1:], months, known_ahead=self.files.known_ahead)

        seen = edge.what_is_seen(delays)
        as_of = self._nearest_backtest(series, months, backtest_origins)
        month = label(edge.now, "M")
        if as_of == months:
            notes: list[str] = [Routine(f"the data is of {month}, so as_of is {as_of}. The forecast sees {seen}")]
        else:
            notes = [
                f"the data is of {month}, a day that no backtest has, so as_of is {as_of}, the nearest that one has, "
                f"and the bands are that day's. The forecast sees {seen}"
            ]
        if edge.off_schedule:
            rule = "keeps to the delays, as the backtest does" if as_in_backtest else "uses what the file has"
            notes.append(f"the file's edge disagrees with data.delays: {edge.disagreement()}. The forecast {rule}")
        return Today(origin, as_of, history, notes=tuple(notes), month=edge.now)

    def _is_at_data_end(self, origin: int) -> bool:
        """Whether data.end, and not the edge of the files, is what makes this the origin."""
        end = self.experiment.spec.data.end
        if not end:
            return False
        cut_short = self.outturns.latest.last < self._uncut_outturns.latest.last
        return cut_short or origin == period(end, self.freq, end=True)

    def _vintage_on(self, origin: int, as_of: int) -> int:
        """The position of the latest vintage on a forecast's day, which is −1 before the first."""
        return bisect_right(self.files.vintages, self._month_end(origin, as_of), key=vintage_day) - 1

    def _nearest_vintage(self, series: str, origin: int, as_of: int) -> int:
        """The position of the latest vintage on a forecast's day, or of the first after it with the origin's value."""
        panels = self.files.panels
        for position in range(max(self._vintage_on(origin, as_of), 0), len(panels)):
            panel = panels[position]
            if last_months(panel)[panel.column(series)] >= self.month_of(origin, 0):
                return position
        return len(panels) - 1

    def _at_data_end(self, series: str, origin: int, as_of: int) -> Today:
        month = self.month_of(origin, as_of)
        day = label(month, "M")
        position = self._nearest_vintage(series, origin, as_of)
        is_on_time = position == self._vintage_on(origin, as_of) and self.has_vintage(series, origin, as_of)
        if is_on_time or not self.files.real_time:
            history = self.history(as_of)
            seen = f"it sees what was published by the end of {day}, even if that is dated after data.end"
        else:
            vintage = self.files.vintages[position]
            panel = self._recipe(self.files.panels[position], as_of, origin, self.delays).make()
            history = History((panel,), (vintage,), as_of, known_ahead=self.files.known_ahead)
            seen = f"the vintage of {day} is late or missing, so it reads vintage {vintage}, cut by the delays"
        note = (
            f"data.end makes {label(origin, self.freq)} the origin, so the forecast is as of {as_of}, the "
            f"spec's latest: {seen}"
        )
        return Today(origin, as_of, history, notes=(note,), month=month)

    def _nearest_backtest(self, series: str, months: int, origins: Collection[int]) -> int:
        """The `as_of` nearest to `months` that a backtest can have. In real time, that needs its vintages."""
        possible = self._possible_rounds(series)
        nearest = int(np.clip(months, possible[0], possible[-1]))
        in_spec = min(self.rounds(series), key=lambda as_of: abs(as_of - nearest))

        def with_vintage(as_of: int) -> int:
            return sum(self.has_vintage(series, origin, as_of) for origin in origins)

        return nearest if with_vintage(nearest) >= _ENOUGH_ORIGINS * with_vintage(in_spec) else in_spec
