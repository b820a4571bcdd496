"""What the user should know about their data before a race: its gaps, and what is done about the rest."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from macroml.arrays import Array
from macroml.data.codes import LOG_CODES
from macroml.data.history import Snapshot
from macroml.data.pandemic import dates_by_target
from macroml.data.ragged import period_label
from macroml.errors import InputError, listing
from macroml.features.late import least_history
from macroml.features.window import Window
from macroml.forecasters.adjustment import Adjusting, Adjustment
from macroml.forecasters.question import Windows
from macroml.notices import Minor, Routine
from macroml.releases.base import Releases
from macroml.spec.experiment import Experiment
from macroml.study.cell import Cell
from macroml.study.exclusions import Exclusions, exclusions_by_target

_MANY_LEFT_OUT = 0.2  # the share of the predictors beyond which their loss calls for a later data.start


def _dates_of_gaps(window: Window, gaps: Array) -> list[str]:
    """Newest first. In a realigned panel, a value is named by its own period and not by the row that holds it."""
    panel = window.panel
    if panel.timing is None:
        return [panel.label(period) for period in window.periods[gaps.any(axis=1)][::-1]]
    rows, columns = np.nonzero(gaps)
    months = panel.timing.months[-len(gaps) :][rows, columns]
    dated = sorted(set(zip(months.tolist(), panel.timing.steps[columns].tolist(), strict=True)), reverse=True)
    return [period_label(month, step) for month, step in dated]


def _predictor_gaps(experiment: Experiment, window: Window) -> Iterator[str]:
    panel = window.panel
    cleaning = experiment.spec.data.cleaning
    x = panel.stationary(len(window), np.arange(len(panel.names)), panel.codes)
    names = np.array(panel.series)
    usable = cleaning.usable(x)
    is_late = cleaning.late(x, least_history(panel.per_year))
    is_left_out = ~(usable | is_late)
    when = f"at origin {panel.label(panel.last)}"
    with experiment.at("data", "missing"):
        if is_left_out.all():
            raise InputError(f"{when}, no series is observed often enough in the window", "Move data.start later.")

    if is_late.any():
        late = listing(dict.fromkeys(names[is_late]))
        yield Minor(f"{when}, these predictors start late, and have enough history to be used: {late}")

    if is_left_out.any():
        rule = "have gaps" if cleaning.missing == "drop" else "are too often missing"
        left_out = dict.fromkeys(names[is_left_out])
        note = f"{len(left_out)} of {len(set(names))} predictors {rule} and are left out: {listing(left_out)}"
        are_many = len(left_out) > _MANY_LEFT_OUT * len(set(names))
        yield note if are_many else Minor(f"{when}, {note}")  # without its origin, a note is given only once

    gaps = np.isnan(x) & usable
    if gaps.any():
        dates = listing(_dates_of_gaps(window, gaps), 4)
        filled = dict.fromkeys(names[gaps.any(axis=0)])
        yield Minor(f"{when}, EM fills in {gaps.sum()} values ({dates}) of {len(filled)} predictors: {listing(filled)}")


def _predictors_without_logs(window: Window) -> Iterator[str]:
    panel = window.panel
    not_positive = (panel.values[-len(window) :][window.included] <= 0).any(axis=0)
    without_logs = dict.fromkeys(np.array(panel.series)[not_positive & np.isin(panel.codes, LOG_CODES)])
    if without_logs:
        yield (
            f"values of {listing(without_logs)} are not positive, so among the predictors their logs count as missing; "
            "`diff` in data.codes keeps them"
        )


def _target_gaps(windows: dict[str, Window]) -> Iterator[str]:
    with_gaps = []
    for name, window in windows.items():
        seen = np.isfinite(window.raw_target[-len(window) :])
        has_begun = np.maximum.accumulate(seen)
        gaps = window.periods[has_begun & ~seen]
        if len(gaps):
            with_gaps.append(f"{name} ({listing(map(window.panel.label, gaps), 3)})")
    if with_gaps:
        yield Routine(
            f"targets with gaps, which are filled in as lags but never fitted or scored: {listing(with_gaps)}"
        )


def _windows_by_target(cells: Sequence[Cell], at: Snapshot) -> dict[str, Window]:
    targets = {cell.target_name: cell.target for cell in cells}
    return {name: cells[0].schedule.sample.window(at, target) for name, target in targets.items()}


def _as_read_by(cells: Sequence[Cell], window: Window) -> Window:
    """The window with just the series that these cells read."""
    sets = [cell.forecaster.features.series for cell in cells]
    if not all(sets):  # one of them takes every series
        return window
    return window.only({name for series in sets for name in series or ()})


def origin_notes(experiment: Experiment, cells: Sequence[Cell], at: Snapshot) -> list[str]:
    """What is left out and what is filled in on one day."""
    windows = _windows_by_target(cells, at)
    notes: list[str] = []
    window = windows[cells[0].target_name]
    readers = [cell for cell in cells if cell.forecaster.features.reads_panel]
    imputers = [cell for cell in readers if not cell.forecaster.model.takes_gaps]
    if imputers:
        notes += _predictor_gaps(experiment, _as_read_by(imputers, window))
    if readers:
        notes += _predictors_without_logs(_as_read_by(readers, window))
    return [*notes, *_target_gaps(windows)]


def _pandemic_note(exclusions: Mapping[str, Exclusions], freq: str) -> Iterator[str]:
    if dates := dates_by_target({name: each.pandemic for name, each in exclusions.items()}, freq):
        yield f"the data is wild in the pandemic, so {dates} is neither fitted nor scored; see window.exclude"


def _season_notes(cells: Sequence[Cell], at: Snapshot) -> Iterator[str]:
    """Whose seasons are taken out on one day."""
    targets: dict[str, None] = {}
    predictors: dict[str, None] = {}
    for cell in cells:
        if not isinstance(cell.forecaster, Adjusting):
            continue
        seasons = Adjustment.of(cell.forecaster, at).seasons
        if cell.target.series in seasons:
            targets[cell.target_name] = None
        others = [name for name in cell.forecaster.series_read(seasons) if name != cell.target.series]
        predictors |= dict.fromkeys(others)
    if targets:
        yield (
            f"the season of {listing(targets)} is taken out for each model that has none of its own, and put back in "
            "its forecasts; see deseasonalise"
        )
    if predictors:
        yield Minor(f"the season is taken out of these predictors: {listing(predictors)}")


def _clipping_note(cells: Sequence[Cell], at: Snapshot) -> Iterator[str]:
    """How many of the predictors' values are clipped on one day, for the first contender that reads any."""
    cell = next((cell for cell in cells if cell.forecaster.features.reads_panel), None)
    if cell is None or cell.forecaster.question.cleaning.clip is None:
        return
    forecaster = cell.forecaster
    cleaning = forecaster.question.cleaning
    adjusted = Adjustment.of(forecaster, at).applied(at)
    window = Windows(forecaster.question, forecaster.features.series, adjusted).at_fit
    panel = window.regressors
    x = panel.stationary(len(window), np.arange(len(panel.names)), panel.codes)[window.included]
    is_clipped = np.abs(cleaning.clip_rule(x, panel.codes)(x) - x) > 0
    if is_clipped.any():
        names = dict.fromkeys(np.array(panel.series)[is_clipped.any(axis=0)])
        yield Minor(f"data.clip holds the extreme values of {listing(names)} within {cleaning.clip:g} spreads")


def data_notes(experiment: Experiment, releases: Releases, cells: Sequence[Cell]) -> list[str]:
    """The notes for the backtest's first and last origins, and on what is done to the newest data.

    They are as the first of the race's days sees the data.
    """
    exclusions = exclusions_by_target(releases, cells)
    as_of = cells[0].as_of
    cells = [cell for cell in cells if cell.as_of == as_of]
    origins = cells[0].schedule.all_origins(experiment.spec.horizons)
    notes: list[str] = []
    for origin in origins[:1] + origins[-1:]:
        notes += origin_notes(experiment, cells, releases.for_backtest(origin, as_of))
    newest = releases.for_backtest(releases.history(as_of).latest.last, as_of)
    notes += _pandemic_note(exclusions, newest.panel.freq)
    notes += _season_notes(cells, newest)
    notes += _clipping_note(cells, newest)
    return list(dict.fromkeys(notes))
