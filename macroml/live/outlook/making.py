"""From a study to its outlook: the backtest is completed, today's forecasts are made, and the two are joined."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import pandas as pd

from macroml.data.panel import periods
from macroml.data.quantiles import as_columns
from macroml.errors import InputError, listing
from macroml.live.job import Job
from macroml.live.outlook.calendar import Calendar
from macroml.live.outlook.table import Outlook
from macroml.live.overlay import Overlay
from macroml.live.record import observed_of
from macroml.live.today import TodaysFit, announce_today, labelled, live_tasks
from macroml.notices import notice
from macroml.runner.backtest import opened, run_study
from macroml.runner.failures import Failure, Failures
from macroml.runner.performing import Outcome, make_forecasts
from macroml.runner.tasks import Enquiry
from macroml.spec.filters import STRATEGIES, Filters
from macroml.spec.scoring import SMOOTHING_REACH
from macroml.study.study import Study


def check_calendar(study: Study, asked: Filters, calendar: str) -> None:
    """Refuses, before anything is fitted, horizons that give no calendar period. Notices say what is left out."""
    horizons = asked.keep_horizons(sorted(study.experiment.spec.horizons))
    observed = observed_of(study)
    names = asked.keep_targets(study.targets)
    if events := [name for name in names if study.targets[name].event]:
        cause = f"{listing(events)} is an event, whose probabilities do not add up to a {calendar}'s"
        if len(events) == len(names):
            raise InputError(cause, "Drop --calendar. `aggregate: any` gives the chance of it by each date.")
        notice(f"{cause}, so it is left out")
    for name in [name for name in names if name not in events]:
        periods = Calendar(calendar, observed[name])
        for note in (periods.check(name, horizons), periods.gap_note(name)):
            if note:
                notice(note)


def _at_todays_as_of(study: Study, filters: Filters) -> Filters:
    """The filters, narrowed to today's `as_of` of each target that passes them. Notices say what today is."""
    cells, _ = study.chosen(filters)
    announce_today(study, cells)
    if not study.has_delays:
        return filters
    return replace(filters, as_of=sorted({study.today[cell.target_name].as_of for cell in cells}))


def _complete_backtest(job: Job, filters: Filters) -> Failures:
    """Complete the backtest whose errors give the bands."""
    _, horizons = job.study.chosen(filters)
    spec = job.study.experiment.spec
    shortest = min(spec.horizons)  # its errors give the volatility at every horizon
    needed = [shortest, *horizons]
    if spec.evaluation.intervals == "centred":  # under which the headline's bands are smoothed over their neighbours
        needed += [each for each in spec.horizons if min(abs(each - asked) for asked in horizons) <= SMOOTHING_REACH]
    filters = replace(filters, horizons=needed)
    return run_study(job.study, job.folder, filters, job.workers, keep_backtest=job.keep_backtest)


def _as_forecast_table(rows: pd.DataFrame, freq: str) -> pd.DataFrame:
    """A worker's labelled rows, under the columns in which a stored run is read."""
    table = rows.drop(columns=["origin", "forecast", "selected", "quantiles"])
    table["strategy"] = [STRATEGIES[position] for position in rows["strategy"]]
    table["origin"] = periods(rows["origin"], freq)
    table["date"] = periods(rows["origin"] + rows["horizon"], freq)
    table["forecast"] = rows["forecast"].astype(float)
    table["actual"] = np.nan
    if rows["quantiles"].notna().any():
        table = table.assign(**as_columns(list(rows["quantiles"])))
    return table


@dataclass(frozen=True, eq=False)
class Forecasting:
    """The forecasts that a job asks of today's fit, with their backtest ready in the folder."""

    job: Job
    filters: Filters
    enquiries: list[Enquiry[Outcome]]
    backtest_failures: Failures

    @classmethod
    def of(cls, job: Job, *, backtest: bool = True) -> Self:
        """It makes the study the folder's current run. Without `backtest`, the bands rest on what is stored."""
        filters = _at_todays_as_of(job.study, job.to_run)
        if backtest:
            failures = _complete_backtest(job, filters)
        else:
            with opened(job.study, job.folder, keep_backtest=True if job.keep_backtest else None):
                failures = {}
        enquiries = [Enquiry(task, make_forecasts) for task in live_tasks(job.study, filters)]
        return cls(job, filters, enquiries, failures)

    def outlook(self, today: TodaysFit, overlay: Overlay, levels: list[int]) -> tuple[Outlook | None, Failures]:
        """The outlook, which is None if no contender has a forecast from today, and the failures on the way to it."""
        study = self.job.study
        frames = []
        failures: Failures = {}
        for enquiry in self.enquiries:
            cell = enquiry.task.cell
            answer = today.answer_or_failure(enquiry)
            outcome = Outcome.of({}, answer, {}) if isinstance(answer, Failure) else answer
            if outcome.failure:
                failures[cell] = outcome.failure
            if len(outcome.forecasts):
                frames.append(labelled(cell, outcome.forecasts))
        failures |= self.backtest_failures
        if not frames:
            return None, failures

        live = _as_forecast_table(pd.concat(frames, ignore_index=True), study.freq)
        view = self.job.stored_backtest(self.filters)
        outlook = Outlook.of(live, view, overlay, levels, self.job.asked)
        return outlook, failures
