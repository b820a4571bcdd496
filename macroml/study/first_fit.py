"""Room for the first fit. Where a spec sets no test period or no `lags`, they give way to a short sample."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from macroml.data.codes import DIFF, ROWS_LOST
from macroml.data.history import History
from macroml.data.quoting import Quoted
from macroml.errors import InputError
from macroml.features.target import Target
from macroml.forecasters.regression import FEWEST_ROWS
from macroml.notices import Routine
from macroml.spec.contenders import contenders_of
from macroml.spec.experiment import Experiment
from macroml.study.checks import rows_at_first_fit
from macroml.study.dating import usual_test_start
from macroml.study.schedule import Schedule
from macroml.study.targets import resolved

_FEWER_LAGS = (4, 2, 1)  # are tried in turn, where the usual number is too many
_ROWS_PER_LAG = 3


class Roomy(NamedTuple):
    experiment: Experiment
    schedule: Schedule
    notes: list[str]


def start_is_open(experiment: Experiment) -> bool:
    window = experiment.spec.window
    return not (window.test_start or window.first_origin)


def _with_lags(experiment: Experiment, lags: int) -> Experiment:
    spec = experiment.spec.replace(lags=lags)
    return replace(experiment, spec=spec, contenders=contenders_of(spec, experiment.document))


def _targets(experiment: Experiment, history: History, quoted: Mapping[str, Quoted]) -> list[Target]:
    """Those that need room. Under `targets: all` it is the longest series, since any that is too short is left out."""
    if not experiment.spec.targets:
        lengths = history.latest.frame().count()
        in_every_release = [name for name in lengths.index if all(name in each.names for each in history.panels)]
        longest = max(in_every_release, key=lambda name: lengths[name], default=None)
        return [Target(series=longest, transform=DIFF)] if longest else []
    targets = []
    for name, given in experiment.spec.targets.items():
        with experiment.at("targets", name):
            targets.append(resolved(experiment.spec.target(name, given), history, quoted))
    return targets


@dataclass(frozen=True)
class _FirstFit:
    history: History
    targets: list[Target]

    def rows(self, experiment: Experiment, schedule: Schedule) -> int:
        """The fewest training rows that any model has for any target."""
        reach = max(contender.features.reach for contender in experiment.contenders if not contender.is_outside)
        horizon = max(experiment.spec.horizons)
        return min(rows_at_first_fit(self.history, schedule, target, reach, horizon) for target in self.targets)

    @property
    def latest_start(self) -> int:
        """The first row that the youngest target could be fitted on."""
        panel = self.history.latest
        columns = [panel.column(target.series) for target in self.targets]
        first_rows = np.argmax(np.isfinite(panel.values[:, columns]), axis=0)
        return panel.first + int(first_rows.max()) + ROWS_LOST

    def with_bearable_lags(self, experiment: Experiment, schedule: Schedule) -> Experiment:
        for fewer in _FEWER_LAGS:
            if self.rows(experiment, schedule) >= max(FEWEST_ROWS, _ROWS_PER_LAG * experiment.spec.lags):
                break
            experiment = _with_lags(experiment, fewer)
        return experiment

    def late_enough(self, experiment: Experiment, schedule: Schedule, *, live: bool) -> Schedule:
        """The schedule with the first start that leaves enough rows. A `live` forecast can do without a backtest."""
        last = self.history.latest.last
        while self.rows(experiment, schedule) < FEWEST_ROWS and schedule.anchor < last:
            schedule = schedule.starting_after(schedule.anchor + 1)
        horizon = max(experiment.spec.horizons)
        rows = self.rows(experiment, schedule)
        more_data = "add earlier data"
        if rows < FEWEST_ROWS:
            more_data += f" (at least {FEWEST_ROWS - rows} more of each target's figures)"
        cures = ["raise window.size" if schedule.sample.size else more_data]
        if horizon > 1:
            cures.append("shorten `horizons`")
        if experiment.spec.lags > 1:
            cures.append("lower `lags`")
        cure = ", or ".join(cures)
        if rows < FEWEST_ROWS:
            cause = f"too few training rows: horizon {horizon} has {rows} even today, and needs {FEWEST_ROWS}"
            raise InputError(cause, f"For more, {cure}.")
        if not live and not len(schedule.origins(horizon)):
            cause = f"the data is too short for a backtest at horizon {horizon}"
            raise InputError(cause, f"`macroml forecast` needs none. For a backtest, {cure}.")
        return schedule


def with_room(
    experiment: Experiment, history: History, schedule: Schedule, quoted: Mapping[str, Quoted], last: int, *, live: bool
) -> Roomy:
    """The experiment and the schedule that the data can bear. `last` ends the sample whose last third is tested."""
    spec = experiment.spec
    may_move = start_is_open(experiment)
    lags_are_open = "lags" not in spec.model_fields_set
    has_models = not all(contender.is_outside for contender in experiment.contenders)
    if has_models and (may_move or lags_are_open) and (targets := _targets(experiment, history, quoted)):
        first_fit = _FirstFit(history, targets)
        if may_move and not history.real_time and first_fit.rows(experiment, schedule) < FEWEST_ROWS:
            youngest = usual_test_start(first_fit.latest_start, last, history.latest.freq)
            schedule = schedule.starting_after(max(schedule.anchor, youngest - 1))
        if lags_are_open:
            experiment = first_fit.with_bearable_lags(experiment, schedule)
        if may_move and first_fit.rows(experiment, schedule) < FEWEST_ROWS:
            with experiment.at("targets"):
                schedule = first_fit.late_enough(experiment, schedule, live=live)

    notes: list[str] = []
    if may_move and not history.real_time:
        start = history.latest.label(schedule.anchor + 1)
        notes.append(Routine(f"window.test_start is not set, so the test period starts in {start}"))
    if experiment.spec.lags != spec.lags:
        notes.append(Routine(f"`lags` is not set and the sample is short, so it is {experiment.spec.lags}"))
    return Roomy(experiment, schedule, notes)
