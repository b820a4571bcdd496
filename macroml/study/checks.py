"""What can be refused, or should be said, before any fitting."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from macroml.data.codes import LOG_CODES, ROWS_LOST
from macroml.data.dates import period
from macroml.data.history import History
from macroml.data.panel import Panel
from macroml.data.patterns import is_seasonal
from macroml.data.turmoil import as_ranges, turmoil
from macroml.errors import listing
from macroml.features.stationary import Hamilton
from macroml.features.target import Target
from macroml.features.window import Window
from macroml.spec.experiment import Contender, Experiment
from macroml.study.cell import FEWEST_ROWS, Cell, window_at
from macroml.study.schedule import Schedule


def _first_origin(history: History, schedule: Schedule, horizon: int) -> int:
    return int(min(schedule.origins(horizon), default=history.latest.last))


def check_logs(history: History, schedule: Schedule, target: Target) -> None:
    """Refuses a target whose transform takes the log of a value that is not positive."""
    if target.code not in LOG_CODES:
        return
    for panel in history.panels:
        skipped = max(schedule.start - ROWS_LOST - panel.first, 0)
        values = panel.values[skipped:, panel.column(target.series)]
        if (values <= 0).any():
            at = int(np.argmax(values <= 0))
            raise ValueError(
                f"{target.series} is {values[at]:g} in {panel.label(panel.first + skipped + at)}, and the log of a "
                "non-positive value does not exist. Give the target `transform: diff` or `level`."
            )


def _training_rows(history: History, schedule: Schedule, target: Target, lags: int, horizon: int, origin: int) -> int:
    if origin <= max(schedule.start, history.known_at(origin).first + ROWS_LOST):
        return 0
    window = window_at(history, schedule, target, origin)
    responses = window.responses([target.response(horizon)])[:, 0]
    return int((window.trainable(lags) & np.isfinite(responses)).sum())


def earliest_origins(
    history: History, schedule: Schedule, target: Target, horizons: Sequence[int], lags: int, tunes: bool
) -> dict[int, int]:
    """For each horizon whose first fit or tuning is due too early, the first origin that has enough training rows."""
    first_of_all = _first_origin(history, schedule, max(horizons))
    due = schedule.tune_origin(first_of_all) if tunes else schedule.fit_origin(first_of_all)
    earliest = {}
    for horizon in sorted(horizons):
        first = _first_origin(history, schedule, horizon)
        origin = due
        while (rows := _training_rows(history, schedule, target, lags, horizon, origin)) < FEWEST_ROWS:
            if origin >= first:
                larger = ", raise window.size" if schedule.size else ""
                raise ValueError(
                    f"too few training rows: with {lags} lags, horizon {horizon} has {rows} at its first fit "
                    f"({history.latest.label(first)}), and needs {FEWEST_ROWS}. Start the test period later{larger} "
                    "or lower `lags`."
                )
            origin += 1
        if origin > due:
            earliest[horizon] = origin
    return earliest


def check_detrending(experiment: Experiment, history: History, schedule: Schedule) -> None:
    first = _first_origin(history, schedule, max(experiment.spec.horizons))
    for name, features in experiment.spec.feature_sets.items():
        if isinstance(features.stationary, Hamilton) and (through := features.stationary.through):
            with experiment.at("feature_sets", name, "stationary", "through"):
                if period(through, history.latest.freq, end=True) > first:
                    raise ValueError(
                        f"{through} would look ahead. Set it to {history.latest.label(first)}, the first origin, "
                        "or earlier."
                    )


def _gaps(experiment: Experiment, window: Window) -> Iterator[str]:
    panel, cleaning, origin = window.panel, experiment.spec.data.cleaning, window.panel.last
    x, names = panel.stationary(len(window), np.arange(len(panel.names)), panel.codes), np.array(panel.series)
    usable, when = cleaning.usable(x), f"at origin {panel.label(origin)}"
    with experiment.at("data", "missing"):
        if not usable.any():
            raise ValueError(f"{when}, no series is observed often enough in the window. Move data.start later.")
    if not usable.all():
        rule = "have gaps" if cleaning.missing == "drop" else "are too often missing"
        left = dict.fromkeys(names[~usable])
        yield f"{when}, {len(left)} of {len(set(names))} predictors {rule} and are left out: {listing(left)}"
    gaps = np.isnan(x) & usable
    if gaps.any():
        dates = listing(map(panel.label, window.periods[gaps.any(axis=1)][::-1]), 4)
        filled = dict.fromkeys(names[gaps.any(axis=0)])
        yield f"{when}, EM fills in {gaps.sum()} values ({dates}) of {len(filled)} predictors: {listing(filled)}"
    if (negative := (panel.values[-len(window) :] <= 0).any(axis=0) & np.isin(panel.codes, LOG_CODES)).any():
        which = listing(dict.fromkeys(names[negative]))
        yield f"values of {which} are not positive, so their logs count as missing; see data.codes"


def origin_notes(experiment: Experiment, history: History, cells: Sequence[Cell], origin: int) -> list[str]:
    """What is left out and what is filled in at one origin."""
    schedule, targets = cells[0].schedule, {cell.target_name: cell.target for cell in cells}
    sets = [cell.contender.features.series for cell in cells if cell.contender.features.reads_panel]
    window, holed = window_at(history, schedule, cells[0].target, origin), []
    used = window.only({name for each in sets for name in each or ()}) if all(sets) else window
    notes = list(_gaps(experiment, used)) if sets else []
    for name, target in targets.items():
        seen = np.isfinite(replace(window, target=target).raw_target[-len(window) :])
        if (holes := ~seen & np.maximum.accumulate(seen)).any():
            holed.append(f"{name} ({listing(map(window.panel.label, window.periods[holes]), 3)})")
    if holed:
        notes.append(f"targets with gaps, which are filled in as lags but never fitted or scored: {listing(holed)}")
    return notes


def _handles_seasons(contender: Contender) -> bool:
    model = contender.model
    return bool(
        contender.features.seasonal or getattr(model, "seasonal", False) or (hasattr(model, "seasonal") and model.tunes)
    )


def _warnings(history: History, at_own_dates: Panel, cells: Sequence[Cell], first: int, last: int) -> Iterator[str]:
    """Of what spoils a race without showing: a season, and a time such as the spring of 2020."""
    schedule, targets = cells[0].schedule, {cell.target_name: cell.target for cell in cells}
    window = replace(window_at(history, schedule, cells[0].target, last), fill=False)
    window = replace(window, first=max(schedule.window_start(first), window.panel.first + ROWS_LOST))
    panel = window.panel
    seasonal = [
        name for name, target in targets.items() if is_seasonal(replace(window, target=target).known, panel.per_year)
    ]
    if seasonal and not any(_handles_seasons(cell.contender) for cell in cells):
        yield (
            f"{listing(seasonal)} looks seasonal and no contender allows for it; add the Season block, as in "
            "{model: AR, add_blocks: Season}, or ETS, ARIMA or {model: RW, seasonal: true}"
        )
    g = np.column_stack([replace(window, target=target).known for target in targets.values()])
    if not schedule.excluded and (spans := turmoil(at_own_dates, g, window.first, panel.freq)):
        ranges = as_ranges(spans, panel.freq)
        yield (
            f"much of the data is wildly out of range in {ranges}, and models that train on it can go far astray; "
            f"consider window.exclude: {f'[{ranges}]' if len(spans) > 1 else ranges} with window.excluded_lags: fill"
        )


def data_notes(experiment: Experiment, history: History, at_own_dates: Panel, cells: Sequence[Cell]) -> list[str]:
    """The notes for the backtest's first and last origins. `at_own_dates` is the data before any realignment."""
    origins = np.concatenate([cells[0].schedule.origins(horizon) for horizon in experiment.spec.horizons])
    ends = sorted({int(origins.min()), int(origins.max())}) if len(origins) else []
    notes = [note for origin in ends for note in origin_notes(experiment, history, cells, origin)]
    if ends:
        notes += _warnings(history, at_own_dates, cells, ends[0], ends[-1])
    return list(dict.fromkeys(notes))
