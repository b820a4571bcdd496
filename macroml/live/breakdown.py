"""The breakdown of a target that has `parts`: what each contributes, past and forecast, and what is left.

Its table has the dates of the fan chart. At each, the contributions add up to the figure in the column `headline`.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from macroml.arrays import Array
from macroml.features.target import Target
from macroml.features.weighted_sum import WeightedSum
from macroml.forecasters.bottom_up import BottomUpForecaster, FittedBottomUp, Paths, outcomes
from macroml.forecasters.bounds import BoundedFit
from macroml.forecasters.question import longest_horizon
from macroml.live.caption import Caption
from macroml.live.job import Job
from macroml.live.outlook.fan import Fan
from macroml.live.today import TodaysFit, todays_task
from macroml.notices import notice
from macroml.runner.failures import Failure
from macroml.runner.performing import live_fit
from macroml.runner.tasks import Enquiry, Fit, Task

# The kinds of row
BASE = "base"  # the level at the origin, where a level is shown and the weights apply to growth
PART = "part"
REMAINDER = "remainder"  # of the target's series, beside its parts
GAP = "gap"  # from the sum of all those to the headline

COLUMNS = ["target", "date", "horizon", "kind", "part", "group", "contribution", "headline"]


def _paths(task: Task, fit: Fit) -> Paths:
    fitted, snapshot, goals = live_fit(task, fit)
    if isinstance(fitted, BoundedFit):  # what a bound takes off is in the gap
        fitted = fitted.model
    assert isinstance(fitted, FittedBottomUp)
    return fitted.paths(snapshot, longest_horizon(goals))


def _contributions(weighted: WeightedSum, paths: Paths, fan: Fan) -> pd.DataFrame:
    """By horizon, which is 0 or less for the past, and with a column for each kind and part. They are as reported."""
    target = weighted.target
    names, stakes, total, origin_row = paths
    past_rows = min(len(fan.history), origin_row + 1)
    ahead = [int(horizon) for horizon in fan.columns["horizon"]]
    horizons = np.array([*range(1 - past_rows, 1), *ahead])

    def measure(target: Target, values: Array) -> Array:
        past = target.measured(values[: origin_row + 1])[-past_rows:]
        return np.append(past, outcomes(target, values, origin_row, ahead))

    bottom_up = target.reported(measure(target, weighted.of_total(total)))
    base = np.zeros(len(horizons))
    if weighted.in_growth:
        stakes = stakes - stakes[origin_row]
        standing_still = np.full(len(total), total[origin_row])
        base = np.nan_to_num(target.reported(measure(target, weighted.of_total(standing_still))))
    by_name = np.nan_to_num(weighted.contributions(measure, stakes, total[origin_row + horizons], bottom_up - base))

    terms = names[:-1] if weighted.has_own_series else names
    columns = {(BASE, BASE): base} if base.any() else {}
    columns |= {(PART, name): by_name[:, column] for column, name in enumerate(terms)}
    left = bottom_up - sum(columns.values())
    if weighted.has_own_series or not np.allclose(np.nan_to_num(left), 0, atol=1e-9 * np.nanmax(np.abs(bottom_up))):
        columns[REMAINDER, REMAINDER] = left
    columns[GAP, GAP] = np.append(np.zeros(past_rows), fan.columns["forecast"] - bottom_up[past_rows:])
    table = pd.DataFrame(columns, pd.Index(horizons, name="horizon"))
    return table.rename_axis(columns=["kind", "part"])


def _rows(name: str, contributions: pd.DataFrame, fan: Fan, groups: Mapping[str, str]) -> pd.DataFrame:
    """The long table of one target, without the dates at which it has no figure."""
    figures = [*fan.history, *fan.columns["forecast"]]
    headline = pd.Series(figures[-len(contributions) :], contributions.index)
    rows = contributions[headline.notna()].unstack().rename("contribution").reset_index()
    rows = rows.sort_values("horizon", kind="stable")
    rows["target"] = name
    rows["date"] = pd.PeriodIndex.from_ordinals(fan.origin + rows["horizon"], freq=fan.freq)
    rows["group"] = rows["part"].map(groups).where(rows["kind"] == PART, "")
    rows["headline"] = rows["horizon"].map(headline)
    return rows[COLUMNS]


@dataclass(frozen=True, eq=False)
class BreakingDown:
    """What a job asks of today's fit for its targets that have parts."""

    job: Job
    enquiries: list[Enquiry[Paths]]

    @classmethod
    def of(cls, job: Job) -> Self:
        study = job.study
        targets = job.asked.keep_targets(study.targets)
        horizons = job.asked.keep_horizons(sorted(study.experiment.spec.horizons))
        todays = [cell for cell in study.bottom_up_cells if cell.as_of == study.today[cell.target_name].as_of]
        cells = {cell.target_name: cell for cell in todays if cell.target_name in targets}
        return cls(job, [Enquiry(todays_task(study, cell, horizons), _paths) for cell in cells.values()])

    def table(self, today: TodaysFit, fans: Mapping[str, Fan]) -> pd.DataFrame | None:
        """The breakdown of the forecasts in these fans, unless none of their targets has parts."""
        study = self.job.study
        frames = {}
        for enquiry in self.enquiries:
            cell = enquiry.task.cell
            name = cell.target_name
            paths = today.answer_or_failure(enquiry)
            if isinstance(paths, Failure):
                notice(f"there is no chart of the parts of {name}: {paths.reason}")
            elif name in fans:
                assert isinstance(cell.forecaster, BottomUpForecaster)
                contributions = _contributions(cell.forecaster.weighted, paths, fans[name])
                frames[name] = _rows(name, contributions, fans[name], study.groups)
        if not frames:
            return None
        caption = Caption(
            "parts",
            units={name: fans[name].units for name in frames},
            titles={name: self.job.titled(study.title(name)) for name in frames},
            names=study.plain_names,
        )
        return caption.put_on(pd.concat(frames.values(), ignore_index=True))
