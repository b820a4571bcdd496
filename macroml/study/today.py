"""The day of a live forecast: its origin, its `as_of`, and the data that it is made from."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from macroml.arrays import Array
from macroml.as_of import NO_DELAYS
from macroml.data.dates import period
from macroml.data.history import History
from macroml.data.panel import label
from macroml.data.ragged import last_months, period_label
from macroml.errors import listing
from macroml.spec.experiment import Experiment
from macroml.study.schedule import Schedule
from macroml.study.timetable import Timetable

_STALE_MONTHS = 6  # a series that is further behind has ended, and is not merely late
_MOST_DATES_SHOWN = 6


class Today(NamedTuple):
    """What a target is forecast from."""

    origin: int
    as_of: int  # of the backtest whose errors give the bands
    history: History
    why: str = ""  # a clause on the origin, where it is not the data's last row
    notes: tuple[str, ...] = ()


def _months_behind(timetable: Timetable, now: int | Array) -> Array:
    """For each series, the months by which its last value is older than its delay implies."""
    panel = timetable.releases.latest
    delays = np.array([timetable.delays[name] for name in panel.names])
    return now - last_months(panel) - delays


def _current_month(timetable: Timetable) -> int:
    """The newest vintage's month; or else the month that fits the most series' edges, nearest to the file's last."""
    releases = timetable.releases
    if releases.real_time:
        return period(releases.vintages[-1], "M")
    panel = releases.latest
    months = np.arange(last_months(panel).max(), panel.last + max(timetable.delays.values()) + 12)
    behind = _months_behind(timetable, months[:, None])
    fitting = ((behind >= 0) & (behind < panel.steps)).sum(axis=1)
    best_first = np.lexsort((np.abs(months - panel.last), -fitting))
    return int(months[best_first[0]])


def _off_schedule(timetable: Timetable, now: int) -> dict[str, int]:
    """The series whose edge disagrees with their delay, with the months that they are behind it. Early is negative."""
    releases = timetable.releases
    panel = releases.latest
    found = {}
    for name, step, behind in zip(panel.names, panel.steps, _months_behind(timetable, now).tolist(), strict=True):
        saved_later = releases.real_time and name in releases.joined  # its newer rows were not out on the day
        if behind >= step or (behind < 0 and not saved_later):
            found[name] = behind
    return found


def _delays_at_edge(timetable: Timetable, now: int, target: str) -> dict[str, int]:
    """The delays, with a series that is early or late given the one that it shows today."""
    panel = timetable.releases.latest
    delays = dict(timetable.delays)
    for name, behind in _off_schedule(timetable, now).items():
        has_ended = behind >= panel.steps[panel.names.index(name)] + _STALE_MONTHS
        if name == target or not has_ended:
            delays[name] += behind
    return delays


def _what_is_seen(timetable: Timetable, now: int, delays: dict[str, int]) -> str:
    """The last period of each series that a forecast reads under these delays, newest first."""
    panel = timetable.releases.latest
    steps = np.array(panel.steps)
    published = now - np.array([delays[name] for name in panel.names])
    ends = np.minimum(last_months(panel), (published + 1) // steps * steps - 1)
    by_date: dict[str, list[str]] = {}
    for at in np.argsort(-ends, kind="stable"):
        by_date.setdefault(period_label(ends[at], steps[at]), []).append(panel.names[at])
    clauses = [f"{listing(names, 4)} to {date}" for date, names in by_date.items()]
    return "; ".join(clauses[:_MOST_DATES_SHOWN])


@dataclass(frozen=True, eq=False)
class Calendar:
    """Works out the day of each target's live forecast."""

    experiment: Experiment
    history: History  # the series at their own dates, up to data.end
    last_in_files: int  # the last period before data.end cut them
    schedule: Schedule
    timetable: Timetable | None

    def today(self, series: str) -> Today:
        panel = self.history.latest
        values = panel.values[:, panel.column(series)]
        origin = panel.first + int(np.flatnonzero(np.isfinite(values))[-1])
        if self.timetable is None:
            return self._without_delays(origin)
        return self._with_delays(self.timetable, series, origin)

    def _without_delays(self, origin: int) -> Today:
        panel = self.history.latest
        if origin < panel.last:  # in real time, the vintage of that origin did not have the target's value yet
            why = f", the last value; the data's later rows, to {panel.label(panel.last)}, are not used"
            return Today(origin, NO_DELAYS, History((panel,)), why)
        if panel.last < self.last_in_files:  # data.end sets the day, and later vintages come after it
            return Today(origin, NO_DELAYS, self.history)
        return Today(origin, NO_DELAYS, self.history.ending_with(panel))

    def _with_delays(self, timetable: Timetable, series: str, origin: int) -> Today:
        now = _current_month(timetable)
        delay = timetable.delays[series]
        if timetable.releases.real_time and series in timetable.releases.joined:
            origin = min(origin, (now - delay + 1) // timetable.step - 1)
        months = now - timetable.month(origin, 0)
        reached = [as_of for as_of in timetable.as_of(series) if as_of <= months]
        if reached and self._is_at_data_end(origin):
            return self._at_data_end(timetable, origin, max(reached))

        nearest = int(np.clip(months, delay, delay + timetable.step - 1))
        as_in_backtest = timetable.releases.real_time and months == nearest
        if as_in_backtest:
            delays = timetable.delays
            history = timetable.history(months, self.history.latest.last)
        else:
            delays = _delays_at_edge(timetable, now, series)
            history = History((timetable.realigned(timetable.releases.latest, months, origin, delays),))

        seen = _what_is_seen(timetable, now, delays)
        notes = [f"the data is as of {label(now, 'M')}, so as_of is {months}. The forecast sees {seen}"]
        if odd := _off_schedule(timetable, now):
            which = listing(f"{name} is {'early' if behind < 0 else 'late'}" for name, behind in odd.items())
            rule = "keeps to the delays, as the backtest does" if as_in_backtest else "uses what the file has"
            notes.append(f"the file's edge disagrees with data.delays: {which}. The forecast {rule}")
        as_of = self._backtested(timetable, series, nearest)
        if as_of != months:
            notes.append(
                f"there is no backtest as of {months}, so the forecast is listed under {as_of}, with its bands"
            )
        return Today(origin, as_of, history, notes=tuple(notes))

    def _is_at_data_end(self, origin: int) -> bool:
        """Whether data.end, and not the edge of the files, is what makes this the origin."""
        end = self.experiment.spec.data.end
        if not end:
            return False
        panel = self.history.latest
        return origin == period(end, panel.freq, end=True) or panel.last < self.last_in_files

    def _at_data_end(self, timetable: Timetable, origin: int, as_of: int) -> Today:
        day = label(timetable.month(origin, as_of), "M")
        note = (
            f"data.end makes {self.history.latest.label(origin)} the origin, so the forecast is as of {as_of}, the "
            f"spec's latest: it sees what was published by the end of {day}, even if that is dated after data.end"
        )
        return Today(origin, as_of, timetable.history(as_of, self.history.latest.last), notes=(note,))

    def _backtested(self, timetable: Timetable, series: str, as_of: int) -> int:
        """`as_of` if a backtest can have it, which in real time needs its vintages; or else the spec's nearest."""
        origins = {origin for horizon in self.experiment.spec.horizons for origin in self.schedule.origins(horizon)}
        if all(timetable.has_vintage(origin, as_of) for origin in origins):
            return as_of
        return min(timetable.as_of(series), key=lambda months: abs(months - as_of))
