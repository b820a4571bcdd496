"""A spec's targets as they meet the data. A bare one, which is only a name, is forecast as it is usually quoted."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from macroml.arrays import Array
from macroml.data.codes import LOG_CODES, ROWS_LOST
from macroml.data.history import History
from macroml.data.quoting import Quoted, as_quoted, cannot_be_negative
from macroml.errors import listing
from macroml.features.target import Target, YearOnYear
from macroml.forecasters.regression import FEWEST_ROWS
from macroml.notices import Routine
from macroml.spec.experiment import Experiment
from macroml.spec.schema import is_bare
from macroml.study.checks import first_not_positive
from macroml.study.coding import last_tested
from macroml.study.events import as_event
from macroml.study.known_ahead import known_series_named
from macroml.study.schedule import Schedule

_GROWTH_KEYS = {"scale": 100, "aggregate": "yoy", "percent": True}


class BareTargets(NamedTuple):
    quoted: dict[str, Quoted]  # by series
    notes: list[str]


def _bare_series(experiment: Experiment, history: History) -> list[str]:
    spec = experiment.spec
    panel = history.latest
    series = []
    for name, given in (spec.targets or dict.fromkeys(panel.names)).items():
        target = spec.target(name, given)
        if is_bare(target):
            with experiment.at("targets", name):
                column = panel.column(target.series)
                if not as_event(target, panel.values[:, column]):
                    series.append(panel.names[column])
    return list(dict.fromkeys(series))


def _from_figures(
    experiment: Experiment, history: History, schedule: Schedule, series: str, *, has_logs: bool
) -> Quoted:
    """How the series is quoted, by the rows from which codes are proposed. If few, they run on to `FEWEST_ROWS`."""
    panel = next(release for release in history.panels if series in release.names)
    column = panel.column(series)
    periods = np.arange(panel.first, panel.last + 1)
    values = panel.values[:, column]
    is_used = np.isfinite(values) & (periods >= schedule.sample.start - ROWS_LOST)
    if has_logs:
        is_used &= values > 0
    last_read = last_tested(experiment, schedule, panel.freq)
    rows = max(np.sum(is_used & (periods <= last_read)), FEWEST_ROWS)
    return as_quoted(series, values[is_used][:rows], panel.codes[column], panel.per_year, has_logs=has_logs)


def _note(quoted: Mapping[str, Quoted]) -> str:
    clauses = []
    if growing := [series for series, figure in quoted.items() if figure.is_growth]:
        clauses.append(f"{listing(growing)} as the % change on a year earlier")
    if levels := [series for series, figure in quoted.items() if not figure.is_growth]:
        clauses.append(f"{listing(levels)} as the level")
    return Routine(f"forecasting {', and '.join(clauses)}; a target's `transform` and `aggregate` choose otherwise")


def bare_targets(
    experiment: Experiment, history: History, schedule: Schedule, kept: Mapping[str, Quoted]
) -> BareTargets:
    """How each bare target is quoted. `history` has only the codes that the files and the spec give.

    What was `kept` from an earlier run stands, unless it takes logs of a series that has since ceased to be positive.
    """
    quoted = {}
    notes = []
    for series in _bare_series(experiment, history):
        not_positive = first_not_positive(history, schedule, series)
        figure = kept.get(series)
        if figure and figure.code in LOG_CODES and not_positive:
            notes.append(f"{not_positive}, and so is forecast as a level from now on, without logs")
            figure = None
        quoted[series] = figure or _from_figures(experiment, history, schedule, series, has_logs=not not_positive)
    if quoted:
        notes.append(_note(quoted))
    return BareTargets(quoted, notes)


def _with_usual_bounds(target: Target, values: Array) -> Target:
    """Where the spec is silent, the level of unemployment or of a share stays at 0 or above, if its data does."""
    is_open = "bounds" not in target.model_fields_set and target.forecasts_level and target.code not in LOG_CODES
    if is_open and cannot_be_negative(target.series) and not (values < 0).any():
        return target.replace(bounds=(0.0, None))
    return target


def resolved(target: Target, history: History, quoted: Mapping[str, Quoted]) -> Target:
    """The target with its series spelt as in the data, and with that series' code unless it has a transform."""
    for release in history.panels:
        release.column(target.series)  # which refuses a vintage that lacks it
    panel = history.latest
    column = panel.column(target.series)
    series = panel.names[column]
    if event := as_event(target, panel.values[:, column]):
        target = event
    elif is_bare(target):
        figure = quoted[series]
        usual = _GROWTH_KEYS if figure.is_growth else {"aggregate": "level"}
        target = Target.model_validate(usual | target.model_dump(exclude_unset=True) | {"transform": figure.code})
    target = target.replace(series=series, transform=target.transform or panel.codes[column])
    target = target.replace(known_ahead=known_series_named(history, target.known_ahead))
    target.check_against_code()
    target = _with_usual_bounds(target.replace(event=bool(event)), panel.values[:, column])
    if target.aggregate == "yoy":
        return YearOnYear(**target.model_dump(), periods=panel.per_year)
    return target
