"""Why a forecast is what it is: a base, and a contribution from each series, group or block.

A table of parts has a row for each part of each forecast.
"""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import pandas as pd

from macroml.errors import InputError
from macroml.evaluation.choosing import headline_entrants, published_entrants
from macroml.evaluation.densities import rows_of
from macroml.features.blocks.base import BASE, KNOWN
from macroml.features.target import Target, reported_table
from macroml.forecasters.base import Parts
from macroml.forecasters.question import Goal
from macroml.live.caption import Caption
from macroml.live.importance import Sources
from macroml.live.job import Job, any_learns
from macroml.live.overlay import BASELINE, JUDGEMENT, Overlay
from macroml.live.record import LiveRecord, record_of
from macroml.live.today import TodaysFit, labelled, tasks_at
from macroml.notices import notice
from macroml.runner.tasks import Enquiry, Fit, Task, goals_of
from macroml.spec.filters import Label
from macroml.spec.lineup import CombinationPool
from macroml.store.run import CONTENDER, ENTRANT, RACE
from macroml.study.study import Study

_FORECAST = [*RACE, *ENTRANT]  # the columns that tell one forecast from another


def _explain(task: Task, fit: Fit) -> dict[Goal, Parts]:
    """The parts of each forecast of a task, which has one origin."""
    snapshot = task.history.snapshot(task.first_origin)
    explained: dict[Goal, Parts] = {}
    for refit, requests in task.refits().items():
        explained |= fit(refit).explain(snapshot, goals_of(requests))
    return explained


def _added_up(study: Study, task: Task, explained: dict[Goal, Parts], by: str) -> pd.DataFrame:
    """Each forecast's parts, added up by series, group or block."""
    sources = Sources(study, task.cell)
    records = []
    for goal, parts in explained.items():
        for part, value in parts.items():
            name = part if isinstance(part, str) else getattr(sources.of(part), by)
            if part == KNOWN and task.cell.target.adds_last_level:  # which would dwarf the other parts
                name = BASE
            records.append((goal.horizon, goal.strategy, name, value))
    rows = pd.DataFrame(records, columns=["horizon", "strategy", "part", "contribution"])
    return labelled(task.cell, rows.groupby(["horizon", "strategy", "part"], sort=False, as_index=False).sum())


def _as_forecasts(parts: pd.DataFrame, origins: dict[str, pd.Period]) -> pd.DataFrame:
    """The forecasts that the parts add up to, as rows of the long table."""
    table = parts.groupby(_FORECAST, sort=False)["contribution"].sum().rename("forecast").reset_index()
    origin = pd.PeriodIndex([origins[name] for name in table["target"]])
    return table.assign(origin=origin, date=origin + table["horizon"].to_numpy(), actual=np.nan)


def shares_in(record: LiveRecord, pools: Sequence[CombinationPool]) -> pd.DataFrame:
    """A row for each member of each live combination, with its `share`, and the `pool` and its `pool_strategy`."""
    live = record.of_models.index[record.is_live(record.of_models)]
    weights = []
    for blend in record.combiner.all_blends(record.of_models, pools):
        race = blend.race
        for date in np.flatnonzero(np.isin(race.rows[:, blend.columns[0]], live)):
            shares = blend.weights[date] / blend.weights[date].sum()
            for column, share in zip(blend.columns, shares, strict=True):
                combination = {"pool_strategy": blend.entrant.strategy, "pool": blend.entrant.model, "share": share}
                if share > 0:
                    weights.append(race.names(column) | combination)
    return pd.DataFrame(weights)


def _of_combinations(parts: pd.DataFrame, record: LiveRecord, pools: Sequence[CombinationPool]) -> pd.DataFrame:
    """Each combination's parts: those of its members, weighted as their forecasts are."""
    shares = shares_in(record, pools)
    if shares.empty:
        return parts[:0]
    rows = shares.merge(parts)
    rows = rows.assign(strategy=rows["pool_strategy"], model=rows["pool"], features="")
    rows["contribution"] *= rows["share"]
    return rows.groupby([*_FORECAST, "part"], sort=False, as_index=False)["contribution"].sum()


def _as_reported(parts: pd.DataFrame, targets: Mapping[str, Target]) -> pd.DataFrame:
    """The base is converted to the units that are shown, and the other parts share the rest in proportion."""
    is_base = parts["part"] == BASE
    by_forecast = [parts[name] for name in _FORECAST]
    total = parts["contribution"].groupby(by_forecast).transform("sum")
    base = parts["contribution"].where(is_base, 0).groupby(by_forecast).transform("sum")
    shown = reported_table(parts.assign(total=total, base=base), targets, ["total", "base"])
    slope = ((shown["total"] - shown["base"]) / (total - base)).where(total != base, 1)
    return parts.assign(contribution=shown["base"].where(is_base, slope * parts["contribution"]))


