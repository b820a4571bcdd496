"""From an experiment to a study: the data is loaded, and every check that needs it is done."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

from macroml.errors import listing
from macroml.features.target import Target
from macroml.forecasters.base import Forecaster
from macroml.forecasters.bottom_up import BottomUpForecaster
from macroml.forecasters.iterated import Iterated
from macroml.forecasters.question import Question
from macroml.releases.base import Releases, Today
from macroml.releases.loading import Reader, read_files
from macroml.releases.opening import open_releases
from macroml.spec.experiment import Experiment
from macroml.spec.filters import DIRECT, STRATEGIES, Label
from macroml.store.choices import Choices
from macroml.study.bases import Rebasings, TargetBases, first_to_read
from macroml.study.bottom_up import UNRACED, BottomUps, bottom_up_notes
from macroml.study.cell import Cell
from macroml.study.checks import check_detrending
from macroml.study.choosing import choose
from macroml.study.dating import skipping_notes, without_missing_vintages
from macroml.study.entrants import Entrants, Field
from macroml.study.events import check_probits
from macroml.study.known_ahead import check_reach, effect_notes
from macroml.study.notes import data_notes
from macroml.study.predictors import Predictors
from macroml.study.roster import Roster
from macroml.study.study import Study


def _rounds(releases: Releases, series: str, today: Today | None) -> list[int]:
    """The values of `as_of` for a target. A live forecast adds today's, whose errors give its bands."""
    rounds = set(releases.rounds(series))
    if today is not None:
        rounds.add(today.as_of)
    return sorted(rounds)


def _strategies(experiment: Experiment, label: Label, forecaster: Forecaster) -> tuple[str, ...]:
    """The spec's strategies. The benchmark always has the direct one, since that is what the others are set against."""
    if forecaster.direct_only or forecaster.question.target.aggregate == "any":
        return (DIRECT,)
    needed = set(experiment.spec.strategies)
    if label == experiment.benchmark:
        needed.add(DIRECT)
    return tuple(strategy for strategy in STRATEGIES if strategy in needed)


def _cells(experiment: Experiment, roster: Roster, name: str, field: Field, as_of: int) -> list[Cell]:
    spec = experiment.spec
    cleaning = spec.data.cleaning
    cells = []
    for contender, schedule in field.contenders:
        question = Question(field.target, schedule.sample, cleaning, spec.seed)
        forecaster = roster.forecaster(contender, question, name, as_of)
        if forecaster is not None:
            strategies = _strategies(experiment, contender.label, forecaster)
            cells.append(Cell(name, as_of, contender.label, forecaster, strategies, schedule))
    return cells


def _refitted_on_new_bases(cell: Cell, releases: Releases, rebasings: Rebasings, today: Today | None) -> Cell:
    """The cell with a refit wherever a series that it reads changes its base.

    A regression's tuning only chooses settings. A path model's may hold estimates, and so is done again too.
    """
    schedule = cell.schedule
    retunes = isinstance(cell.forecaster, Iterated | BottomUpForecaster) and cell.forecaster.tunes
    carries_estimates = retunes or schedule.refit_every > 1
    if not releases.outturns.real_time or not carries_estimates:
        return cell
    positions = rebasings.of(cell.forecaster.series_read(rebasings.names))
    new_bases = first_to_read(releases, positions, cell.as_of, today)
    if retunes:
        return replace(cell, schedule=replace(schedule, extra_tunings=new_bases))
    return replace(cell, schedule=replace(schedule, extra_fits=new_bases))


def _benchmark_notes(experiment: Experiment, targets: list[str], cells: list[Cell]) -> Iterator[str]:
    covered = {cell.target_name for cell in cells if cell.label == experiment.benchmark}
    for name in targets:
        if name not in covered:
            yield f"the benchmark has no forecasts of {name}, whose scores are therefore not relative"


