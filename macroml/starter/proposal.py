"""The spec that suits a user's files and question. It has only the keys that the defaults would not get right.

Each proposal is tried on the data as a study, so `init` and a bare spec follow the same rules.
"""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from macroml.arrays import Array, distinct_counts
from macroml.data.codes import ROWS_LOST
from macroml.data.events import is_event
from macroml.data.groups import matching
from macroml.data.panel import MONTHS_IN, Panel, label
from macroml.data.quoting import is_dummy, is_price
from macroml.data.ragged import FREQ_OF, FREQUENCY_OF, own_dates
from macroml.data.seasonality import is_seasonal
from macroml.errors import InputError
from macroml.releases.files import Files
from macroml.releases.loading import SharedFiles
from macroml.spec.experiment import load_experiments
from macroml.spec.sections import AUTO, DEFAULT
from macroml.study.preparation import prepare_study
from macroml.study.study import Study

Keys = dict[str, Any]

_WELL_KNOWN = (  # the usual names of output, of prices and of unemployment, each in order of preference
    ("GDPC1", "REALGDP", "GDP", "INDPRO", "IOP_PROD"),
    ("CPIAUCSL", "CPI_ALL", "CPI", "HICP"),
    ("UNRATE", "UNEMP_RATE", "UNEMP", "UNEMPLOYMENT"),
)
_MOST_TARGETS = 3
_MOST_CALENDAR_VALUES = 12  # a dummy, a tax rate or a count of working days has no more different ones
_NEARLY_COMPLETE = 0.85  # of the longest series' values
_LONGEST_DELAY = 6  # months, or one period if that is more; a series that is further behind has ended
_QUARTER = 3  # months
_ON_THE_QUARTER = {"transform": "log_diff", "scale": 100, "aggregate": "point", "percent": True}
_MOST_FITS = 1500  # of one model, over all targets, horizons and days, for the race to take seconds
_REFIT_SPACINGS = {"M": (1, 3, 6, 12), "Q": (1, 2, 4), "Y": (1,)}  # in periods; the widest is a year


@dataclass(frozen=True)
class Proposal:
    study: Study  # of the spec that has the keys below
    data: Keys  # those that the `data` section gains
    targets: dict[str, Keys]  # each is bare, unless it is a nowcast's
    horizons: list[int]
    as_of: list[int]  # none, unless the days of a nowcast are known
    refit_every: int


def _has_ended(files: Files, series: str) -> bool:
    panel = files.monthly
    step = panel.steps[panel.column(series)]
    return files.delays[series] > max(_LONGEST_DELAY, step)


def _well_known(names: list[str]) -> list[str]:
    """One series each of output, prices and unemployment, as far as their names tell."""
    by_capitals = {name.upper(): name for name in names}
    found = []
    for usual_names in _WELL_KNOWN:
        present = [by_capitals[usual] for usual in usual_names if usual in by_capitals]
        found += present[:1]
    return found


def _comes_and_goes(values: Array, per_year: int) -> bool:
    """Whether a series is an event that has begun several times, and not by the calendar."""
    return is_event(values) and int(np.sum(np.diff(values) > 0)) > 1 and not is_seasonal(values, per_year)


def _usual_targets(files: Files) -> list[str]:
    """Well-known series, or else the first of the longest. With several frequencies it is one, quarterly if any is."""
    steps = files.monthly.steps
    panel = own_dates(files.monthly, FREQ_OF[_QUARTER if _QUARTER in steps else min(steps)])
    series = dict(zip(panel.names, panel.values.T, strict=True))
    varying = [name for name in series if np.nanmin(series[name]) < np.nanmax(series[name])] or list(series)
    leading_event = [name for name in varying[:1] if _comes_and_goes(series[name], panel.per_year)]
    suitable = [name for name in varying if name in leading_event or not is_dummy(series[name])] or varying
    current = [name for name in suitable if not _has_ended(files, name)] or suitable

    counts = {name: np.isfinite(series[name]).sum() for name in current}
    longest = [name for name in current if counts[name] >= _NEARLY_COMPLETE * max(counts.values())]
    ranked = list(dict.fromkeys([*_well_known(current), *longest]))
    return ranked[: 1 if files.mixed else _MOST_TARGETS]


