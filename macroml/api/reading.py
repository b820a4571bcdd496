"""Data files as a spec would read them."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from macroml.notices import notice
from macroml.spec.filters import listed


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

    Of a file or a folder of vintages, `vintage` gives the latest up to that day, month or quarter. Without it, you get
    the newest, but a matrix comes as it stands, with a column for each vintage.

    Examples:
        >>> panel = macroml.read("macrodata")
    """
    from macroml.reading.sources import HoldsVintages
    from macroml.releases.files import Files

    given = {"vintage": vintage, "sheet": sheet, "frequency": frequency, "resample": resample, **layout}
    keys = {key: value for key, value in given.items() if value is not None}
    try:
        files = Files.of(listed(source), keys=keys, as_sources=vintage is None)
        panel = files.whole
    except HoldsVintages:
        files = Files.of(listed(source), keys=keys)
        panel = files.whole
    for note in (*files.vintage_notes, *panel.notes):
        notice(note)
    frame = panel.frame()
    if any(panel.codes):
        frame.attrs["codes"] = {name: int(code) for name, code in zip(panel.names, panel.codes, strict=True) if code}
    return frame
