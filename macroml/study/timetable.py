"""Publication delays: when each target is forecast, and the data as it stood on that day."""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace

import numpy as np

from macroml.arrays import Array
from macroml.data.dates import period
from macroml.data.history import History
from macroml.data.panel import FREQUENCIES, MONTHS_IN, Panel, label
from macroml.data.ragged import FREQ_OF, FREQUENCY_OF, last_months, own_dates, period_label, realigned
from macroml.errors import listing
from macroml.spec.experiment import Experiment
from macroml.spec.sections import AUTO, DEFAULT

_STALE_MONTHS = 6  # a series that is further behind has ended, and is not merely late


def edge_delays(releases: History) -> dict[str, int]:
    """Read off each series' end. Now is the file's last month, or the month of the vintage."""
    delays: dict[str, int] = {}
    for at, panel in enumerate(releases.panels):
        now = period(releases.vintages[at], "M") if releases.real_time else panel.last
        delays |= dict(zip(panel.names, np.maximum(now - last_months(panel), 0).tolist(), strict=True))
    return delays


def declared_delays(given: dict[str, int | str], releases: History) -> dict[str, int]:
    edge, panel = edge_delays(releases), releases.latest
    own = {
        name if name in edge else panel.names[panel.column(name)]: months
        for name, months in given.items()
        if name != DEFAULT
    }
    if DEFAULT not in given and (lacking := [name for name in edge if name not in own]):
        raise ValueError(f"there is no delay for {listing(lacking)}. Give each one, or add `default`.")
    chosen = {name: own.get(name, given.get(DEFAULT)) for name in edge}
    return {name: edge[name] if months == AUTO else int(months or 0) for name, months in chosen.items()}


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
        raise experiment.document.fault(("data", "frequency"), "no series has it, so none can be a target. Remove it.")
    return freq


@dataclass(frozen=True, eq=False)
class Timetable:
    releases: History  # on the monthly grid
    delays: dict[str, int]
    freq: str
    targets: tuple[str, ...]  # their series
    given: tuple[int, ...] | None  # the spec's `as_of`
    _made: dict[tuple[int, int], History] = field(default_factory=dict, init=False)

    @classmethod
    def of(cls, experiment: Experiment, releases: History) -> "Timetable":
        spec, panel = experiment.spec, releases.latest
        with experiment.at("data", "delays"):
            delays = declared_delays(spec.data.delays or {}, releases)
        named = {name: spec.target(name, given).series for name, given in (spec.targets or {}).items()}
        freq = _race_frequency(experiment, panel, named)
        targets = [panel.names[panel.column(each)] for each in named.values()] or own_dates(panel, freq).names
        table = cls(releases, delays, freq, tuple(targets), spec.as_of and tuple(sorted(spec.as_of)))
        for name in targets if spec.targets else ():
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

    def lacking(self, origin: int) -> str | None:
        months = {self.month(origin, as_of) for series in self.targets for as_of in self.as_of(series)}
        absent = sorted({label(month, "M") for month in months} - set(self.releases.vintages))
        return f"there is no vintage {absent[0]} for" if absent and self.releases.real_time else None

    def _realigned(self, release: Panel, as_of: int, last: int, delays: dict[str, int]) -> Panel:
        return realigned(release, np.array([delays[name] for name in release.names]), self.freq, as_of, last)

    def history(self, as_of: int, last: int) -> History:
        """What was known `as_of` months after the end of each period up to `last`."""
        if (as_of, last) not in self._made:
            releases, made = self.releases, []
            for name, release in zip(releases.vintages, releases.panels, strict=False):
                origin, rest = divmod(period(name, "M") - as_of + 1, self.step)
                made += (
                    [self._realigned(release, as_of, origin - 1, self.delays)]
                    if not rest and origin <= last + 1
                    else []
                )
            if not made or made[-1].last < last:
                made.append(self._realigned(releases.latest, as_of, last, self.delays))
            self._made[as_of, last] = History(tuple(made), releases.real_time)
        return self._made[as_of, last]

    def _behind(self, now: int | Array) -> Array:
        """For each series, the months by which its last value is older than its delay implies."""
        panel = self.releases.latest
        return now - last_months(panel) - np.array([self.delays[name] for name in panel.names])

    def now(self) -> int:
        """The month that fits the edge of the most series, and of those the nearest to the file's last."""
        panel = self.releases.latest
        if self.releases.real_time:
            return period(self.releases.vintages[-1], "M")
        months = np.arange(last_months(panel).max(), panel.last + max(self.delays.values()) + 12)
        behind = self._behind(months[:, None])
        fits = ((behind >= 0) & (behind < panel.steps)).sum(axis=1)
        return int(months[np.lexsort((np.abs(months - panel.last), -fits))[0]])

    def todays(self, series: str, origin: int) -> int:
        """Today's `as_of`, or the nearest that a backtest can have."""
        return int(
            np.clip(self.now() - self.month(origin, 0), self.delays[series], self.delays[series] + self.step - 1)
        )

    def today(self, origin: int, targets: Iterable[str]) -> tuple[History, list[str]]:
        """All that is published, with a series that is early or late given the delay that it shows today; and notes."""
        panel, now = self.releases.latest, self.now()
        behind, ends, steps = self._behind(now), last_months(panel), np.array(panel.steps)
        odd = (behind < 0) | (behind >= steps)
        moved = odd & ((behind < steps + _STALE_MONTHS) | np.isin(panel.names, list(targets)))
        delays = self.delays | {panel.names[at]: int(now - ends[at]) for at in np.flatnonzero(moved)}
        seen: dict[str, list[str]] = {}
        for at in np.argsort(-ends, kind="stable"):
            seen.setdefault(period_label(ends[at], steps[at]), []).append(panel.names[at])
        saw = "; ".join(f"{listing(names, 4)} to {date}" for date, names in list(seen.items())[:6])
        notes = [
            f"the data is as of {label(now, 'M')}, so as_of is {now - self.month(origin, 0)}. The forecast sees {saw}"
        ]
        if odd.any():
            which = listing(
                f"{panel.names[at]} is {'early' if behind[at] < 0 else 'late'}" for at in np.flatnonzero(odd)
            )
            notes.append(f"the file's edge disagrees with data.delays: {which}. The forecast uses what the file has")
        return History((self._realigned(panel, now - self.month(origin, 0), origin, delays),)), notes

    def with_releases(self, releases: History) -> "Timetable":
        return replace(self, releases=releases)