def _with_published(parts: pd.DataFrame, overlay: Overlay, labels: list[Label]) -> pd.DataFrame:
    """The reported parts, with those of these stages: the headline's, and what the baseline and the judgement add."""
    study = overlay.study
    headline = parts[rows_of(parts, headline_entrants(study.experiment.lineup, study.targets))]
    totals = headline.groupby(_FORECAST, sort=False, as_index=False)["contribution"].sum()
    frames = [parts[~parts["model"].isin([label.model for label in labels])]]
    for label in labels:
        records = []
        for row in totals.to_dict("records"):
            target = study.targets[row["target"]]
            stages = overlay.stages(row["target"], row["horizon"], target.in_models_units(row["contribution"]))
            steps = target.reported(np.array(stages.up_to(label)))
            for part, added in zip((BASELINE, JUDGEMENT), np.diff(steps), strict=True):
                if added:
                    records.append(row | {"part": part, "contribution": added})
        frames.append(pd.concat([headline, pd.DataFrame(records)]).assign(**label._asdict()))
    return pd.concat(frames, ignore_index=True)


def _in_order(parts: pd.DataFrame) -> pd.DataFrame:
    """By race, strategy and contender. Each forecast has its base first, and then its parts from the largest down."""
    ranks = parts.assign(
        target=pd.factorize(parts["target"])[0],
        contender=parts.groupby(["model", "features"], sort=False).ngroup(),
        after_base=parts["part"] != BASE,
        smallness=-parts["contribution"].abs(),
    )
    order = ranks.sort_values([*RACE, "strategy", "contender", "after_base", "smallness"], kind="stable").index
    return parts.loc[order].reset_index(drop=True)


@dataclass(frozen=True, eq=False)
class Explaining:
    """The parts that a job asks of today's fit, or of the backtest's at an earlier origin."""

    job: Job
    by: str
    enquiries: list[Enquiry[dict[Goal, Parts]]]

    @property
    def is_live(self) -> bool:
        """Whether it explains today's forecasts. Only those have a baseline and judgement."""
        tasks = [enquiry.task for enquiry in self.enquiries]
        return all(task.first_origin == self.job.study.today[task.cell.target_name].origin for task in tasks)

    @classmethod
    def of(cls, job: Job, *, by: str, origin: str | None = None) -> Self:
        tasks = tasks_at(job.study, job.to_run, origin)
        return cls(job, by, [Enquiry(task, _explain) for task in tasks])

    def _backtest(self) -> pd.DataFrame:
        """It is empty if no combination learns its weights from it."""
        if not any_learns(self.job.pools):
            return pd.DataFrame()
        as_of = {enquiry.task.cell.as_of for enquiry in self.enquiries}
        return self.job.completed_backtest(self.job.to_run, as_of, keep=None)

    def _with_combinations(
        self, parts: pd.DataFrame, origins: dict[str, pd.Period], past: pd.DataFrame
    ) -> pd.DataFrame:
        study = self.job.study
        record = record_of(study, _as_forecasts(parts, origins), past)
        if study.experiment.lineup.default_headline in self.job.pools:
            for note in record.left_out_today():
                notice(note)
        return pd.concat([parts, _of_combinations(parts, record, self.job.pools)], ignore_index=True)

    def _asked_for(self, parts: pd.DataFrame, targets: Collection[str]) -> pd.DataFrame:
        experiment = self.job.study.experiment
        if self.job.headline_only:
            entrants_of = published_entrants if self.is_live else headline_entrants
            return parts[rows_of(parts, entrants_of(experiment.lineup, targets))]
        kept = self.job.asked.keep_contenders(experiment.lineup.everyone, experiment.benchmark)
        return parts[pd.MultiIndex.from_frame(parts[CONTENDER]).isin(kept)]

    def table(
        self, today: TodaysFit, overlay: Overlay | None, *, past: pd.DataFrame | None = None, horizon: int | None = None
    ) -> pd.DataFrame:
        """The parts as they are reported, at one `horizon` or at all. `past` is the backtest, if it is at hand."""
        if not self.enquiries:
            raise InputError("no contender has a forecast from this origin", "Add a model, or choose another --origin.")
        study = self.job.study
        frames = [_added_up(study, enquiry.task, today.answer(enquiry), self.by) for enquiry in self.enquiries]
        parts = pd.concat(frames, ignore_index=True)
        if horizon is not None:
            parts = parts[parts["horizon"] == horizon]
        tasks = [enquiry.task for enquiry in self.enquiries]
        origins = {task.cell.target_name: pd.Period(ordinal=task.first_origin, freq=study.freq) for task in tasks}
        if self.job.pools:
            parts = self._with_combinations(parts, origins, self._backtest() if past is None else past)
        parts = _as_reported(parts, study.targets)
        if overlay and self.job.stages:
            parts = _with_published(parts, overlay, self.job.stages)
        parts = self._asked_for(parts, origins)
        if parts.empty:
            raise InputError("the contenders that are asked for have no forecast at these horizons", "Choose others.")

        parts = _in_order(parts)
        caption = Caption.of_parts("explain", study, parts["horizon"], self.by)
        labels = {name: str(origin) for name, origin in origins.items()}
        days = {name: study.data_date(name) if self.is_live else f"data to {label}" for name, label in labels.items()}
        return replace(caption, origins=labels, days=days).put_on(parts)
