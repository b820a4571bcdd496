"""Forecasts that are already made: their scores, figures and report."""

from collections.abc import Sequence
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd
from pydantic import ValidationError

from macroml.as_of import for_output
from macroml.errors import InputError, listing, match
from macroml.evaluation.combinations import with_combinations
from macroml.evaluation.densities import with_quantiles
from macroml.evaluation.periods import within
from macroml.evaluation.published import beside, read_published
from macroml.evaluation.races import REAL_TIME_COLUMNS, is_benchmark
from macroml.evaluation.stability import WINDOW_SHARE
from macroml.evaluation.view import ANALYSES, View
from macroml.notices import notice
from macroml.quantiles import column_of, percents_in
from macroml.report.panels import MEASURES
from macroml.settings import first_fault
from macroml.spec.filters import Filters, Label, Names, named
from macroml.spec.scoring import Scoring
from macroml.store.forecast_file import ForecastFile
from macroml.store.stored import StoredRun, find_runs

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def _points(forecasts: pd.DataFrame) -> pd.DataFrame:
    """Without the quantiles, and without what a real-time run records about its outcomes."""
    hidden = [*map(column_of, percents_in(forecasts.columns)), *forecasts.columns.intersection(REAL_TIME_COLUMNS)]
    return forecasts.drop(columns=hidden) if hidden else forecasts


