"""From an experiment to a study: the data is loaded, and every check that needs it is done."""

from collections.abc import Iterator
from dataclasses import replace
from functools import cache, partial

import pandas as pd

from macroml.as_of import NO_DELAYS
from macroml.data.history import History
from macroml.data.panel import MONTHS_IN
from macroml.errors import InputError
from macroml.features.target import Target, YearOnYear
from macroml.models.outside import Outside
from macroml.spec.experiment import Contender, Experiment
from macroml.spec.strategies import DIRECT, STRATEGIES
from macroml.study.cell import Cell
from macroml.study.checks import check_detrending, check_logs, data_notes, earliest_origins
from macroml.study.dating import make_schedule
from macroml.study.loading import load_releases, until_end, with_codes, within_source
from macroml.study.outside import read_outside
from macroml.study.outside_checks import check_overlap, unraced
from macroml.study.predictors import Catalogue
from macroml.study.schedule import Schedule
from macroml.study.study import Study
from macroml.study.timetable import Timetable
from macroml.study.today import Calendar

_CODE_MARGIN_MONTHS = 24  # codes are proposed this long before the test period, so usual horizons do not move them

Schedules = list[tuple[Contender, Schedule]]


def _resolved(target: Target, history: History) -> Target:
    for release in history.panels:
        column = release.column(target.series)
    target = target.replace(
        series=history.latest.names[column], transform=target.transform or history.latest.codes[column]
    )
    return YearOnYear(**target.model_dump(), periods=history.latest.per_year) if target.aggregate == "yoy" else target


def _scheduled(study: Study, target: Target, contenders: list[Contender]) -> Schedules:
    """Each contender with its schedule, whose first fit and tuning wait until it has enough training rows."""
    horizons = study.experiment.spec.horizons

    @cache
    def schedule(lags: int, tunes: bool) -> Schedule:
        earliest = earliest_origins(study.history, study.schedule, target, horizons, lags, tunes)
        return replace(study.schedule, earliest=earliest)

    return [
        (each, study.schedule if isinstance(each.model, Outside) else schedule(each.features.reach, each.model.tunes))
        for each in contenders
    ]


def _entered(study: Study, catalogue: Catalogue) -> Iterator[tuple[str, Target, Schedules]]:
    """Each target, with its contenders. Under `targets: all`, a series that cannot be one is left out."""
    experiment, spec, history = study.experiment, study.experiment.spec, study.history
    for name, given in (spec.targets or dict.fromkeys(history.latest.names)).items():
        try:
            with experiment.at("targets", name):
                target = _resolved(spec.target(name, given), history)
            contenders = [catalogue.meet(contender, target.series) for contender in experiment.contenders]
            with experiment.at("targets", name):
                if study.timetable:
                    study.timetable.check(target.series)
                check_logs(history, study.schedule, target)
                scheduled = _scheduled(study, target, contenders)
        except InputError as error:
            if spec.targets:
                raise
            study.notes.append(f"left out of `targets: all`: {error}")
        else:
            yield name if given and given.model_fields_set else target.series, target, scheduled


def _rounds(study: Study, name: str) -> list[int]:
    """The values of `as_of`. A live forecast adds today's, whose errors give its bands."""
    if study.timetable is None:
        return [NO_DELAYS]
    rounds = set(study.timetable.as_of(study.targets[name].series))
    if name in study.today and (today := study.today[name].as_of) != NO_DELAYS:
        rounds.add(today)
    return [*sorted(rounds)]