def _staying_out_notes(experiment: Experiment, targets: Mapping[str, Target]) -> Iterator[str]:
    """On the contenders and strategies that suit only some of the targets."""
    lineup = experiment.lineup
    for labels, kind in ((lineup.probits, "an event"), (lineup.bottom_up, "a target with `parts`")):
        models = listing(dict.fromkeys(label.model for label in labels))
        if others := [name for name in targets if not all(lineup.enters(label, name) for label in labels)]:
            yield f"{models} is for {kind}, so it stays out of the races of {listing(others)}"
    within_horizon = [name for name, target in targets.items() if target.aggregate == "any"]
    if within_horizon and len(experiment.spec.strategies) > 1:
        yield f"{listing(within_horizon)} has only the `{DIRECT}` strategy, since chances by step do not add up"


def prepare_study(
    experiment: Experiment,
    live: bool = False,
    read: Reader = read_files,
    *,
    remembered: Sequence[Choices] = (),
    like: Study | None = None,
) -> Study:
    """Load the experiment's data and check it. A `live` study also knows the day of each target's next forecast.

    Where the spec is silent, it keeps to the choices of the study that it is `like`, or to any `remembered` that fit.
    """
    releases = open_releases(experiment, read, live=live)
    reading_notes = releases.notes
    imposed = like.choices[0] if like else None
    chosen = choose(experiment, releases, remembered, imposed, live=live)
    experiment, releases, schedule, choices, choosing_notes = chosen
    check_detrending(experiment, releases.outturns, schedule)

    predictors = Predictors(experiment, releases)
    fields, target_notes = Entrants(experiment, releases, schedule, predictors, choices.quoted).fields()
    targets = {name: field.target for name, field in fields.items()}
    experiment = replace(experiment, events=tuple(name for name, target in targets.items() if target.event))
    check_probits(experiment)
    experiment.check_headline(list(targets))
    notes = [*reading_notes, *choosing_notes, *target_notes, *_staying_out_notes(experiment, targets)]
    notes += skipping_notes(experiment, releases, schedule, targets, live)
    today = {}
    if live:
        origins = schedule.all_origins(experiment.spec.horizons)
        today = {name: releases.latest(target.series, origins) for name, target in targets.items()}
    rounds = {name: _rounds(releases, target.series, today.get(name)) for name, target in targets.items()}
    bases = {name: TargetBases.of(releases, target) for name, target in targets.items()}

    roster = Roster(experiment, list(targets), releases, today, BottomUps(experiment, releases, schedule, predictors))
    notes += roster.unraced_notes(rounds)
    rebasings = Rebasings(releases)
    cells = []
    for name, field in fields.items():
        for as_of in rounds[name]:
            own = without_missing_vintages(schedule, releases, field.target.series, as_of, experiment.spec.horizons)
            new_units = first_to_read(releases, bases[name].changes, as_of, today.get(name))
            for cell in _cells(experiment, roster, name, field.in_real_time(own.skipped, new_units), as_of):
                cells.append(_refitted_on_new_bases(cell, releases, rebasings, today.get(name)))
    bottom_up_cells = [cell for cell in cells if isinstance(cell.forecaster, BottomUpForecaster)]
    cells = [cell for cell in cells if cell.label != UNRACED]
    notes += bottom_up_notes(releases, bottom_up_cells)
    notes += _benchmark_notes(experiment, list(targets), cells)
    check_reach(experiment, releases.outturns, cells, today)
    notes += effect_notes(cells, today)

    choices = choices.with_sketches(releases.at_own_dates.latest, [target.series for target in targets.values()])
    study = Study(
        experiment=experiment,
        releases=releases,
        schedule=schedule,
        targets=targets,
        cells=cells,
        groups=predictors.groups,
        notes=notes,
        today=today,
        bases=bases,
        choices=choices.added_to(remembered),
        bottom_up_cells=bottom_up_cells,
    )
    last_notes = [*roster.overlap_notes(study.actuals), *data_notes(experiment, releases, cells)]
    return replace(study, notes=[*notes, *last_notes])
