"""What can be refused before any fitting."""

from collections.abc import Sequence

import numpy as np

from macroml.data.codes import LOG_CODES, ROWS_LOST
from macroml.data.dates import period
from macroml.data.history import History
from macroml.data.pandemic import longest_course
from macroml.data.panel import Panel
from macroml.errors import InputError
from macroml.features.stationary import Hamilton
from macroml.features.target import Target
from macroml.forecasters.regression import FEWEST_ROWS
from macroml.spec.experiment import Experiment
from macroml.study.schedule import Schedule

_ROUNDING = 1e-9  # of a figure, by which its conversion may take it past a bound


def _first_origin(history: History, schedule: Schedule, horizon: int) -> int:
    """The backtest's first origin at this horizon; or with no backtest, that of the live forecast."""
    return int(min(schedule.origins(horizon), default=history.latest.last))


def first_not_positive(history: History, schedule: Schedule, series: str) -> str | None:
    """A clause on the series' first value that is not positive, if it has any. An excluded one is only a gap.

    So is any in the pandemic under `exclude: auto`, such as the arrivals at a closed border.
    """
    sample = schedule.sample
    gaps = [*sample.excluded, *(longest_course(history.latest.freq) if sample.excludes_pandemic else ())]
    for panel in history.panels:
        if series not in panel.names:
            continue
        periods = np.arange(panel.first, panel.last + 1)
        is_used = (periods >= sample.start - ROWS_LOST) & ~np.isin(periods, gaps)
        values = panel.values_of(series)
        has_no_log = is_used & (values <= 0)
        if has_no_log.any():
            at = int(np.argmax(has_no_log))
            return f"{series} is {values[at]:g} in {panel.label(panel.first + at)}"
    return None


def check_logs(history: History, schedule: Schedule, target: Target) -> None:
    """Refuses a target whose transform takes the log of a value that is not positive."""
    if target.code in LOG_CODES and (not_positive := first_not_positive(history, schedule, target.series)):
        raise InputError(
            f"{not_positive}, and the log of a non-positive value does not exist",
            "Give the target `transform: diff` or `level`, or leave such dates out with `window.exclude`.",
        )


def check_bounds(panel: Panel, schedule: Schedule, target: Target, horizons: Sequence[int]) -> None:
    """Refuses bounds that an outcome of the sample lies outside."""
    if not target.is_bounded:
        return
    lower, upper = target.shown_limits
    raw = panel.values_of(target.series)
    for horizon in sorted(horizons):
        outcomes = target.reported(target.actuals(raw, horizon))
        dates = np.arange(panel.first, panel.last + 1) + horizon
        excess = np.maximum(lower - outcomes, outcomes - upper)
        excess[dates - horizon < schedule.sample.start] = np.nan
        if (excess > _ROUNDING * np.abs(outcomes)).any():
            worst = np.nanargmax(excess)
            cause = (
                f"its bounds are in the units of the forecast ({target.units(panel.per_year, horizons)}), and in "
                f"{panel.label(dates[worst])} it was {outcomes[worst]:.6g}, which is outside them"
            )
            level_cure = "" if target.forecasts_level else ", or set `aggregate: level` to bound the level"
            raise InputError(cause, f"Widen `bounds`{level_cure}.")


def _training_rows(history: History, schedule: Schedule, target: Target, lags: int, horizon: int, origin: int) -> int:
    if origin <= schedule.sample.start:
        return 0
    snapshot = history.snapshot(origin)
    if origin <= snapshot.panel.first + ROWS_LOST:
        return 0
    window = schedule.sample.window(snapshot, target)
    responses = window.responses([target.response(horizon)])[:, 0]
    return int((window.trainable(lags) & np.isfinite(responses)).sum())


def rows_at_first_fit(history: History, schedule: Schedule, target: Target, lags: int, horizon: int) -> int:
    return _training_rows(history, schedule, target, lags, horizon, _first_origin(history, schedule, horizon))


def earliest_origins(
    history: History, schedule: Schedule, target: Target, horizons: Sequence[int], lags: int, tunes: bool
) -> dict[int, int]:
    """For each horizon whose first fit or tuning is due too early, the first origin that has enough training rows.

    It refuses a test period whose own first origin has too few.
    """
    first_of_all = _first_origin(history, schedule, max(horizons))
    due = schedule.tune_origin(first_of_all) if tunes else schedule.fit_origin(first_of_all)
    earliest = {}
    for horizon in sorted(horizons):
        first = _first_origin(history, schedule, horizon)
        for origin in range(min(due, first), first + 1):
            rows = _training_rows(history, schedule, target, lags, horizon, origin)
            if rows >= FEWEST_ROWS:
                break
        else:
            larger = ", raise window.size" if schedule.sample.size else ""
            raise InputError(
                f"too few training rows: with {lags} lags, horizon {horizon} has {rows} at its first fit "
                f"({history.latest.label(first)}), and needs {FEWEST_ROWS}",
                f"Start the test period later{larger} or lower `lags`.",
            )
        if origin > due:
            earliest[horizon] = origin
    return earliest


def check_detrending(experiment: Experiment, history: History, schedule: Schedule) -> None:
    """Refuses a Hamilton trend that would be fitted on data from after the first origin."""
    first = _first_origin(history, schedule, max(experiment.spec.horizons))
    panel = history.latest
    for name, features in experiment.spec.feature_sets.items():
        through = features.stationary.through if isinstance(features.stationary, Hamilton) else None
        with experiment.at("feature_sets", name, "stationary", "through"):
            if through and period(through, panel.freq, end=True) > first:
                raise InputError(
                    f"{through} would look ahead", f"Set it to {panel.label(first)}, the first origin, or earlier."
                )
