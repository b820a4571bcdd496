"""Joining the panels of several files into one, by date."""

from collections.abc import Collection, Mapping
from dataclasses import replace

import numpy as np

from macroml.arrays import Array
from macroml.data.future import SEE_SCENARIOS
from macroml.data.panel import Panel
from macroml.errors import InputError, listing


def _source_by_name(panels: Mapping[str, Panel]) -> dict[str, str]:
    """The file that has each series, by the series' name without case. A name that two files have is refused."""
    source_by_name: dict[str, str] = {}
    for source, panel in panels.items():
        clashes = [name for name in panel.names if name.casefold() in source_by_name]
        if clashes:
            earlier_source = source_by_name[clashes[0].casefold()]
            raise InputError(
                f"{earlier_source} and {source} both have {listing(clashes)}",
                "In data.join, give the second a `prefix` for its names, or `skip_columns`.",
                key="data.join",
            )
        for name in panel.names:
            source_by_name[name.casefold()] = source
    return source_by_name


def _side_by_side(panels: Collection[Panel], first: int, last: int) -> Array:
    """The panels' values with a row for each period from `first` to `last`. The added rows are missing."""
    values = np.full((last - first + 1, sum(len(panel.names) for panel in panels)), np.nan)
    column = 0
    for panel in panels:
        rows = slice(panel.first - first, panel.last - first + 1)
        values[rows, column : column + len(panel.names)] = panel.values
        column += len(panel.names)
    return values


def overlap(panel: Panel, other: Panel) -> bool:
    """Whether two panels of one frequency have a date in common."""
    return panel.first <= other.last and other.first <= panel.last


def joined(panels: Mapping[str, Panel]) -> Panel:
    """One panel with every series and every date of `panels`.

    They have one frequency and are keyed by the names of their files. The first is that of `data.source`.
    """
    source_by_name = _source_by_name(panels)
    main_source, *other_sources = panels
    main = panels[main_source]
    if not other_sources:
        return main

    names = list(main.names)
    codes = list(main.codes)
    steps = list(main.steps)
    notes = list(main.notes)
    left_out = dict(main.left_out)
    cuts = dict(main.cuts)
    days = dict(main.days)
    for source in other_sources:
        panel = panels[source]
        if not overlap(panel, main):
            cause = f"{source} has no date in common with data.source"
            cure = "Check its dates with `macroml data show`."
            if panel.first > main.last:
                cure += f" If it is an assumed path, {SEE_SCENARIOS}."
            raise InputError(cause, cure, key="data.join")
        names += panel.names
        codes += panel.codes
        steps += panel.steps
        cuts |= panel.cuts
        days |= panel.days
        notes += [f"{source}: {note}" for note in panel.notes]
        left_out |= panel.left_out

    first = min(panel.first for panel in panels.values())
    last = max(panel.last for panel in panels.values())
    return replace(
        main,
        values=_side_by_side(panels.values(), first, last),
        names=tuple(names),
        codes=tuple(codes),
        steps=tuple(steps),
        first=first,
        notes=tuple(notes),
        left_out={name: reason for name, reason in left_out.items() if name.casefold() not in source_by_name},
        cuts=cuts,
        days=days,
    )
