"""Data files as a spec would read them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from pydantic import ValidationError

from macroml.api.inputs import listed
from macroml.data.panel import Panel
from macroml.data.ragged import FREQUENCY_OF, at_finest, on_months, period_label
from macroml.data.sources import load_source
from macroml.errors import InputError, listing
from macroml.notices import notice
from macroml.settings import first_fault

if TYPE_CHECKING:
    from macroml.spec.sections import Data


@dataclass(frozen=True, eq=False)
class Files:
    """One data file, or several that are joined."""

    section: "Data"

    @classmethod
    def of(cls, sources: Sequence[Any], settings: Sequence[str] = (), keys: Mapping[str, Any] = {}) -> "Files":
        """`settings` and `keys` are those of a spec's `data` section."""
        from macroml.spec.document import Document
        from macroml.spec.overrides import apply_setting
        from macroml.spec.sections import Data

        given = {"source": sources[0], **({"join": list(sources[1:])} if sources[1:] else {}), **keys}
        document = Document({"data": given}, "--set" if settings else "the keywords")
        for setting in settings:
            apply_setting(document, "data." + setting.removeprefix("data."))
        try:
            return cls(Data.model_validate(document.values["data"]))
        except ValidationError as error:
            location, fault = first_fault(error)
            raise document.fault(("data", *location), fault) from None

    @cached_property
    def each(self) -> list[Panel]:
        """Each file by itself, with its series of every frequency."""
        panels = []
        for file in self.section.files:
            panel = load_source(file.source, file.vintage, file, True)
            unheeded = file.frequency not in (None, panel.frequency) and not self.section.delays
            if unheeded and len(set(on_months(panel).steps)) == 1:  # so a race would take the rows at `frequency`
                panel = load_source(file.source, file.vintage, file)
            panels.append(panel)
        return panels

    @cached_property
    def monthly(self) -> Panel:
        """All the series on one monthly grid."""
        from macroml.study.loading import load_releases

        return load_releases(self.section, mixed=True).latest if self.section.join else on_months(self.each[0])

    @property
    def whole(self) -> Panel:
        """All the series, with a row for each period of the finest."""
        return at_finest(self.monthly) if self.section.join else self.each[0]

    @property
    def mixed(self) -> bool:
        return len(set(self.monthly.steps)) > 1

    @property
    def raced(self) -> Panel:
        """As a race has them. Without delays, one file's coarser series are left out."""
        section = self.section
        return self.whole if section.join or section.delays else load_source(section.source, section.vintage, section)

    @cached_property
    def delays(self) -> dict[str, int]:
        """As declared, or else as the ragged edge shows them."""
        from macroml.data.history import History
        from macroml.spec.sections import AUTO, DEFAULT
        from macroml.study.timetable import declared_delays

        try:
            return declared_delays(self.section.delays or {DEFAULT: AUTO}, History((self.monthly,)))
        except ValueError as error:
            raise InputError(f"data.delays: {error}") from None

    def series(self) -> pd.DataFrame:
        panel, rows = self.monthly, []
        for name, code, step, values in zip(panel.names, panel.codes, panel.steps, panel.values.T, strict=True):
            seen = panel.first + np.flatnonzero(np.isfinite(values))
            gaps = (period_label(month, step) for month in np.setdiff1d(np.arange(seen[0], seen[-1], step), seen))
            span = {"first": period_label(seen[0], step), "last": period_label(seen[-1], step)}
            rows.append(
                {"series": name, "frequency": FREQUENCY_OF[step], "code": str(code or ""), **span}
                | {"gaps": listing(gaps, 2), "delay": self.delays[name], "last_value": values[seen[-1] - panel.first]}
            )
        return pd.DataFrame(rows)


def read(
    source: str | Path | Sequence[str | Path],
    *,
    vintage: str | None = None,
    sheet: str | None = None,
    frequency: str | None = None,
    resample: str | None = None,
    **layout: Any,
) -> pd.DataFrame:
    """A data file, or several joined by date, as a DataFrame with a PeriodIndex and a column for each series.

    `source` may also be `fred-md`, `fred-qd` or `macrodata`. Further keywords are the `data` keys of a layout, such as
    `header_row`. The file's transformation codes go along in `attrs["codes"]`.

    >>> panel = macroml.read("macrodata")
    """
    given = {"vintage": vintage, "sheet": sheet, "frequency": frequency, "resample": resample, **layout}
    panel = Files.of(listed(source), keys={key: value for key, value in given.items() if value is not None}).whole
    for note in panel.notes:
        notice(note)
    frame = panel.frame()
    if any(panel.codes):
        frame.attrs["codes"] = {name: int(code) for name, code in zip(panel.names, panel.codes, strict=True) if code}
    return frame
