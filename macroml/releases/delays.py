"""Each series' months to publication: as the spec states them, or with `auto` as the vintages or the edge show them.

The ragged edge of the newest data: which month it is, and which series are early or late.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from macroml.arrays import Array
from macroml.data.groups import matching
from macroml.data.history import History
from macroml.data.ragged import last_month_of_file, last_months, months_early, period_label
from macroml.data.vintages import vintage_month
from macroml.errors import InputError, listing
from macroml.spec.sections import AUTO, DEFAULT

Stated = dict[str, int | str]  # by series, its months or `auto`

_RECENT_RELEASES = 24  # of a series, whose median delay is its usual one


def _edge_delays(files: History) -> dict[str, int]:
    """The months from each series' last value to now, which is the file's last month or the month of the vintage."""
    delays: dict[str, int] = {}
    for at, panel in enumerate(files.panels):
        now = vintage_month(files.vintages[at]) if files.real_time else last_month_of_file(panel)
        months = now - last_months(panel) + months_early(panel)
        delays.update(zip(panel.names, months.tolist(), strict=True))
    return delays


def _usual_delays(files: History) -> dict[str, int]:
    """For each series that has vintages, the median of the months that its recent values took to come out."""
    reached: dict[str, int] = {}
    waits: dict[str, list[int]] = {}
    for vintage, panel in zip(files.vintages, files.panels, strict=True):
        ends = last_months(panel) - months_early(panel)
        for name, end in zip(panel.names, ends.tolist(), strict=True):
            if end > reached.get(name, end):
                waits.setdefault(name, []).append(max(vintage_month(vintage) - end, 0))
            reached[name] = max(end, reached.get(name, end))
    return {name: int(np.median(months[-_RECENT_RELEASES:])) for name, months in waits.items()}


def _shown_delays(files: History, known: History) -> dict[str, int]:
    """The delays that `auto` stands for. Of the vintages, only those that are `known` tell."""
    delays = _edge_delays(files)
    if files.real_time:
        delays |= {name: months for name, months in _edge_delays(known).items() if name not in files.unrevised}
        delays |= _usual_delays(known)
    return delays | dict(files.shown_delays)


def _for_each_series(given: Stated, files: History) -> Stated:
    names = files.names
    own: Stated = dict.fromkeys(files.sums, 0)  # and `declared_delays` makes each wait for its parts
    for name, months in given.items():
        if name in names:
            own[name] = months
        elif name != DEFAULT and not matching(name, files.set_aside):
            own[files.latest.names[files.latest.column(name)]] = months
    lacking = [name for name in names if name not in own]
    if lacking and DEFAULT not in given:
        raise InputError(f"there is no delay for {listing(lacking)}", "Give each one, or add `default`.")
    if given.get(DEFAULT) != AUTO:  # the period under way is what `partial` is for
        own = dict.fromkeys(files.latest.cuts, 0) | own
    return {name: own[name] if name in own else given[DEFAULT] for name in names}


def automatic_series(given: Stated, files: History) -> list[str]:
    """The series whose delays are to be read off the ragged edge."""
    return [name for name, months in _for_each_series(given, files).items() if months == AUTO]


def _refuse_unreadable_edge(automatic: list[str], edge: dict[str, int], files: History) -> None:
    """A series that runs past the newest vintage was saved on a later day, as were those in the joined files."""
    beyond = [name for name, months in edge.items() if months < 0]
    suspects = set(beyond)
    if suspects & set(files.unrevised):
        suspects.update(files.unrevised)
    if unknown := [name for name in automatic if name in suspects and name not in files.shown_delays]:
        raise InputError(
            f"{beyond[0]} runs past the newest vintage, {files.vintages[-1]}, so `auto` cannot tell the delay of "
            f"{listing(unknown)}",
            f"Give each its months, as in {{default: auto, {unknown[0]}: 1}}.",
        )


def with_shown_delays(given: Stated, files: History, known: History) -> History:
    """The files with the delays that `auto` stands for, which they keep when their later rows are cut off.

    `known` is the files without the vintages that may have no say.
    """
    automatic = automatic_series(given, files)
    if set(automatic) <= set(files.shown_delays):
        return files
    shown = _shown_delays(files, known)
    _refuse_unreadable_edge(automatic, shown, files)
    return replace(files, shown_delays={name: shown[name] for name in automatic})


def declared_delays(given: Stated, files: History) -> dict[str, int]:
    """The delay of every series in the files, which are on the monthly grid.

    It is counted from the end of a value's period, so it is negative for a quarter that `partial` gives before its end.
    """
    stated = _for_each_series(given, files)
    shown = with_shown_delays(given, files, known=files).shown_delays
    delays = {name: shown[name] if months == AUTO else int(months) for name, months in stated.items()}
    for name, cut in files.latest.cuts.items():
        delays[name] -= cut.months_early
    for name, series in files.sums.items():
        delays[name] = max(delays.get(each, 0) for each in (name, *series))
    return delays


def shortest_delays(given: Stated, files: History, delays: dict[str, int]) -> dict[str, int]:
    """For each series whose delay the edge leaves in doubt, the shortest that it may be. `delays` has the longest.

    A quarter that ended three months ago may have come out in any of them. Only the longest cannot look ahead.
    """
    panel = files.latest
    automatic = automatic_series(given, files)
    shortest = {}
    for name, step in zip(panel.names, panel.steps, strict=True):
        months = max(delays[name] - step + 1, 0)
        if name in automatic and name not in panel.cuts and not files.record_of(name) and months < delays[name]:
            shortest[name] = months
    return shortest


_STALE_MONTHS = 6  # a series that is further behind has ended, and is not merely late
_MOST_DATES_SHOWN = 6


@dataclass(frozen=True, eq=False)
class Edge:
    files: History  # on the monthly grid
    delays: dict[str, int]

    def _months_behind(self, now: int | Array) -> Array:
        """For each series, the months by which its last value is older than its delay implies."""
        panel = self.files.latest
        delays = np.array([self.delays[name] for name in panel.names])
        return now - last_months(panel) - delays

    @cached_property
    def now(self) -> int:
        """The newest vintage's month; or else the month that fits the most series, and is nearest the file's last."""
        if self.files.real_time:
            return vintage_month(self.files.vintages[-1])
        panel = self.files.latest
        newest_value = (last_months(panel) - months_early(panel)).max()
        months = np.arange(newest_value, panel.last + max(self.delays.values()) + 12)
        behind = self._months_behind(months[:, None])
        fitting = ((behind >= 0) & (behind < panel.steps)).sum(axis=1)
        best_first = np.lexsort((np.abs(months - last_month_of_file(panel)), -fitting))
        return int(months[best_first[0]])

    @cached_property
    def off_schedule(self) -> dict[str, int]:
        """The series whose edge disagrees with their delay, with the months that they are behind. Early is negative."""
        panel = self.files.latest
        found = {}
        for name, step, behind in zip(panel.names, panel.steps, self._months_behind(self.now).tolist(), strict=True):
            saved_later = name in self.files.unrevised  # its newer rows were not out on the day
            if behind >= step or (behind < 0 and not saved_later):
                found[name] = behind
        return found

    def shown_delays(self, target: str) -> dict[str, int]:
        """The delays, with a series that is early or late given the one that it shows today."""
        panel = self.files.latest
        delays = dict(self.delays)
        for name, behind in self.off_schedule.items():
            has_ended = behind >= panel.steps[panel.names.index(name)] + _STALE_MONTHS
            if name == target or not has_ended:
                delays[name] += behind
        return delays

    def what_is_seen(self, delays: dict[str, int]) -> str:
        """The last period of each series that a forecast reads under these delays, newest first."""
        panel = self.files.latest
        steps = np.array(panel.steps)
        published = self.now - np.array([delays[name] for name in panel.names])
        ends = np.minimum(last_months(panel), (published + 1) // steps * steps - 1)
        by_date: dict[str, list[str]] = {}
        for at in np.argsort(-ends, kind="stable"):
            by_date.setdefault(period_label(ends[at], steps[at]), []).append(panel.names[at])
        clauses = [f"{listing(names, 4)} to {date}" for date, names in by_date.items()]
        return "; ".join(clauses[:_MOST_DATES_SHOWN])

    def disagreement(self) -> str:
        """The series that are early or late, in words."""
        states = {name: "early" if behind < 0 else "late" for name, behind in self.off_schedule.items()}
        return listing(f"{name} is {state}" for name, state in states.items())
