"""Data files as a spec would read them, before there is a spec: for `data show`, `init` and `macroml.read`.

A few sentences on a file's vintages: how many there are, how they are spaced, and which series come and go.
"""

import datetime
import re
from collections.abc import Collection, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
import pandas as pd
from pydantic import ValidationError

from macroml.arrays import Array
from macroml.data.future import FutureRows
from macroml.data.history import History
from macroml.data.panel import Panel
from macroml.data.ragged import FREQUENCY_OF, at_finest, last_months, on_months, period_label
from macroml.data.vintages import last_day_named, vintage_month
from macroml.errors import InputError, listing
from macroml.reading.download import FOLDERS
from macroml.reading.sources import NAMED_SOURCES
from macroml.reading.vintages.folders import holds_vintages
from macroml.releases.delays import declared_delays, shortest_delays
from macroml.releases.loading import Sources, known_by
from macroml.settings import first_fault
from macroml.spec.document import Document
from macroml.spec.overrides import apply_setting
from macroml.spec.schema import Spec
from macroml.spec.sections import AUTO, DEFAULT, Data, Joined

_GAPS_SHOWN = 2
_RAGGED_MONTHS = 6  # by which one published series may outrun another

File = TypeVar("File", Data, Joined)


def _data_setting(setting: str) -> str:
    """A `--set` with its key in full, since `data.` may be left out."""
    section = re.split(r"[.=]", setting)[0]
    if section in Spec.model_fields and section not in ("data", *Data.model_fields):
        cause = f"--set {setting}: here, --set only says how to read the data, and {section} is not about that"
        raise InputError(cause, f"Edit {section} in the spec that `macroml init` writes.")
    return "data." + setting.removeprefix("data.")


def _validated(document: Document) -> Data:
    try:
        return Data.model_validate(document.values["data"])
    except ValidationError as error:
        location, fault = first_fault(error)
        raise document.fault(("data", *location), fault) from None


def _recognised(file: File) -> File:
    """The keys of a file, with `vintages` for its `source` if it holds some, unless the user has set that key."""
    if "vintages" in file.model_fields_set or file.source in NAMED_SOURCES:
        return file
    if not holds_vintages(Path(file.source), file):
        return file
    return file.replace(vintages=file.source)


@dataclass(frozen=True, eq=False)
class Files:
    """One data file, or several that are joined. A file of vintages has the series of its newest."""

    section: Data
    day: datetime.date | None = None  # later vintages are left out
    known_ahead: tuple[str, ...] = ()  # these series are set apart

    @classmethod
    def of(
        cls, paths: Sequence[Any], settings: Sequence[str] = (), keys: Mapping[str, Any] = {}, as_sources: bool = False
    ) -> "Files":
        """`settings` and `keys` are those of a spec's `data` section, as `--set` and as keywords give them.

        Files of vintages are recognised, unless all are to be read `as_sources`. `vintage` then picks one of theirs.
        """
        first, *others = paths
        given = {"source": first}
        if others:
            given["join"] = others
        document = Document({"data": given | dict(keys)}, "--set" if settings else "the keywords")
        for setting in settings:
            apply_setting(document, _data_setting(setting))
        if as_sources:
            return cls(_validated(document))
        day = None
        if str(first) not in FOLDERS and document.values["data"].get("vintage"):
            day = last_day_named(document.values["data"].pop("vintage"))
        section = _recognised(_validated(document))
        if section.join:
            section = section.replace(join=tuple(map(_recognised, section.join)))
        return cls(section, day)

    @property
    def real_time(self) -> bool:
        """Whether any of the files has vintages."""
        return any(file.vintages for file in self.section.files)

    def _first_file(self, mixed: bool) -> History:
        alone = Sources.read(self.section.replace(join=()), mixed=mixed)
        return known_by(alone.first, self.day, alone.name)

    @cached_property
    def _with_vintages(self) -> Sources:
        section = self.section
        sources = Sources.read(section, mixed=True)
        first = known_by(sources.first, self.day, sources.name)
        asks_for_other_rows = section.frequency not in (None, first.latest.frequency) and not section.delays
        if asks_for_other_rows and len(set(on_months(first.latest).steps)) == 1:  # as in a file of stacked frequencies
            first = self._first_file(mixed=False)
        further = {name: known_by(history, self.day, name) for name, history in sources.further.items()}
        return replace(sources, first=first, further=further)

    @cached_property
    def _sources(self) -> Sources:
        """The files, with only the newest vintage of each."""
        sources = self._with_vintages
        further = {name: History((panel,)) for name, panel in sources.others.items()}
        return replace(sources, first=History((sources.first.latest,)), further=further)

    @property
    def histories(self) -> list[History]:
        """Each file by itself, with all its vintages."""
        return [self._with_vintages.first, *self._with_vintages.further.values()]

    @property
    def each(self) -> list[Panel]:
        """Each file by itself, with its series of every frequency."""
        return [history.latest for history in self.histories]

    @property
    def vintage_notes(self) -> list[str]:
        """Which vintage of each file the series are from."""
        notes = []
        for file, history in zip(self.section.files, self.histories, strict=True):
            if history.real_time:
                notes.append(f"this is vintage {history.vintages[-1]} of {file.path}")
            elif self.day and not self.real_time:
                notes.append(f"{file.path} has no vintages, so `vintage` does not apply")
        return notes

    @cached_property
    def _as_they_stand(self) -> Panel:
        return self._sources.joined(self.known_ahead).latest

    def running_ahead(self, targets: Collection[str]) -> dict[str, Array]:
        """By name, the values of each series that ends over half a year after these targets, and has no gap."""
        panel = self._as_they_stand
        ends = last_months(panel)
        last_of_targets = ends[np.isin(panel.names, list(targets))].max()
        found = {}
        for column in np.flatnonzero(ends > last_of_targets + _RAGGED_MONTHS):
            rows = np.flatnonzero(np.isfinite(panel.values[:, column]))
            if (np.diff(rows) == panel.steps[column]).all():
                found[panel.names[column]] = panel.values[rows, column]
        return found

    @cached_property
    def _future(self) -> FutureRows | None:
        if any(file.keep_projections for file in self.section.files) and not self.section.delays:
            return None
        return FutureRows.find(self._as_they_stand)

    @property
    def future_notes(self) -> list[str]:
        """A note on the rows that are dated in the future, if there are any."""
        return [self._future.note] if self._future else []

    def published(self, panel: Panel) -> Panel:
        """A panel of these files without the rows that are dated in the future."""
        return self._future.removed_from(panel) if self._future else panel

    @cached_property
    def monthly(self) -> Panel:
        """All that is published of the series, on one monthly grid."""
        return self.published(self._as_they_stand)

    @property
    def whole(self) -> Panel:
        """All the series as the files have them, with a row for each period of the finest."""
        return at_finest(self._as_they_stand) if self.section.join else self.each[0]

    @property
    def mixed(self) -> bool:
        """Whether the series have several frequencies."""
        return len(set(self.monthly.steps)) > 1

    @property
    def raced(self) -> Panel:
        """The series as a race has them. Without delays, one file's coarser series are left out."""
        section = self.section
        if section.join or section.delays:
            return self.whole
        return self._first_file(mixed=False).latest

    @cached_property
    def delays(self) -> dict[str, int]:
        """The months to publication as they are declared, or else as the vintages or the ragged edge show them."""
        given = self.section.delays or {DEFAULT: AUTO}
        if self.real_time:
            history = self._with_vintages.joined(self.known_ahead)
            if self._future:
                history = self._future.removed_from_all(history)
            with suppress(InputError):  # a file without vintages runs past them, so only the edge can tell
                return declared_delays(given, history)
        try:
            return declared_delays(given, History((self.monthly,)))
        except InputError as error:
            raise error.within("data.delays", key="data.delays") from None

    @cached_property
    def shortest_delays(self) -> dict[str, int]:
        """For each series whose delay the edge leaves in doubt, the shortest that it may be."""
        with_vintages = {name for history in self.histories if history.real_time for name in history.names}
        given = self.section.delays or {DEFAULT: AUTO}
        shortest = shortest_delays(given, History((self.monthly,)), self.delays)
        return {name: months for name, months in shortest.items() if name not in with_vintages}

    def _described(self, column: int) -> dict[str, object]:
        panel = self.monthly
        name = panel.names[column]
        step = panel.steps[column]
        seen = panel.first + np.flatnonzero(np.isfinite(panel.values[:, column]))
        gaps = np.setdiff1d(np.arange(seen[0], seen[-1], step), seen)
        return {
            "series": name,
            "frequency": FREQUENCY_OF[step],
            "code": str(panel.codes[column] or ""),
            "first": period_label(seen[0], step),
            "last": period_label(seen[-1], step),
            "gaps": listing((period_label(month, step) for month in gaps), _GAPS_SHOWN),
            "delay": self.delays[name],
            "last_value": panel.values[seen[-1] - panel.first, column],
        }

    def series(self) -> pd.DataFrame:
        """A row for each series, with its frequency, code, dates, gaps and delay."""
        return pd.DataFrame([self._described(column) for column in range(len(self.monthly.names))])


