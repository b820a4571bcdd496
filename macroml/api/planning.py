"""What a spec will cost, before it is run."""

from dataclasses import dataclass, field
from functools import partial
from typing import TYPE_CHECKING, Any, Unpack

import pandas as pd

from macroml.api.each import Jobs
from macroml.api.keywords import PlanKeywords, spelt_out
from macroml.data.as_of import NO_DELAYS
from macroml.errors import listing
from macroml.notices import notice
from macroml.report.formats import render
from macroml.report.tables import frame_table
from macroml.spec import SpecSource
from macroml.spec.each import Each
from macroml.spec.filters import Filters, Label

if TYPE_CHECKING:
    from macroml.live.job import Job
    from macroml.study.study import Study

_COSTS = ["fits", "core_hours"]


@dataclass(frozen=True, eq=False, repr=False)
class Plan:
    """The work of a backtest. It prints as `macroml plan` does."""

    targets: list[str]
    horizons: list[int]
    strategies: list[str]
    as_of: list[int]
    contenders: list[Label]
    benchmark: Label
    models: pd.DataFrame  # by model: its feature sets, fits and core-hours
    outlook: str  # the time on this computer, in words
    each: dict[str, list[str]] = field(default_factory=dict)  # the values that have a run; the costs are of them all

    @property
    def fits(self) -> int:
        return int(self.models["fits"].sum())

    @property
    def core_hours(self) -> float:
        return float(self.models["core_hours"].sum())

    def to_dict(self) -> dict[str, object]:
        """As `macroml plan --format json` prints it."""
        fields: dict[str, object] = {
            "fits": self.fits,
            "core_hours": self.core_hours,
            "targets": self.targets,
            "horizons": self.horizons,
            "contenders": [str(label) for label in self.contenders],
            "models": self.models.to_dict("index"),
        }
        if self.as_of:
            fields["as_of"] = self.as_of
        if self.each:
            fields["each"] = self.each
        return fields

    def __repr__(self) -> str:
        sets = dict.fromkeys(label.features for label in self.contenders if label.features)
        lines = [f"A run for each {name}: {listing(values, 40)}" for name, values in self.each.items()]
        lines.append(f"Targets: {listing(self.targets, 12)}")
        lines.append(f"Horizons: {listing(self.horizons, 24)}")
        if self.as_of:
            lines.append(f"As of: {listing(self.as_of, 12)} months after the origin")
        lines.append(f"Strategies: {listing(self.strategies)}")
        lines.append(f"Feature sets: {listing(sets, 20) or 'none'}")
        title = f"{len(self.contenders)} contenders, against {self.benchmark}"
        note = f"{self.fits:,} fits in {self.core_hours:.3g} core-hours: {self.outlook}."
        costs = render([frame_table(title, self.models.reset_index())], "text", note)
        return "\n".join([*lines, "", costs])


def _cost_by_model(study: "Study", filters: Filters, studies: int) -> pd.DataFrame:
    """For each model, the number of its feature sets, its fits and its core-hours. The trials run on one core.

    Where several `studies` are planned, they share the time for trials.
    """
    from macroml.runner.backtest import tasks_for
    from macroml.runner.estimate import MOST_TRIAL_SECONDS, estimate
    from macroml.runner.workers import Workers

    tasks = tasks_for(study, filters)
    with Workers(1).started(tasks) as pool:
        estimated = estimate(tasks, study.experiment.benchmark, MOST_TRIAL_SECONDS / studies, pool)
    for note in study.notes + estimated.notes:
        notice(note)
    rows = [(*task.cell.label, estimated.work[task].fits, estimated.seconds[task] / 3600) for task in tasks]
    by_model = pd.DataFrame(rows, columns=["model", "features", "fits", "core_hours"]).groupby("model", sort=False)
    return by_model.agg(feature_sets=("features", "nunique"), fits=("fits", "sum"), core_hours=("core_hours", "sum"))


def _plan_of(job: "Job", run_count: int) -> Plan:
    from macroml.runner.dispatch import expected_time

    study = job.study
    cells, kept_horizons = study.chosen(job.asked)
    costs = _cost_by_model(study, job.asked, run_count)
    return Plan(
        targets=list(dict.fromkeys(cell.target_name for cell in cells)),
        horizons=kept_horizons,
        strategies=list(dict.fromkeys(strategy for cell in cells for strategy in cell.strategies)),
        as_of=sorted({cell.as_of for cell in cells if cell.as_of != NO_DELAYS}),
        contenders=list(dict.fromkeys(cell.label for cell in cells)),
        benchmark=study.experiment.benchmark,
        models=costs,
        outlook=expected_time(study.experiment, 3600 * costs["core_hours"].sum(), job.workers),
    )


def _in_any(plans: dict[str, Plan], name: str) -> list[Any]:
    """The distinct items of one of the plans' lists."""
    return list(dict.fromkeys(item for one in plans.values() for item in getattr(one, name)))


def _summed(jobs: Jobs, each: Each, plans: dict[str, Plan]) -> Plan:
    """The plan of all the runs together."""
    from macroml.runner.dispatch import expected_time

    first = next(iter(plans))
    by_model = pd.concat([one.models for one in plans.values()]).groupby(level=0, sort=False)
    costs = by_model.first()
    costs[_COSTS] = by_model[_COSTS].sum()
    return Plan(
        targets=_in_any(plans, "targets"),
        horizons=_in_any(plans, "horizons"),
        strategies=_in_any(plans, "strategies"),
        as_of=sorted(_in_any(plans, "as_of")),
        contenders=_in_any(plans, "contenders"),
        benchmark=plans[first].benchmark,
        models=costs,
        outlook=expected_time(jobs.experiments[first], 3600 * costs["core_hours"].sum(), jobs.workers),
        each={each.name: list(plans)},
    )


@spelt_out
def plan(spec: SpecSource, **keywords: Unpack[PlanKeywords]) -> Plan:
    """Check a spec against its data, and estimate its time from a few real fits. Nothing is written.

    Examples:
        >>> hours = macroml.plan({"targets": ["unemp"], "models": ["AR", "EN"]}, data=panel).core_hours
    """
    jobs = Jobs.of(spec, keywords)
    plan_of = partial(_plan_of, run_count=len(jobs.experiments))
    return jobs.carry_out(plan_of, partial(_summed, jobs), writes=False)
