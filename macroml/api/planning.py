"""What a spec will cost, before it is run."""

from collections.abc import Sequence
from dataclasses import dataclass

import pandas as pd

from macroml.api.inputs import DataSource, SpecSource, study_of
from macroml.as_of import NO_DELAYS
from macroml.errors import listing
from macroml.notices import notice
from macroml.report.formats import render
from macroml.report.tables import frame_table
from macroml.spec.filters import Filters, Label, Names

_TRIAL_SECONDS = 12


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

    @property
    def fits(self) -> int:
        return int(self.models["fits"].sum())

    @property
    def core_hours(self) -> float:
        return float(self.models["core_hours"].sum())

    def to_dict(self) -> dict[str, object]:
        """As `macroml plan --format json` prints it."""
        scope = {"targets": self.targets, "horizons": self.horizons, "contenders": list(map(str, self.contenders))}
        whole = {"fits": self.fits, "core_hours": self.core_hours, **scope, "models": self.models.to_dict("index")}
        return whole | ({"as_of": self.as_of} if self.as_of else {})

    def __repr__(self) -> str:
        sets = dict.fromkeys(label.features for label in self.contenders if label.features)
        lines = [f"Targets: {listing(self.targets, 12)}", f"Horizons: {listing(self.horizons, 24)}"]
        lines += [f"As of: {listing(self.as_of, 12)} months after the origin"] * bool(self.as_of)
        lines += [f"Strategies: {listing(self.strategies)}", f"Feature sets: {listing(sets, 20) or 'none'}", ""]
        sheet = frame_table(f"{len(self.contenders)} contenders, against {self.benchmark}", self.models.reset_index())
        note = f"{self.fits:,} fits in {self.core_hours:.3g} core-hours: {self.outlook}."
        return "\n".join([*lines, render([sheet], "text", note)])


def plan(
    spec: SpecSource,
    *,
    data: DataSource = None,
    profile: str | None = None,
    settings: Sequence[str] = (),
    targets: Names = (),
    horizons: Names = (),
    models: Names = (),
    features: Names = (),
    strategies: Names = (),
    as_of: Names = (),
    jobs: int | None = None,
) -> Plan:
    """Check a spec against its data, and estimate its time from a few real fits. Nothing is written.

    >>> hours = macroml.plan({"targets": ["unemp"], "models": ["AR", "EN"]}, data=panel).core_hours
    """
    from macroml.runner.backtest import outlook, tasks_for
    from macroml.runner.estimate import estimate
    from macroml.runner.workers import Workers

    workers, study = Workers(jobs), study_of(spec, data, profile, settings)
    filters = Filters.of(targets, horizons, models, features, strategies, as_of)
    (cells, kept), tasks = study.chosen(filters), tasks_for(study, filters)
    with Workers(1).started(tasks) as pool:
        estimated = estimate(tasks, study.history_of, _TRIAL_SECONDS, pool)
    for note in study.notes + estimated.notes:
        notice(note)
    rows = [(*task.cell.contender.label, estimated.work[task].fits, estimated.seconds[task] / 3600) for task in tasks]
    each = pd.DataFrame(rows, columns=["model", "features", "fits", "core_hours"]).groupby("model", sort=False)
    return Plan(
        targets=list(dict.fromkeys(cell.target_name for cell in cells)),
        horizons=kept,
        strategies=list(dict.fromkeys(strategy for cell in cells for strategy in cell.strategies)),
        as_of=sorted({cell.as_of for cell in cells if cell.as_of != NO_DELAYS}),
        contenders=list(dict.fromkeys(cell.contender.label for cell in cells)),
        benchmark=study.experiment.benchmark,
        models=each.agg(feature_sets=("features", "nunique"), fits=("fits", "sum"), core_hours=("core_hours", "sum")),
        outlook=outlook(study, sum(estimated.seconds.values()), workers),
    )
