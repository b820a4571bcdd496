"""How one manifest differs from another."""

from typing import Any


def changes(old: dict[str, Any], new: dict[str, Any]) -> list[str]:
    """What the user should know about how this run differs from the folder's last."""
    notes, before, now = [], old["data"]["stamps"], new["data"]["stamps"]
    revised = next((date for date in now if before.get(date, now[date]) != now[date]), None)
    if revised:
        notes.append(
            f"the data was revised from {revised} on, or its series or codes changed, so forecasts from there on are "
            "computed anew; the old ones stay in the folder"
        )
    elif added := [date for date in now if date not in before]:
        notes.append(
            f"the data now reaches {added[-1]} and its earlier rows are unchanged, so only new origins are computed"
        )
    if hidden := {cell["key"] for cell in old["cells"]} - {cell["key"] for cell in new["cells"]}:
        notes.append(
            f"{len(hidden)} cells of the folder's last spec are not in this one; they stay stored, "
            "and return with that spec"
        )
    return notes