def _named_targets(files: Files, values: Sequence[str]) -> list[str]:
    """The names as the data spells them. One value may list several with commas, as a filter's may."""
    panel = files.monthly
    names = [name for value in values for name in ([value] if matching(value, panel.names) else value.split(","))]
    try:
        columns = list(dict.fromkeys(panel.column(name.strip()) for name in names))
    except InputError as error:
        raise error.within("--target") from None
    if len({panel.steps[column] for column in columns}) > 1:
        kinds = ", ".join(f"{panel.names[column]} is {FREQUENCY_OF[panel.steps[column]]}" for column in columns)
        raise InputError(f"a spec's targets have one frequency, but {kinds}", "Write a spec for each, with --out.")
    return [panel.names[column] for column in columns]


def _targets(files: Files, named: Sequence[str]) -> list[str]:
    return _named_targets(files, named) if named else _usual_targets(files)


def _takes_calendars(files: Files, target: str) -> bool:
    """Whether the target can have `known_ahead`, which an event cannot."""
    panel = files.monthly
    return not is_event(panel.values_of(target))


def _delays(files: Files, targets: list[str]) -> Keys | str | None:
    """The delays that a ragged edge shows. A target that has ended, or is in an older file, is not merely late."""
    has_old_target = any(_has_ended(files, target) for target in targets)
    if files.section.delays or (not files.mixed and (files.real_time or has_old_target)):
        return None
    if files.mixed and not files.real_time and not has_old_target:
        return AUTO  # one edge does not tell a quarter's delay, so it is read anew each month
    current = {name: months for name, months in files.delays.items() if not _has_ended(files, name)}
    ((commonest, _),) = Counter(current.values() or [_LONGEST_DELAY]).most_common(1)
    own = {name: months for name, months in current.items() if months != commonest}
    return {DEFAULT: commonest} | own if own or files.mixed else None


def _start(files: Files, panel: Panel, targets: list[str]) -> str | None:
    """The start of the oldest target, unless the first file starts then too."""
    values = panel.values[:, [panel.column(target) for target in targets]]
    first = panel.first + int(np.argmax(np.isfinite(values).any(axis=1)))
    first_file = files.each[0]
    first_of_file = first_file.first * MONTHS_IN[first_file.freq] // MONTHS_IN[panel.freq]
    if files.section.start or first == first_of_file:
        return None
    return label(first + ROWS_LOST, panel.freq)


def _horizon_to_end_of_next_year(panel: Panel, target: str) -> int:
    """The periods from the last observation to the end of the next calendar year, such as 21 months from March."""
    last = panel.first + int(np.flatnonzero(np.isfinite(panel.values_of(target)))[-1])
    left_this_year = panel.per_year - 1 - last % panel.per_year
    return left_this_year + panel.per_year


