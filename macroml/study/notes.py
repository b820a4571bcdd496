"""What the user should know about their data before a race: its gaps, its seasons and its times of turmoil."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from macroml.arrays import Array
from macroml.data.codes import LOG_CODES, ROWS_LOST
from macroml.data.history import Snapshot
from macroml.data.ragged import period_label
from macroml.data.seasonality import is_seasonal
from macroml.data.turmoil import as_ranges, turmoil
from macroml.errors import InputError, listing
from macroml.features.window import Window
from macroml.notices import Routine
from macroml.releases.base import Releases
from macroml.spec.experiment import Experiment
from macroml.study.cell import Cell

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
    when = f"at origin {panel.label(panel.last)}"
    with experiment.at("data", "missing"):
        if not usable.any():
            raise InputError(f"{when}, no series is observed often enough in the window", "Move data.start later.")

    if not usable.all():
        rule = "have gaps" if cleaning.missing == "drop" else "are too often missing"
        left_out = dict.fromkeys(names[~usable])
        note = f"{when}, {len(left_out)} of {len(set(names))} predictors {rule} and are left out: {listing(left_out)}"
        yield note if len(left_out) > _MANY_LEFT_OUT * len(set(names)) else Routine(note)

    gaps = np.isnan(x) & usable
    if gaps.any():
        dates = listing(_dates_of_gaps(window, gaps), 4)
        filled = dict.fromkeys(names[gaps.any(axis=0)])
        yield Routine(
            f"{when}, EM fills in {gaps.sum()} values ({dates}) of {len(filled)} predictors: {listing(filled)}"
        )

    not_positive = (panel.values[-len(window) :] <= 0).any(axis=0)
    without_logs = dict.fromkeys(names[not_positive & np.isin(panel.codes, LOG_CODES)])
    if without_logs:
        yield f"values of {listing(without_logs)} are not positive, so their logs count as missing; see data.codes"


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


def origin_notes(experiment: Experiment, cells: Sequence[Cell], at: Snapshot) -> list[str]:
    """What is left out and what is filled in on one day."""
    windows = _windows_by_target(cells, at)
    notes: list[str] = []
    sets = [cell.forecaster.features.series for cell in cells if cell.forecaster.features.reads_panel]
    if sets:
        window = windows[cells[0].target_name]
        if all(sets):  # none of them takes every series
            window = window.only({name for series in sets for name in series or ()})
        notes += _predictor_gaps(experiment, window)
    return [*notes, *_target_gaps(windows)]


def allows_for_seasons(cell: Cell) -> bool:
    """Whether it has the Season block, or is a model with a `seasonal` setting that is on or left to its tuning."""
    model = cell.forecaster.model
    if cell.forecaster.features.seasonal:
        return True
    return hasattr(model, "seasonal") and bool(model.seasonal or model.tunes)


def _hidden_troubles(releases: Releases, cells: Sequence[Cell], first_origin: int, at: Snapshot) -> Iterator[str]:
    """Notes on what spoils a race without showing: a season, and a time such as the spring of 2020."""
    sample = cells[0].schedule.sample
    panel = at.panel
    first_row = max(sample.first_row(first_origin), panel.first + ROWS_LOST)
    g = {name: replace(window, first=first_row).known for name, window in _windows_by_target(cells, at).items()}

    seasonal = [name for name, values in g.items() if is_seasonal(values, panel.per_year)]
    if seasonal and not any(map(allows_for_seasons, cells)):
        yield (
            f"{listing(seasonal)} looks seasonal and no contender allows for it; add the Season block, as in "
            "{model: AR, add_blocks: Season}, or ETS, ARIMA or {model: RW, seasonal: true}"
        )
    if sample.excluded:
        return
    spans = turmoil(releases.at_own_dates.latest, np.column_stack(list(g.values())), first_row, panel.freq)
    if spans:
        ranges = as_ranges(spans, panel.freq)
        setting = f"[{ranges}]" if len(spans) > 1 else ranges
        yield (
            f"much of the data is wildly out of range in {ranges}, and models that train on it can go far astray; "
            f"consider window.exclude: {setting} with window.excluded_lags: fill"
        )


def data_notes(experiment: Experiment, releases: Releases, cells: Sequence[Cell]) -> list[str]:
    """The notes for the backtest's first and last origins, as the first of its days sees them."""
    as_of = cells[0].as_of
    cells = [cell for cell in cells if cell.as_of == as_of]
    origins = cells[0].schedule.all_origins(experiment.spec.horizons)
    if not origins:
        return []
    first = releases.for_backtest(origins[0], as_of)
    last = releases.for_backtest(origins[-1], as_of)
    notes = origin_notes(experiment, cells, first) + origin_notes(experiment, cells, last)
    notes += _hidden_troubles(releases, cells, first.origin, last)
    return list(dict.fromkeys(notes))
