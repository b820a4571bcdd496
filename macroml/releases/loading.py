"""Reading the files that a spec's `data` section names, and joining them by date.

Files that are read once for all the runs of `each`.
"""

import datetime
from collections.abc import Callable, Collection
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from macroml.data.history import History
from macroml.data.panel import NO_CODE, Panel
from macroml.data.vintages import vintage_day
from macroml.errors import InputError
from macroml.reading.keys import Layout
from macroml.reading.nber import NBER, nber_vintages
from macroml.reading.reader import read_file, read_list
from macroml.reading.series.frequency import WrongFrequency
from macroml.reading.sources import load_source
from macroml.reading.vintages.folders import read_vintages
from macroml.releases.by_day import joined_by_day
from macroml.releases.known_ahead import known_ahead_in, months_covered, set_apart, with_notes
from macroml.spec.experiment import Experiment
from macroml.spec.sections import Data, Joined

_CODES_OF_FRAME = (
    "the transformation codes are those of the file that the DataFrame was read from; data.codes overrides them"
)
_HOW_TO_LIST = (
    "A list for `known_ahead` has at most one row for a period, with its date, and under the series' name the new "
    "rate, or 1 for an event."
)

KnownAmong = Callable[[Collection[str]], set[str]]  # gives those of some names that are known ahead


def _read_frame(frame: pd.DataFrame, data: Data, mixed: bool) -> Panel:
    panel = read_file(frame, data, mixed)
    remembered = frame.attrs.get("codes", {})
    if not remembered:
        return panel
    codes = tuple(code or remembered.get(name, NO_CODE) for name, code in zip(panel.names, panel.codes, strict=True))
    return replace(panel, codes=codes, notes=(*panel.notes, _CODES_OF_FRAME))


def _read_source(data: Data, frame: pd.DataFrame | None, mixed: bool) -> History:
    if data.vintages:
        return History.of_vintages(read_vintages(Path(data.vintages), data, mixed))
    if frame is not None:
        return History((_read_frame(frame, data, mixed),))
    return History((load_source(data.source, data.vintage, data, mixed),))


def _read_entry(entry: Joined, layout: Layout, mixed: bool) -> History:
    if entry.vintages:
        return History.of_vintages(read_vintages(Path(entry.vintages), layout, mixed))
    return History((load_source(entry.source, entry.vintage, layout, mixed),))


def _read_joined(entry: Joined, data: Data, source: Panel, mixed: bool) -> History:
    """One item of data.join. Unless frequencies may be `mixed`, it is brought to that of the first file."""
    if entry.path == NBER:
        return History.of_vintages(nber_vintages(source)).map(lambda panel: panel.with_prefix(entry.prefix))
    layout = entry.filled(resample=data.resample)
    if layout.resample or not mixed:
        layout = layout.filled(frequency=data.frequency or source.frequency)
    try:
        history = _read_entry(entry, layout, mixed)
    except WrongFrequency:
        raise InputError(
            f"{entry.path} is not {layout.frequency} like the race",
            "Give a finer file `resample` in data.join, set data.frequency and data.resample to make the race "
            "coarser, or set data.delays to use each as it is.",
        ) from None
    if not mixed and history.latest.freq != source.freq:
        raise InputError(
            f"{entry.path} is {history.latest.frequency} and data.source is {source.frequency}", "Set data.frequency."
        )
    return history.map(lambda panel: panel.with_prefix(entry.prefix))


def _read_further(entry: Joined, data: Data, source: Panel, mixed: bool, known_among: KnownAmong | None) -> History:
    """As `_read_joined`. A file without a row for each period may still list the dates of what is known ahead."""
    try:
        return _read_joined(entry, data, source, mixed)
    except InputError as error:
        if not known_among or not Path(entry.source).is_file():
            raise
        with suppress(InputError):
            listed = read_list(Path(entry.source), entry, source.freq).with_prefix(entry.prefix)
            if known := known_among(listed.names):
                return History((listed.only(np.flatnonzero(np.isin(listed.names, list(known)))),))
        raise error.with_advice(_HOW_TO_LIST) from None


def known_by(history: History, day: datetime.date | None, path: str) -> History:
    """A file's vintages up to this day."""
    if day is None or not history.real_time:
        return history
    known = [position for position, name in enumerate(history.vintages) if vintage_day(name) <= day]
    if not known:
        raise InputError(f"{path} has no vintage by {day}", f"Its first is {history.vintages[0]}.", key="data.vintage")
    return history.only(known)


