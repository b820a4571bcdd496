"""Each series' months to publication: as the spec states them, or with `auto` as the ragged edge shows them."""

from macroml.data.dates import period
from macroml.data.history import History
from macroml.data.ragged import last_months
from macroml.errors import InputError, listing
from macroml.spec.sections import AUTO, DEFAULT

Stated = dict[str, int | str]  # by series, its months or `auto`


def _edge_delays(files: History) -> dict[str, int]:
    """The months from each series' last value to now, which is the file's last month or the month of the vintage."""
    delays: dict[str, int] = {}
    for at, panel in enumerate(files.panels):
        now = period(files.vintages[at], "M") if files.real_time else panel.last
        months = (now - last_months(panel)).tolist()
        delays.update(zip(panel.names, months, strict=True))
    return delays


def _for_each_series(given: Stated, files: History) -> Stated:
    names = files.names
    own = {}
    for name, months in given.items():
        if name in names:
            own[name] = months
        elif name != DEFAULT:
            own[files.latest.names[files.latest.column(name)]] = months
    lacking = [name for name in names if name not in own]
    if lacking and DEFAULT not in given:
        raise InputError(f"there is no delay for {listing(lacking)}", "Give each one, or add `default`.")
    return {name: own[name] if name in own else given[DEFAULT] for name in names}


def automatic_series(given: Stated, files: History) -> list[str]:
    """The series whose delays are to be read off the ragged edge."""
    return [name for name, months in _for_each_series(given, files).items() if months == AUTO]


def _refuse_unreadable_edge(automatic: list[str], edge: dict[str, int], files: History) -> None:
    """A series that runs past the newest vintage was saved on a later day, as were those in the joined files."""
    beyond = [name for name, months in edge.items() if months < 0]
    suspects = set(beyond)
    if suspects & set(files.joined):
        suspects.update(files.joined)
    if unknown := [name for name in automatic if name in suspects]:
        raise InputError(
            f"{beyond[0]} runs past the newest vintage, {files.vintages[-1]}, so `auto` cannot tell the delay of "
            f"{listing(unknown)}",
            f"Give each its months, as in {{default: auto, {unknown[0]}: 1}}.",
        )


def declared_delays(given: Stated, files: History) -> dict[str, int]:
    """The delay of every series in the files, which are on the monthly grid."""
    edge = _edge_delays(files)
    _refuse_unreadable_edge(automatic_series(given, files), edge, files)
    stated = _for_each_series(given, files)
    return {name: edge[name] if months == AUTO else int(months) for name, months in stated.items()}
