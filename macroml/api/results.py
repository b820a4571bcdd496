"""The Python interface: `run` a spec, or `load` a results folder."""

from collections.abc import Sequence
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd
from pydantic import ValidationError

from macroml.errors import InputError, listing, match
from macroml.evaluation.combinations import with_combinations
from macroml.evaluation.periods import within
from macroml.evaluation.races import is_benchmark
from macroml.evaluation.stability import WINDOW_SHARE
from macroml.evaluation.view import ANALYSES, View
from macroml.settings import explain
from macroml.spec.filters import Filters, Label, named
from macroml.spec.scoring import Scoring
from macroml.store.stored import StoredRun, find_runs

if TYPE_CHECKING:
    from macroml.spec.experiment import SpecSource

Names = str | int | Sequence[Any]


def _filters(*given: Names) -> Filters:
    return Filters(*(list(map(str, [names] if isinstance(names, str | int) else names)) for names in given))


class Results:
    """One run's stored forecasts."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.run = StoredRun.open(folder)
        self.manifest = self.run.manifest
        self.scoring = Scoring.model_validate(self.manifest["scoring"])
        self.labels = list(dict.fromkeys(Label(cell["model"], cell["features"]) for cell in self.manifest["cells"]))

    def __repr__(self) -> str:
        return f"Results({str(self.folder)!r})"

    @cached_property
    def fitted(self) -> pd.DataFrame:
        """The forecasts of the models, without the combinations."""
        return self.run.forecasts()

    @cached_property
    def forecasts(self) -> pd.DataFrame:
        """Every forecast, under the columns of `macroml export`."""
        return with_combinations(self.fitted, self.scoring.combinations, self.labels)

    def _scoring(self, changes: dict[str, Any], combine: Names) -> Scoring:
        given = self.scoring.model_dump() | {key: value for key, value in changes.items() if value is not None}
        try:
            added = Scoring.model_validate({"combinations": combine}).combinations
            taken = {combination.label for combination in self.scoring.combinations}
            more = {c.label: c for c in added if c.label not in taken}
            return Scoring.model_validate(given | {"combinations": (*self.scoring.combinations, *more.values())})
        except ValidationError as error:
            location, message = explain(error)
            raise InputError(f"{location[0]}: {message}") from None

    def view(
        self,
        *,
        targets: Names = (),
        horizons: Names = (),
        models: Names = (),
        features: Names = (),
        strategies: Names = (),
        start: str | None = None,
        end: str | None = None,
        period: str | None = None,
        benchmark: str | None = None,
        combine: Names = (),
        window_share: float | None = None,
        **scoring: Any,
    ) -> View:
        """The forecasts to score. Further keywords replace the spec's `evaluation` settings, such as `one_sided`."""
        settings, filters = self._scoring(scoring, combine), _filters(targets, horizons, models, features, strategies)
        rows = with_combinations(self.fitted, settings.combinations, self.labels) if combine else self.forecasts
        labels = self.labels + [Label(combination.label, "") for combination in settings.combinations]
        base = named(benchmark, labels)[0] if benchmark else Label(*self.manifest["benchmark"])
        if benchmark and not is_benchmark(rows, base).any():
            raise InputError(f"{base} has no direct forecasts to serve as the benchmark. Run them, or choose another.")
        kept = filters.keep_contenders(labels, base)
        wanted = rows["target"].isin(filters.keep_targets(self.manifest["groups"]))
        wanted &= rows["horizon"].isin(filters.keep_horizons(self.manifest["spec"]["horizons"]))
        if filters.strategies:
            known = [strategy for cell in self.manifest["cells"] for strategy in cell["strategies"]]
            wanted &= rows["strategy"].isin(filters.keep_strategies(known)) | is_benchmark(rows, base)
        if kept != labels:
            wanted &= pd.MultiIndex.from_frame(rows[["model", "features"]]).isin(kept)
        chosen = rows if wanted.all() else rows[wanted]
        scored = within(chosen, start, end, period, self.manifest["periods"])
        if len(chosen) and scored.empty:
            raise InputError(
                f"no forecast is in that period: they run from {chosen['date'].min()} to {chosen['date'].max()}."
            )
        return View(self.run, scored, base, settings, WINDOW_SHARE if window_share is None else window_share)

    def table(self, **options: Any) -> pd.DataFrame:
        """The scores, under the columns of `macroml table --format csv`. It takes the keywords of `view`."""
        return self.view(**options).table

    def analyse(self, kind: str, **options: Any) -> pd.DataFrame:
        """One of the tables of `macroml analyse`. It takes the keywords of `view`."""
        return ANALYSES[match("analysis", kind, ANALYSES)][1](self.view(**options))


def load(folder: str | Path) -> Results:
    """Open the results in a folder."""
    runs = find_runs(Path(folder))
    if len(runs) > 1:
        raise InputError(f"{folder} holds several runs: {listing(runs)}. Name one of them.")
    return Results(runs[0])


def run(
    spec: "SpecSource",
    *,
    out: str | Path | None = None,
    data: str | Path | None = None,
    profile: str | None = None,
    settings: Sequence[str] = (),
    targets: Names = (),
    horizons: Names = (),
    models: Names = (),
    features: Names = (),
    strategies: Names = (),
    jobs: int | None = None,
    backend: str = "local",
    scheduler: str | None = None,
) -> Results:
    """Run or resume a spec, given as a file or a mapping. The keywords are the options of `macroml run`.

    Bad input raises `InputError`. If a model fails, the rest is finished and stored, and `RunError` is raised.
    """
    from macroml.runner.backtest import failure_error, run_study
    from macroml.runner.workers import Workers
    from macroml.spec.experiment import load_experiment
    from macroml.study.study import prepare_study

    study = prepare_study(load_experiment(spec, profile, settings, data))
    folder, workers = study.experiment.folder(out), Workers(jobs, backend, scheduler)
    if failures := run_study(study, folder, _filters(targets, horizons, models, features, strategies), workers):
        raise failure_error(study, failures, folder)
    return Results(folder)
