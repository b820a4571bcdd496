"""From an experiment to a study: the data is loaded, and every check that needs it is done."""

from macroml.forecasters.base import Forecaster
from macroml.forecasters.question import Question
from macroml.releases.base import Releases, Today
from macroml.releases.loading import Reader, read_files
from macroml.releases.opening import open_releases
from macroml.spec.experiment import Experiment
from macroml.spec.filters import DIRECT, STRATEGIES, Label
from macroml.study.cell import Cell
from macroml.study.checks import check_detrending
from macroml.study.coding import with_codes
from macroml.study.dating import make_schedule, skipping_notes, without_missing_vintages
from macroml.study.entrants import Entrants, Field
from macroml.study.notes import data_notes
from macroml.study.outcomes import TargetBases
from macroml.study.predictors import Predictors
from macroml.study.roster import Roster
from macroml.study.study import Study


def _rounds(releases: Releases, series: str, today: Today | None) -> list[int]:
    """The values of `as_of` for a target. A live forecast adds today's, whose errors give its bands."""
    rounds = set(releases.rounds(series))
    if today is not None:
        rounds.add(today.as_of)
    return sorted(rounds)


def _new_bases(bases: TargetBases, as_of: int, today: Today | None) -> tuple[int, ...]:
    """The origins that first read a new base. A live forecast may read a newer vintage than its origin's first."""
    origins = bases.first_origins(as_of)
    if today is not None and today.as_of == as_of:
        origins = [min(origin, today.origin) for origin in origins]
    return tuple(origins)


def _strategies(experiment: Experiment, label: Label, forecaster: Forecaster) -> tuple[str, ...]:
    """The spec's strategies. The benchmark always has the direct one, since that is what the others are set against."""
    if forecaster.direct_only:
        return (DIRECT,)
    needed = set(experiment.spec.strategies)
    if label == experiment.benchmark:
        needed.add(DIRECT)
    return tuple(strategy for strategy in STRATEGIES if strategy in needed)


def _cells(experiment: Experiment, roster: Roster, name: str, field: Field, as_of: int, notes: list[str]) -> list[Cell]:
    spec = experiment.spec
    cleaning = spec.data.cleaning
    cells = []
    for contender, schedule in field.contenders:
        question = Question(field.target, schedule.sample, cleaning, spec.seed)
        forecaster = roster.forecaster(contender, question, name, as_of)
        if forecaster is not None:
            strategies = _strategies(experiment, contender.label, forecaster)
            cells.append(Cell(name, as_of, contender.label, forecaster, strategies, schedule))
        elif contender.label == experiment.benchmark:
            notes.append(f"the benchmark has no forecasts of {name}, whose scores are therefore not relative")
    return cells


def prepare_study(experiment: Experiment, live: bool = False, read: Reader = read_files) -> Study:
    """Load the experiment's data and check it. A `live` study also knows the day of each target's next forecast."""
    releases = open_releases(experiment, read, live=live)
    notes = releases.notes
    schedule = make_schedule(experiment, releases, notes, live)
    releases = with_codes(experiment, releases, schedule, notes)
    check_detrending(experiment, releases.outturns, schedule)

    predictors = Predictors(experiment, releases)
    fields = Entrants(experiment, releases, schedule, predictors).by_target(notes)
    targets = {name: field.target for name, field in fields.items()}
    experiment.check_headline(list(targets))
    notes += skipping_notes(experiment, releases, schedule, targets, live)
    today = {}
    if live:
        origins = schedule.all_origins(experiment.spec.horizons)
        today = {name: releases.latest(target.series, origins) for name, target in targets.items()}
    rounds = {name: _rounds(releases, target.series, today.get(name)) for name, target in targets.items()}
    bases = {name: TargetBases.of(releases, target) for name, target in targets.items()}

    roster = Roster(experiment, list(targets), releases, today)
    notes += roster.unraced_notes(rounds)
    cells = []
    for name, field in fields.items():
        for as_of in rounds[name]:
            own = without_missing_vintages(schedule, releases, field.target.series, as_of, experiment.spec.horizons)
            new_bases = _new_bases(bases[name], as_of, today.get(name))
            cells += _cells(experiment, roster, name, field.in_real_time(own.skipped, new_bases), as_of, notes)

    study = Study(experiment, releases, schedule, targets, cells, predictors.groups, notes, today, bases)
    notes += roster.overlap_notes(study.actuals)
    notes += data_notes(experiment, releases, cells)
    return study
