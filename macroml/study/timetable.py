"""Publication delays: when each target is forecast, and the data as it stood on that day."""

from dataclasses import dataclass, field, replace

import numpy as np

from macroml.data.dates import period
from macroml.data.history import History
from macroml.data.panel import FREQUENCIES, MONTHS_IN, Panel, label
from macroml.data.ragged import FREQ_OF, FREQUENCY_OF, last_months, own_dates, realigned
from macroml.errors import InputError, listing
from macroml.spec.experiment import Experiment
from macroml.spec.sections import AUTO, DEFAULT

_LATEST_PUBLICATION = 12  # months after its next period ends; a target that is further behind is in an older file


def edge_delays(releases: History) -> dict[str, int]:
    """The months from each series' last value to now, which is the file's last month or the month of the vintage."""
    delays: dict[str, int] = {}
    for at, panel in enumerate(releases.panels):
        now = period(releases.vintages[at], "M") if releases.real_time else panel.last
        delays |= dict(zip(panel.names, (now - last_months(panel)).tolist(), strict=True))
    return delays


def _refuse_unreadable_edge(automatic: list[str], edge: dict[str, int], releases: History) -> None:
    """A series that runs past the newest vintage was saved on a later day, as were those in the joined files."""
    beyond = [name for name, months in edge.items() if months < 0]
    suspects = {*beyond, *releases.joined} if set(beyond) & set(releases.joined) else set(beyond)
    if unknown := [name for name in automatic if name in suspects]:
        raise ValueError(
            f"{beyond[0]} runs past the newest vintage, {releases.vintages[-1]}, so `auto` cannot tell the delay of "
            f"{listing(unknown)}. Give each its months, as in {{default: auto, {unknown[0]}: 1}}."
        )


def _stated_delays(given: dict[str, int | str], releases: History) -> dict[str, int | str]:
    """What the spec says of each series: its months, or `auto`."""
    names = list(dict.fromkeys(name for panel in releases.panels for name in panel.names))
    latest = releases.latest
    own = {}
    for name, months in given.items():
        if name != DEFAULT:
            own[name if name in names else latest.names[latest.column(name)]] = months
    if DEFAULT not in given and (lacking := [name for name in names if name not in own]):
        raise ValueError(f"there is no delay for {listing(lacking)}. Give each one, or add `default`.")
    return {name: own[name] if name in own else given[DEFAULT] for name in names}


def declared_delays(given: dict[str, int | str], releases: History) -> dict[str, int]:
    """Each series' months to publication: as the spec gives them, or with `auto` as the ragged edge shows them."""
    stated = _stated_delays(given, releases)
    edge = edge_delays(releases)
    _refuse_unreadable_edge([name for name, months in stated.items() if months == AUTO], edge, releases)
    return {name: edge[name] if months == AUTO else int(months) for name, months in stated.items()}


def _race_frequency(experiment: Experiment, panel: Panel, series: dict[str, str]) -> str:
    spec, steps = experiment.spec, {}
    for name, each in series.items():
        with experiment.at("targets", name):
            steps[name] = panel.steps[panel.column(each)]
    freq = (
        FREQUENCIES[spec.data.frequency]
        if spec.data.frequency
        else FREQ_OF[next(iter(steps.values()), min(panel.steps))]
    )
    for name, step in steps.items():
        with experiment.at("targets", name):
            if step != MONTHS_IN[freq]:
                raise ValueError(
                    f"it is {FREQUENCY_OF[step]} and the race is {FREQUENCY_OF[MONTHS_IN[freq]]}. Give it a spec of "
                    "its own, or convert its file with `frequency` and `resample`."
                )
    if MONTHS_IN[freq] not in panel.steps:
        raise experiment.document.fault(
            ("data", "frequency"), InputError("no series has it, so none can be a target", "Remove it.")
        )
    return freq


