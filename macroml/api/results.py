"""Forecasts that are already made: their scores, figures and report."""

from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from macroml.as_of import for_output
from macroml.errors import InputError, listing
from macroml.evaluation.choosing import as_reported, changed_scoring, combined_forecasts, spec_scoring
from macroml.evaluation.view import View
from macroml.spec.filters import Filters, Names
from macroml.store.columns import point_forecasts
from macroml.store.file_options import FileOptions
from macroml.store.listing import is_listed
from macroml.store.opening import open_run, sources_in
from macroml.store.ownership import claimed_for_report

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from macroml.api.each_results import EachResults


class Results:
    """One run's stored forecasts, or a table of forecasts from elsewhere. In a notebook it shows its scores."""

    def __init__(self, folder: str | Path | pd.DataFrame, **file_options: Any) -> None:
        self.run = open_run(folder, FileOptions.of(**file_options))
        self.folder = self.run.folder
        self.scoring = spec_scoring(self.run.manifest)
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

        view = self.view()
        return None if view.table.empty else tables_html(view)

    @cached_property
    def _combined(self) -> pd.DataFrame:
        return combined_forecasts(self.run, self.scoring)

    def _for_output(self, forecasts: pd.DataFrame) -> pd.DataFrame:
        manifest = self.run.manifest
        return for_output(as_reported(point_forecasts(forecasts), manifest), manifest.has_delays)

    @property
    def fitted(self) -> pd.DataFrame:
        """The forecasts of the models, without the combinations."""
        return self._for_output(self.run.forecasts())

    @property
    def forecasts(self) -> pd.DataFrame:
        """Every forecast, under the columns of `macroml export`."""
        return self._for_output(self._combined)

    @cached_property
    def missing(self) -> str | None:
        """A sentence on what the spec asks for and the folder lacks."""
        return self.run.missing()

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
        headline: bool = False,
        measure: str = "rmse",
        window_share: float | None = None,
        effects: str = "robust",
        **scoring: Any,
    ) -> View:
        """The forecasts to score. Further keywords replace the spec's `evaluation` settings, such as `dm_variance`."""
        changed = changed_scoring(self.scoring, scoring, combine)
        has_specs_combinations = changed.combinations == self.scoring.combinations
        return View.of(
            self.run,
            Filters.of(targets, horizons, models, features, strategies, as_of),
            start=start,
            end=end,
            period=period,
            benchmark=benchmark,
            scoring=changed,
            headline=headline,
            measure=measure,
            window_share=window_share,
            estimate=effects,
            combined=self._combined if has_specs_combinations else None,
        )

    def scored(self, **options: Any) -> View:
        """The same as `view`, but it raises `InputError` if there is nothing to score."""
        view = self.view(**options)
        view.require_scores()
        return view

    def table(self, **options: Any) -> pd.DataFrame:
        """The scores, under the columns of `macroml table --format csv`. It takes the keywords of `view`.

        Examples:
            >>> scores = results.table(start="2000", measure="crps")
        """
        return self.view(**options).scores()

    def analyse(self, kind: str, **options: Any) -> pd.DataFrame:
        """One of the tables of `macroml analyse`. It takes the keywords of `view`.

        Examples:
            >>> bias = results.analyse("bias", models="FM")
        """
        return self.view(**options).analysis(kind)

    def compare(self, published: str | Path, **options: Any) -> pd.DataFrame:
        """The relative RMSEs beside those in a file of published figures. It takes the keywords of `view`."""
        return self.view(**options).beside_published(Path(published))

    def export(self, *, quantiles: bool = False, **options: Any) -> pd.DataFrame:
        """The forecasts, and if asked the quantiles that could have been given with each. See `view` for the rest.

        Examples:
            >>> tails = results.export(quantiles=True, horizons=1)[["date", "q05", "q95"]]
        """
        return self.view(**options).export(quantiles)

    def plot(self, kind: str = "cumulative", **options: Any) -> "Figure":
        """One of the report's figures. Where the report has one for each target, `targets` says which.

        Examples:
            >>> figure = results.plot("cumulative", targets="unemp")
        """
        from macroml.report.exhibits import one_figure

        if kind in ("fan", "waterfall"):
            function = "forecast" if kind == "fan" else "explain"
            raise InputError(f"a {kind} is of a live forecast", f"Draw it with macroml.plot(macroml.{function}(spec)).")
        return one_figure(self.scored(**options), kind)

    def report(self, *, out: str | Path | None = None, **options: Any) -> Path:
        """Write report.html and its figures into the results folder or `out`, and give the page's path.

        Examples:
            >>> page = results.report()
        """
        from macroml.report.page import write_report

        view = self.scored(**options)
        with claimed_for_report(self.folder, out) as folder:
            return write_report(view, folder)


def load(folder: str | Path | pd.DataFrame, **file_options: Any) -> "Results | EachResults":
    """Open a results folder, or a file or DataFrame with at least the columns model, date, forecast and actual.

    For a file or DataFrame, `rename` maps its columns to those names, and `actuals` is data or vintages with the
    outcomes that it lacks. With it, `release` and `growth` are as the options of `macroml table`.

    Examples:
        >>> scores = macroml.load(results.forecasts).table(benchmark="FM")
    """
    if isinstance(folder, pd.DataFrame):
        return Results(folder, **file_options)
    if is_listed(Path(folder)):
        from macroml.api.each_results import EachResults

        FileOptions.of(**file_options).refuse_for(Path(folder))
        return EachResults.open(Path(folder))
    runs = sources_in(Path(folder))
    if len(runs) > 1:
        raise InputError(f"{folder} holds several runs: {listing(runs)}", "Name one of them.")
    return Results(runs[0], **file_options)
