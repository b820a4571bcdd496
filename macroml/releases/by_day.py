"""Joining files that may each have vintages. On a day, a file is known as in its latest vintage up to that day."""

from collections.abc import Mapping
from dataclasses import replace

from macroml.data.history import History
from macroml.data.joining import joined, overlap
from macroml.data.panel import MONTHS_IN, Panel
from macroml.data.ragged import on_months
from macroml.data.vintages import VintageRecord, vintage_day
from macroml.errors import listing


def _shared_vintages(records: list[VintageRecord]) -> list[str]:
    """A name for each day on which some file has a vintage, from the first day on which all have had one."""
    first_day = max(vintage_day(record.vintages[0]) for record in records)
    name_by_day = {vintage_day(name): name for record in reversed(records) for name in record.vintages}
    return [name_by_day[day] for day in sorted(name_by_day) if day >= first_day]


def _revision_notes(files: Mapping[str, History]) -> list[str]:
    """A note on the files without vintages, in a race where others have them."""
    _, *further = files
    unrevised = [name for name, history in files.items() if not history.real_time]
    if not unrevised:
        return []
    if unrevised == further:
        return ["the files of data.join have no vintages, so their revisions are seen"]
    return [f"there are no vintages of {listing(unrevised)}, so revisions to those series are seen"]


def _have_common_dates(panels: Mapping[str, Panel]) -> bool:
    """Whether each of the further files has a date in common with the first."""
    first, *further = panels.values()
    return all(overlap(panel, first) for panel in further)


def _on_rows_of(later: Panel, panel: Panel) -> Panel:
    """The panel, with no memory of its own if the later one only adds rows. Hundreds of vintages are then a few."""
    rows = later.values[: len(panel.values)]
    is_same = rows.shape == panel.values.shape and rows.tobytes() == panel.values.tobytes()
    return replace(panel, values=rows) if is_same else panel


def joined_by_day(files: Mapping[str, History], mixed: bool) -> History:
    """All the series of these files, by name, in one panel for each day on which any of them has a vintage.

    A panel has one whole vintage of each file, so growth is never taken across two, whose base years may differ.
    """

    def on_grid(panel: Panel) -> Panel:
        return on_months(panel) if mixed else panel

    newest = {name: on_grid(history.latest) for name, history in files.items()}
    records = [VintageRecord.of(name, each.vintages, each.panels) for name, each in files.items() if each.real_time]
    if not records:
        return History((joined(newest),))

    def known_in(vintage: str) -> dict[str, Panel]:
        day = vintage_day(vintage)
        revised = {record.path: on_grid(files[record.path].panels[record.position_on(day)]) for record in records}
        return newest | revised

    notes = _revision_notes(files)
    vintages = _shared_vintages(records)
    usable = (position for position, vintage in enumerate(vintages) if _have_common_dates(known_in(vintage)))
    first_usable = next(usable, 0)  # if there is none, joining refuses the files
    vintages = vintages[first_usable:]
    if first_usable:
        notes.append(f"the vintages before {vintages[0]} end before another file starts, and are not used")

    newest_first: list[Panel] = []
    for vintage in reversed(vintages):
        day = vintage_day(vintage)
        panel = joined(known_in(vintage))
        if not mixed:  # with delays, those say how far a file without vintages is known
            last_month = max(record.last_month_on(day) for record in records)
            panel = panel.through(last_month // MONTHS_IN[panel.freq])
        if newest_first:
            panel = _on_rows_of(newest_first[-1], panel)
        newest_first.append(replace(panel, notes=(*panel.notes, *notes)))
    return History(tuple(reversed(newest_first)), tuple(vintages), records=tuple(records))