@dataclass(frozen=True, eq=False)
class Timetable:
    releases: History  # on the monthly grid
    delays: dict[str, int]
    freq: str
    targets: tuple[str, ...]  # their series
    given: tuple[int, ...] | None  # the spec's `as_of`
    automatic: tuple[str, ...] = ()  # the series whose delays were read off the ragged edge
    _made: dict[tuple[int, int], History] = field(default_factory=dict, init=False)

    @classmethod
    def of(cls, experiment: Experiment, releases: History) -> "Timetable":
        spec, panel = experiment.spec, releases.latest
        with experiment.at("data", "delays"):
            delays = declared_delays(spec.data.delays or {}, releases)
        named = {name: spec.target(name, given).series for name, given in (spec.targets or {}).items()}
        freq = _race_frequency(experiment, panel, named)
        targets = [panel.names[panel.column(each)] for each in named.values()] or own_dates(panel, freq).names
        stated = _stated_delays(spec.data.delays or {}, releases)
        automatic = tuple(name for name, months in stated.items() if months == AUTO)
        table = cls(releases, delays, freq, tuple(targets), spec.as_of and tuple(sorted(spec.as_of)), automatic)
        if spec.targets:
            for name in targets:
                with experiment.at("data", "delays"):
                    table.check_same_day(name)
                with experiment.at("as_of"):
                    table.check(name)
        return table

    @property
    def step(self) -> int:
        return MONTHS_IN[self.freq]

    def as_of(self, series: str) -> tuple[int, ...]:
        return self.given or (self.delays[series],)

    def check(self, series: str) -> None:
        delay, allowed = self.delays[series], range(self.delays[series], self.delays[series] + self.step)
        for months in (months for months in self.as_of(series) if months not in allowed):
            state = "the origin's value is not published yet" if months < delay else "its next value is already known"
            raise ValueError(
                f"{series} has a delay of {delay}, so at {months} months {state}. Use {listing(allowed, 12)}."
            )

    def check_same_day(self, series: str) -> None:
        """Refuses to take the age of a target's file for its delay, which would show it years of later data."""
        delay = self.delays[series]
        if self.releases.joined and series in self.automatic and delay >= self.step + _LATEST_PUBLICATION:
            raise ValueError(
                f"{series} ends {delay} months before the other data does, so its file is older than theirs, and "
                f"`auto` would let its forecasts see that far ahead. Give the months, as in {{default: 1}}."
            )

    def notes(self) -> list[str]:
        """What `auto` assumed about the joined files."""
        guessed = [name for name in self.releases.joined if name in self.automatic]
        if not guessed:
            return []
        shown = listing(f"{name}: {self.delays[name]}" for name in dict.fromkeys([*self.targets, *guessed]))
        return [
            f"`auto` takes all the files as saved in one month, which gives the delays {shown}; if one was saved "
            "later, forecasts look ahead, so give data.delays in months"
        ]

    def first_readers(self, as_of: int) -> list[int]:
        """For each vintage, the first origin whose forecast is made in its month or later."""
        months = [period(name, "M") for name in self.releases.vintages]
        return [(month - as_of) // self.step for month in months]

    def month(self, origin: int, as_of: int) -> int:
        return (origin + 1) * self.step - 1 + as_of

    def outturns(self) -> History:
        """The series that can be targets, at their own dates, up to the last value of any target."""

        def cut(release: Panel) -> Panel:
            ends = [
                month for name, month in zip(release.names, last_months(release), strict=True) if name in self.targets
            ]
            return own_dates(release, self.freq).through(max(ends, default=release.last) // self.step)

        return self.releases.map(cut)

    def has_vintage(self, origin: int, as_of: int) -> bool:
        return not self.releases.real_time or label(self.month(origin, as_of), "M") in self.releases.vintages

    def lacking(self, origin: int) -> str | None:
        rounds = sorted({as_of for series in self.targets for as_of in self.as_of(series)})
        for as_of in rounds:
            if not self.has_vintage(origin, as_of):
                return f"there is no vintage {label(self.month(origin, as_of), 'M')} for"
        return None

    def realigned(self, release: Panel, as_of: int, last: int, delays: dict[str, int]) -> Panel:
        return realigned(release, np.array([delays[name] for name in release.names]), self.freq, as_of, last)

    def history(self, as_of: int, last: int) -> History:
        """What was known `as_of` months after the end of each period up to `last`."""
        if (as_of, last) not in self._made:
            releases, made = self.releases, []
            for name, release in zip(releases.vintages, releases.panels, strict=False):
                origin, rest = divmod(period(name, "M") - as_of + 1, self.step)
                made += (
                    [self.realigned(release, as_of, origin - 1, self.delays)] if not rest and origin <= last + 1 else []
                )
            if not made or made[-1].last < last:
                made.append(self.realigned(releases.latest, as_of, last, self.delays))
            self._made[as_of, last] = History(tuple(made), releases.real_time)
        return self._made[as_of, last]

    def with_releases(self, releases: History) -> "Timetable":
        return replace(self, releases=releases)