class Results:
    """One run's stored forecasts, or a table of forecasts from elsewhere. In a notebook it shows its scores."""

    def __init__(self, folder: str | Path | pd.DataFrame) -> None:
        source = folder if isinstance(folder, pd.DataFrame) else Path(folder)
        self.run = StoredRun.open(source) if isinstance(source, Path) and source.is_dir() else ForecastFile.open(source)
        self.folder = self.run.folder
        self.scoring = Scoring.model_validate(self.run.manifest.scoring)
        self.labels = self.run.manifest.labels
        self.direct_only = self.run.manifest.direct_only

    @cached_property
    def manifest(self) -> dict[str, Any]:
        """What the folder records about its run, as `manifest.json` has it."""
        return self.run.manifest.as_json()

    def __repr__(self) -> str:
        return f"Results({str(self.folder)!r})"

    def _repr_html_(self) -> str | None:
        from macroml.report.page import tables_html

        return tables_html(view) if len((view := self.view()).table) else None

    @cached_property
    def _fitted(self) -> pd.DataFrame:
        return self.run.forecasts()

    @cached_property
    def _combined(self) -> pd.DataFrame:
        return with_combinations(self._fitted, self.scoring.combinations, self.labels, self.direct_only)

    @property
    def fitted(self) -> pd.DataFrame:
        """The forecasts of the models, without the combinations."""
        return for_output(_points(self._fitted), self.run.manifest.has_delays)

    @property
    def forecasts(self) -> pd.DataFrame:
        """Every forecast, under the columns of `macroml export`."""
        return for_output(_points(self._combined), self.run.manifest.has_delays)

    @cached_property
    def missing(self) -> str | None:
        """A sentence on what the spec asks for and the folder lacks."""
        return self.run.missing(self._fitted)

    def _scoring(self, changes: dict[str, Any], combine: Names) -> Scoring:
        changes = {key: value for key, value in changes.items() if value is not None}
        given = self.scoring.model_dump() | ({"dm_variance": None} if "hac_lags" in changes else {})
        given |= ({"hac_lags": None} if changes.get("dm_variance") == "cosine" else {}) | changes
        try:
            added = Scoring.model_validate({"combinations": combine}).combinations
            taken = {combination.label for combination in self.scoring.combinations}
            more = {c.label: c for c in added if c.label not in taken}
            return Scoring.model_validate(given | {"combinations": (*self.scoring.combinations, *more.values())})
        except ValidationError as error:
            location, fault = first_fault(error)
            raise fault.within(location[0] if location else "") from None

    def _entered(self, rows: pd.DataFrame, filters: Filters, labels: list[Label], base: Label) -> pd.DataFrame:
        """The rows that pass every filter but that on horizons."""
        cells, kept = self.run.manifest.cells, filters.keep_contenders(labels, base)
        wanted = rows["target"].isin(filters.keep_targets(self.run.manifest.groups))
        if filters.strategies:
            known = [strategy for cell in cells for strategy in cell.strategies]
            wanted &= rows["strategy"].isin(filters.keep_strategies(known)) | is_benchmark(rows, base)
        if filters.as_of:
            months = filters.keep_as_of(cell.as_of for cell in cells)
            wanted &= rows["as_of"].isin(months)
        if kept != labels:
            wanted &= pd.MultiIndex.from_frame(rows[["model", "features"]]).isin(kept)
        return rows if wanted.all() else rows[wanted]

    def view(
        self,
        *,
        targets: Names = (),
        horizons: Names = (),
        models: Names = (),
        features: Names = (),
        strategies: Names = (),
        as_of: Names = (),
        start: str | None = None,
        end: str | None = None,
        period: str | None = None,
        benchmark: str | None = None,
        combine: Names = (),
        measure: str = "rmse",
        window_share: float | None = None,
        **scoring: Any,
    ) -> View:
        """The forecasts to score. Further keywords replace the spec's `evaluation` settings, such as `dm_variance`."""
        settings, rows = self._scoring(scoring, combine), self._combined
        if combine:
            of_those_present = isinstance(self.run, ForecastFile)
            rows = with_combinations(
                self._fitted, settings.combinations, self.labels, self.direct_only, of_those_present=of_those_present
            )
        labels = self.labels + [Label(combination.label, "") for combination in settings.combinations]
        base = named(benchmark, labels)[0] if benchmark else self.run.manifest.benchmark
        if benchmark and not is_benchmark(rows, base).any():
            raise InputError(f"{base} has no direct forecasts to serve as the benchmark. Run them, or choose another.")
        filters = Filters.of(targets, horizons, models, features, strategies, as_of)
        chosen = history = self._entered(rows, filters, labels, base)
        if filters.horizons:
            chosen = history[history["horizon"].isin(filters.keep_horizons(self.run.manifest.spec["horizons"]))]
        scored = within(chosen, start, end, period, self.run.manifest.periods)
        if len(chosen) and scored.empty:
            dates = chosen["date"]
            raise InputError(f"no forecast is in that period: they run from {dates.min()} to {dates.max()}.")
        share = WINDOW_SHARE if window_share is None else window_share
        return View(self.run, scored, history, base, settings, share, match("measure", measure, MEASURES))

    def scored(self, **options: Any) -> View:
        """As `view`, but refused if there is nothing to score."""
        if (view := self.view(**options)).table.empty:
            if view.measure == "crps" and view.forecasts["actual"].notna().any():
                raise InputError("the benchmark has too few errors yet to have quantiles. Test a longer period.")
            cure = "Run its spec, or loosen the filters."
            raise InputError(f"{self.run.manifest.name} has no forecast with an actual to score yet. {cure}")
        return view

    def table(self, **options: Any) -> pd.DataFrame:
        """The scores, under the columns of `macroml table --format csv`. It takes the keywords of `view`.

        >>> scores = results.table(start="2000", measure="crps")
        """
        view = self.view(**options)
        for caveat in view.caveats():
            notice(caveat)
        return view.for_output(view.table)

    def analyse(self, kind: str, **options: Any) -> pd.DataFrame:
        """One of the tables of `macroml analyse`. It takes the keywords of `view`.

        >>> bias = results.analyse("bias", models="FM")
        """
        return self.view(**options).analysis(match("analysis", kind, ANALYSES))

    def compare(self, published: str | Path, **options: Any) -> pd.DataFrame:
        """The relative RMSEs beside those in a file of published figures. It takes the keywords of `view`."""
        figures, view = read_published(Path(published)), self.scored(**options)
        return beside(view.table, figures, view.benchmark, f"{view.span[0].year}-{view.span[1].year}")

    def export(self, *, quantiles: bool = False, **options: Any) -> pd.DataFrame:
        """The forecasts, and if asked the quantiles that could have been given with each. See `view` for the rest.

        >>> tails = results.export(quantiles=True, horizons=1)[["date", "q05", "q95"]]
        """
        view = self.view(**options)
        rows = _points(view.forecasts)
        return view.for_output(with_quantiles(rows, view.dense(), view.taus) if quantiles else rows)

    def plot(self, kind: str = "cumulative", **options: Any) -> "Figure":
        """One of the report's figures. Where the report has one for each target, `targets` says which.

        >>> figure = results.plot("cumulative", targets="unemp")
        """
        from macroml.report.exhibits import one_figure

        return one_figure(self.scored(**options), kind)

    def report(self, *, out: str | Path | None = None, **options: Any) -> Path:
        """Write report.html and its figures into the results folder or `out`, and give the page's path.

        >>> page = results.report()
        """
        from macroml.report.page import write_report

        return write_report(self.scored(**options), self.missing, Path(out) if out else self.folder)


def sources_in(path: Path) -> Sequence[Path]:
    """A file of forecasts, a run's folder, or the runs in a folder."""
    return [path] if path.exists() and not path.is_dir() else find_runs(path)


def load(folder: str | Path | pd.DataFrame) -> Results:
    """Open a results folder, or a file or DataFrame with at least the columns model, date, forecast and actual.

    >>> scores = macroml.load(results.forecasts).table(benchmark="FM")
    """
    if isinstance(folder, pd.DataFrame):
        return Results(folder)
    if len(runs := sources_in(Path(folder))) > 1:
        raise InputError(f"{folder} holds several runs: {listing(runs)}. Name one of them.")
    return Results(runs[0])