_SHOWN = 4
_SPACINGS = {0: "several in a month", 1: "one a month", 3: "one a quarter", 12: "one a year"}  # by months apart


def _spacing(vintages: tuple[str, ...]) -> list[str]:
    """The usual distance between vintages, and the longer gaps."""
    gaps = np.diff([vintage_month(name) for name in vintages])
    if not len(gaps):
        return []
    usual = int(np.quantile(gaps, 0.5, method="lower"))
    spacing = _SPACINGS.get(usual, f"one in {usual} months")
    sentences = [f"the usual spacing is {spacing}"]
    pairs = zip(pairwise(vintages), gaps, strict=True)
    longer = [f"{before} to {after}" for (before, after), gap in pairs if gap >= 2 * max(usual, 1)]
    if longer:
        sentences.append(f"there are longer gaps from {listing(longer, _SHOWN)}")
    return sentences


def _comings_and_goings(history: History) -> list[str]:
    first_vintage: dict[str, str] = {}
    last_vintage: dict[str, str] = {}
    for vintage, panel in zip(history.vintages, history.panels, strict=True):
        first_vintage = dict.fromkeys(panel.names, vintage) | first_vintage
        last_vintage |= dict.fromkeys(panel.names, vintage)
    late = [f"{name} ({vintage})" for name, vintage in first_vintage.items() if vintage != history.vintages[0]]
    ended = [f"{name} ({vintage})" for name, vintage in last_vintage.items() if vintage != history.vintages[-1]]
    sentences = []
    if late:
        sentences.append(f"series that first come in a later vintage: {listing(late, _SHOWN)}")
    if ended:
        sentences.append(f"series that the newest lacks, with their last vintage: {listing(ended, _SHOWN)}")
    return sentences


def summary(history: History) -> list[str]:
    """A heading, and then a sentence for each fact."""
    vintages = history.vintages
    first = history.panels[0]
    heading = f"{len(vintages)} vintages, {vintages[0]} to {vintages[-1]}"
    if len(vintages) == 1:
        heading = f"1 vintage, {vintages[0]}"
    reach = f"the first has {len(first.names)} series, {first.label(first.first)} to {first.label(first.last)}"
    return [heading, *_spacing(vintages), reach, *_comings_and_goings(history)]
