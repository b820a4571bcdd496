"""Data files as a spec would read them, before there is a spec: for `data show`, `init` and `macroml.read`."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from pydantic import ValidationError

from macroml.data.history import History
from macroml.data.panel import Panel
from macroml.data.ragged import FREQUENCY_OF, at_finest, on_months, period_label
from macroml.data.sources import load_source
from macroml.errors import InputError, listing
from macroml.releases.delays import declared_delays
from macroml.releases.loading import Sources
from macroml.settings import first_fault
from macroml.spec.document import Document
from macroml.spec.overrides import apply_setting
from macroml.spec.sections import AUTO, DEFAULT, Data

_GAPS_SHOWN = 2


@dataclass(frozen=True, eq=False)
class Files:
    """One data file, or several that are joined."""

    section: Data

    @classmethod
    def of(cls, paths: Sequence[Any], settings: Sequence[str] = (), keys: Mapping[str, Any] = {}) -> "Files":
        """`settings` and `keys` are those of a spec's `data` section, as `--set` and as keywords give them."""
        first, *others = paths
        section = {"source": first}
        if others:
            section["join"] = others
        document = Document({"data": section | dict(keys)}, "--set" if settings else "the keywords")
        for setting in settings:
            apply_setting(document, "data." + setting.removeprefix("data."))
        try:
            return cls(Data.model_validate(document.values["data"]))
        except ValidationError as error:
            location, fault = first_fault(error)
            raise document.fault(("data", *location), fault) from None

    @cached_property
    def _sources(self) -> Sources:
        section = self.section
        sources = Sources.read(section.replace(vintages=None), mixed=True)
        first = sources.first.latest
        asks_for_other_rows = section.frequency not in (None, first.frequency) and not section.delays
        if asks_for_other_rows and len(set(on_months(first).steps)) == 1:  # as in a file of stacked frequencies
            first = load_source(section.source, section.vintage, section)
        return replace(sources, first=History((first,)))

    @property
    def each(self) -> list[Panel]:
        """Each file by itself, with its series of every frequency."""
        return [self._sources.first.latest, *self._sources.others.values()]

    @cached_property
    def monthly(self) -> Panel:
        """All the series on one monthly grid."""
        return self._sources.joined().latest

    @property
    def whole(self) -> Panel:
        """All the series, with a row for each period of the finest."""
        return at_finest(self.monthly) if self.section.join else self.each[0]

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
        return load_source(section.source, section.vintage, section)

    @cached_property
    def delays(self) -> dict[str, int]:
        """The months to publication as they are declared, or else as the ragged edge shows them."""
        try:
            return declared_delays(self.section.delays or {DEFAULT: AUTO}, History((self.monthly,)))
        except InputError as error:
            raise error.within("data.delays", key="data.delays") from None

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