@dataclass(frozen=True)
class _Trials:
    """Tries specs on files that are read once."""

    data: Keys

    @cached_property
    def _files(self) -> SharedFiles:
        return SharedFiles()

    def study(self, targets: dict[str, Keys], horizons: Sequence[int | str]) -> Study:
        _, experiments = load_experiments({"data": self.data, "targets": targets, "horizons": list(horizons)})
        return prepare_study(experiments[""], live=True, read=self._files.read)

    def furthest(self, targets: dict[str, Keys], wanted: int, per_year: int) -> Study:
        """The study that reaches the `wanted` horizon if that can be well tested, and otherwise a year or less."""
        shorter = [per_year, per_year // 2, per_year // 4]
        origins_needed = {wanted: 2 * wanted} | {horizon: horizon for horizon in shorter if horizon > 1}
        for longest, needed in origins_needed.items():
            try:
                study = self.study(targets, range(1, longest + 1))
            except InputError:  # any fault but a short sample is met again below
                continue
            if len(study.cells[0].schedule.origins(longest)) >= needed:
                return study
        return self.study(targets, [1])


def _is_quoted_on_the_quarter(study: Study, panel: Panel, name: str) -> bool:
    """Whether a nowcast is of growth on the quarter before, as it is for GDP. Prices and seasonal series are not."""
    target = study.targets[name]
    growth = target.g(panel.values_of(name))
    return target.aggregate == "yoy" and not is_price(name) and not is_seasonal(growth, panel.per_year)


def _days(files: Files, study: Study) -> list[int]:
    """Each month of a nowcast's period, where the targets have one delay that is known for sure."""
    delays = {study.releases.delays.get(name) for name in study.targets}
    step = MONTHS_IN[study.freq]
    is_in_doubt = not files.real_time and any(name in files.shortest_delays for name in study.targets)
    is_read_anew = study.experiment.spec.data.delays == {DEFAULT: AUTO}
    if step <= min(files.monthly.steps) or len(delays) > 1 or is_in_doubt or is_read_anew:
        return []
    delay = delays.pop() or 0
    return list(range(delay, delay + step))


def _refit_every(study: Study, days: int) -> int:
    """The closest spacing of refits at which the backtest is quick."""
    origins = sum(len(study.schedule.origins(horizon)) for horizon in study.experiment.spec.horizons)
    forecasts = len(study.targets) * origins * days
    spacings = _REFIT_SPACINGS[study.freq]
    return next((spacing for spacing in spacings if forecasts / spacing <= _MOST_FITS), spacings[-1])


def with_calendars_apart(files: Files, named: Sequence[str] = ()) -> Files:
    """The files, in which a series is known ahead if it runs far past the others and has few values, as a dummy has."""
    panel = files.monthly
    has_many_values = distinct_counts(panel.values) > _MOST_CALENDAR_VALUES
    measured = _named_targets(files, named) if named else np.array(panel.names)[has_many_values].tolist()
    if not measured:
        return files
    running_ahead = files.running_ahead(measured)
    calendars = [name for name, values in running_ahead.items() if 1 < len(set(values)) <= _MOST_CALENDAR_VALUES]
    if not calendars:
        return files
    apart = replace(files, known_ahead=tuple(calendars))
    return apart if any(_takes_calendars(apart, name) for name in _targets(apart, named)) else files


def propose(files: Files, named: Sequence[str] = (), horizons: Sequence[str] = ()) -> Proposal:
    """The spec for the targets that are `named` and for these horizons. Either is chosen if it is empty."""
    names = _targets(files, named)
    monthly = files.monthly
    panel = own_dates(monthly, FREQ_OF[monthly.steps[monthly.column(names[0])]])
    added = {"delays": _delays(files, names), "start": _start(files, panel, names)}
    data = {key: value for key, value in added.items() if value}
    given = files.section.model_dump(mode="json", exclude_unset=True)
    trials = _Trials(given | data)

    shared: Keys = {"known_ahead": list(files.known_ahead)} if files.known_ahead else {}
    targets = {name: dict(shared) if _takes_calendars(files, name) else {} for name in names}
    if horizons:
        study = trials.study(targets, ",".join(horizons).split(","))
    else:
        wanted = max(_horizon_to_end_of_next_year(panel, name) for name in names)
        study = trials.furthest(targets, wanted, panel.per_year)
    chosen_horizons = sorted(study.experiment.spec.horizons)
    if panel.freq == "Q" and min(monthly.steps) < _QUARTER:
        targets |= {name: _ON_THE_QUARTER | shared for name in names if _is_quoted_on_the_quarter(study, panel, name)}
        study = trials.study(targets, chosen_horizons)
    as_of = _days(files, study)
    return Proposal(study, data, targets, chosen_horizons, as_of, _refit_every(study, max(len(as_of), 1)))
