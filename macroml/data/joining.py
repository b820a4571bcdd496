"""Several panels as one, by date."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from macroml.data.panel import Panel
from macroml.errors import InputError, listing


def joined(panels: Mapping[str, Panel]) -> Panel:
    """Panels of one frequency, by the names of their files. It has every date that any of them has."""
    (_, main), *others = panels.items()
    owners: dict[str, str] = {}
    for source, panel in panels.items():
        if clashes := [name for name in panel.names if name.casefold() in owners]:
            raise InputError(
                f"{owners[clashes[0].casefold()]} and {source} both have {listing(clashes)}. In data.join, give the "
                "second a `prefix` for its names, or `skip_columns`."
            )
        owners |= dict.fromkeys((name.casefold() for name in panel.names), source)
    if not others:
        return main
    first, last = min(panel.first for panel in panels.values()), max(panel.last for panel in panels.values())
    notes, left_out = list(main.notes), dict(main.left_out)
    for source, panel in others:
        if panel.first > main.last or panel.last < main.first:
            raise InputError(
                f"{source} has no date in common with data.source. Check its dates with `macroml data show`."
            )
        notes += [f"{source}: {note}" for note in panel.notes]
        left_out |= {name: why for name, why in panel.left_out.items() if name.casefold() not in owners}
    padded = [
        np.pad(p.values, ((p.first - first, last - p.last), (0, 0)), constant_values=np.nan) for p in panels.values()
    ]
    fields = {
        name: sum((getattr(panel, name) for panel in panels.values()), ()) for name in ("names", "codes", "steps")
    }
    return replace(main, values=np.hstack(padded), first=first, notes=tuple(notes), left_out=left_out, **fields)  # type: ignore[arg-type]