def _cells(study: Study, entered: dict[str, Schedules]) -> Iterator[Cell]:
    experiment, spec, files = study.experiment, study.experiment.spec, {}
    for contender in experiment.contenders:
        if isinstance(contender.model, Outside):
            with experiment.at("models", contender.entry):
                files[contender.label] = read_outside(contender.model, list(entered), study.history.latest.freq)
            for name, rows in files[contender.label].items():
                study.notes.extend(unraced(str(contender.label), name, rows, spec.horizons, _rounds(study, name)))
    for name, contenders in entered.items():
        for as_of in _rounds(study, name):
            for contender, schedule in contenders:
                needed = (*spec.strategies, DIRECT) if contender.label == experiment.benchmark else spec.strategies
                strategies = (DIRECT,) if contender.direct_only else tuple(s for s in STRATEGIES if s in needed)
                cell = Cell(
                    name,
                    study.targets[name],
                    contender,
                    strategies,
                    schedule,
                    spec.data.cleaning,
                    spec.seed,
                    as_of,
                )
                if contender.label not in files:
                    yield cell
                elif (rows := files[contender.label].get(name)) is not None:
                    rows = rows[rows["as_of"] == as_of] if "as_of" in rows and as_of != NO_DELAYS else rows
                    rows = rows[["origin", "horizon", "forecast"]].sort_values(["horizon", "origin"])
                    with experiment.at("models", contender.entry):
                        if rows.duplicated(["origin", "horizon"]).any():
                            raise ValueError(f"{contender.label} repeats a forecast of {name}. Keep one row for each.")
                    yield replace(cell, given=rows.to_numpy(float, copy=True))
                elif contender.label == experiment.benchmark:
                    study.notes.append(
                        f"the benchmark has no forecasts of {name}, whose scores are therefore not relative"
                    )


def _outside_notes(study: Study) -> Iterator[str]:
    cells = [cell for cell in study.cells if cell.given is not None and len(cell.given)]
    actuals = study.actuals() if cells else pd.DataFrame()
    for cell in {(cell.contender.label, cell.target_name): cell for cell in cells}.values() if len(actuals) else ():
        given = pd.DataFrame(cell.given, columns=["origin", "horizon", "forecast"]).astype(
            {"origin": int, "horizon": int}
        )
        with study.experiment.at("models", cell.contender.entry):
            yield from check_overlap(
                str(cell.contender.label), cell.target_name, given, actuals, study.history.latest.freq
            )


def _no_vintage(history: History, origin: int) -> str | None:
    return None if history.has_vintage(origin) else "no vintage ends in"


def _coded(experiment: Experiment, releases: History, schedule: Schedule, freq: str, notes: list[str]) -> History:
    """`releases` may be monthly where the race is not."""
    margin, ratio = (
        max(_CODE_MARGIN_MONTHS // MONTHS_IN[freq], *experiment.spec.horizons),
        MONTHS_IN[freq] // MONTHS_IN[releases.latest.freq],
    )
    return with_codes(experiment, releases, schedule.start * ratio, (schedule.anchor + 2 - margin) * ratio - 1, notes)


def prepare_study(experiment: Experiment, live: bool = False) -> Study:
    data = experiment.spec.data
    releases = load_releases(data, experiment.frame, mixed=bool(data.delays))
    timetable = Timetable.of(experiment, releases) if data.delays else None
    notes = list(releases.latest.notes)
    if timetable:
        notes += timetable.notes()
    uncut = timetable.outturns() if timetable else within_source(experiment, releases)
    history = until_end(experiment, uncut)
    schedule = make_schedule(
        experiment, history, notes, live, timetable.lacking if timetable else partial(_no_vintage, history)
    )
    releases = _coded(experiment, releases if timetable else history, schedule, history.latest.freq, notes)
    timetable = timetable and timetable.with_releases(releases)
    history = until_end(experiment, timetable.outturns()) if timetable else releases
    check_detrending(experiment, history, schedule)
    catalogue = Catalogue(experiment, releases, history.latest.freq)
    study, entered = Study(experiment, history, schedule, {}, [], catalogue.groups, notes, timetable), {}
    for name, target, contenders in _entered(study, catalogue):
        study.targets[name], entered[name] = target, contenders
    if not entered:
        raise InputError(notes[-1].partition("`: ")[2])
    if live:
        calendar = Calendar(experiment, history, uncut.latest.last, schedule, timetable)
        study.today.update({name: calendar.today(target.series) for name, target in study.targets.items()})
    study.cells.extend(_cells(study, entered))
    first = [cell for cell in study.cells if cell.as_of == study.cells[0].as_of]
    notes += [*_outside_notes(study), *data_notes(experiment, study.history_at(first[0].as_of), releases.latest, first)]
    return study
