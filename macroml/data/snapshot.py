"""All that was known on the day of one forecast."""

from dataclasses import dataclass

from macroml.data.panel import Panel


@dataclass(frozen=True, eq=False)
class Snapshot:
    """The data of one day. A model is handed nothing else, so it cannot look ahead."""

    panel: Panel  # already cut at the origin, and realigned if there are publication delays
    origin: int  # the panel's last period, from which horizons are counted
    as_of: int  # the months from the origin's end to the day
    vintage: str | None  # the name of the vintage that it comes from, in real time
    stamp: str  # a hash of the panel, which lets targets and models share the work that is done on it
