"""A spec's targets as they meet the data. A bare one, which is only a name, is forecast as it is usually quoted."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from macroml.data.codes import LOG_CODES, ROWS_LOST
from macroml.data.history import History
from macroml.data.quoting import Quoted, as_quoted
from macroml.errors import listing
from macroml.features.target import Target, YearOnYear
from macroml.forecasters.regression import FEWEST_ROWS
from macroml.notices import Routine
from macroml.spec.experiment import Experiment
from macroml.spec.schema import is_bare
from macroml.study.bounds import as_event, with_usual_bounds
from macroml.study.checks import first_without_log
from macroml.study.coding import margin
from macroml.study.known_ahead import spelt_as_in
from macroml.study.schedule import Schedule

GROWTH_KEYS = {"scale": 100, "aggregate": "yoy", "percent": True}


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


def _from_figures(experiment: Experiment, history: History, schedule: Schedule, series: str, has_logs: bool) -> Quoted:
    """It reads the rows from which codes are proposed, or if they are few, as many as any fit needs."""
    panel = next(release for release in history.panels if series in release.names)
    column = panel.column(series)
    periods = np.arange(panel.first, panel.last + 1)
    values = panel.values[:, column]
    is_used = np.isfinite(values) & (periods >= schedule.sample.start - ROWS_LOST)
    if has_logs:
        is_used &= values > 0
    last_read = schedule.anchor + 1 - margin(experiment, panel.freq)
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
        without_log = first_without_log(history, schedule, series)
        figure = kept.get(series)
        if figure and figure.code in LOG_CODES and without_log:
            notes.append(f"{without_log}, and so is forecast as a level from now on, without logs")
            figure = None
        quoted[series] = figure or _from_figures(experiment, history, schedule, series, has_logs=not without_log)
    if quoted:
        notes.append(_note(quoted))
    return BareTargets(quoted, notes)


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
        usual = GROWTH_KEYS if figure.is_growth else {"aggregate": "level"}
        target = Target.model_validate(usual | target.model_dump(exclude_unset=True) | {"transform": figure.code})
    target = target.replace(series=series, transform=target.transform or panel.codes[column])
    target = target.replace(known_ahead=spelt_as_in(history, target.known_ahead))
    target.check_against_code()
    target = with_usual_bounds(target.replace(event=bool(event)), panel.values[:, column])
    if target.aggregate == "yoy":
        return YearOnYear(**target.model_dump(), periods=panel.per_year)
    return target