@dataclass(frozen=True, eq=False)
class Sources:
    """The files of a `data` section, each read by itself."""

    name: str  # of the first file, or of the vintages
    first: History
    further: dict[str, History]  # those of data.join, by name
    mixed: bool  # whether each series keeps its own frequency

    @classmethod
    def read(
        cls, data: Data, frame: pd.DataFrame | None = None, mixed: bool = False, known_among: KnownAmong | None = None
    ) -> "Sources":
        """`frame` stands in for data.source."""
        first = _read_source(data, frame, mixed)
        further: dict[str, History] = {}
        for number, entry in enumerate(data.join, 2):
            is_repeated = entry.path == data.path or entry.path in further
            name = f"{entry.path} (file {number})" if is_repeated else entry.path
            further[name] = _read_further(entry, data, first.latest, mixed, known_among)
        return cls(data.path, first, further, mixed)

    def known_by(self, day: datetime.date) -> "Sources":
        """The files without their vintages after this day."""
        further = {name: known_by(history, day, name) for name, history in self.further.items()}
        return replace(self, first=known_by(self.first, day, self.name), further=further)

    @property
    def others(self) -> dict[str, Panel]:
        """The newest panel of each item of data.join."""
        return {name: history.latest for name, history in self.further.items()}

    @property
    def names(self) -> list[str]:
        return [name for history in (self.first, *self.further.values()) for name in history.names]

    def joined(self, known: Collection[str] = ()) -> History:
        """All the series in one panel for each release, but for those that are `known` ahead.

        If frequencies are mixed, it is on a monthly grid.
        """
        first = set_apart(self.first, known)
        if not first.latest.names:
            raise InputError(f"every series of {self.name} is under `known_ahead`", "Put that file in data.join.")
        months = months_covered(first)
        further = {name: set_apart(history, known, months) for name, history in self.further.items()}
        known_ahead = {name: series for file in (first, *further.values()) for name, series in file.known_ahead.items()}
        used_up = [history.latest for history in further.values() if not history.latest.names]
        first = with_notes(first, [note for panel in used_up for note in panel.notes])
        further = {name: history for name, history in further.items() if history.latest.names}
        history = replace(joined_by_day({self.name: first, **further}, self.mixed), known_ahead=known_ahead)
        if not further:
            return history
        names = tuple(name for other in further.values() for name in other.names)
        return replace(history, joined=names, source_months=months)


_KEYS_AFTER_READING: dict[str, object] = {"codes": {}, "groups": {}, "start": None, "end": None}  # may differ by run


Reader = Callable[[Experiment], History]  # gives all the series of an experiment's files


def _read_sources(experiment: Experiment, day: datetime.date | None = None) -> Sources:
    """Only a race with delays can use series of several frequencies."""
    data = experiment.spec.data
    has_known_ahead = any(given and given.known_ahead for given in (experiment.spec.targets or {}).values())
    known_among = partial(known_ahead_in, experiment) if has_known_ahead else None
    sources = Sources.read(data, experiment.frame, mixed=bool(data.delays), known_among=known_among)
    if day is None and data.vintages and data.vintage:
        day = vintage_day(data.vintage)
    return sources.known_by(day) if day else sources


def read_files(experiment: Experiment, day: datetime.date | None = None) -> History:
    """All the series of the experiment's files, without any vintage after `day`."""
    sources = _read_sources(experiment, day)
    return sources.joined(known_ahead_in(experiment, sources.names))


class SharedFiles:
    """Keeps the last reading for the next run of the same command, if that has the same files and layout."""

    def __init__(self) -> None:
        self._settings: Data | None = None
        self._sources: Sources | None = None
        self._files: History | None = None

    def read(self, experiment: Experiment) -> History:
        data = experiment.spec.data
        settings = data.replace(**_KEYS_AFTER_READING, delays=bool(data.delays))
        if self._sources is None or settings != self._settings:
            self._sources = _read_sources(experiment)
            self._settings = settings
            self._files = None
        known = known_ahead_in(experiment, self._sources.names)
        if self._files is None or known != set(self._files.known_ahead):
            self._files = self._sources.joined(known)
        return self._files
