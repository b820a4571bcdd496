"""Forecasts that are already made, of one run or of all the runs of `each`: their scores, figures and report."""

from collections.abc import Callable, Iterator, Mapping
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, NoReturn, TypeVar

import pandas as pd

from macroml.api.each import failure_lines, speaking_of
from macroml.api.opening import open_run, sources_in
from macroml.data.as_of import for_output
from macroml.errors import InputError, MacromlError, listing, match
from macroml.evaluation.analyses import analysis_of
from macroml.evaluation.choosing import as_reported, changed_scoring, combined_forecasts, spec_scoring
from macroml.evaluation.view import View
from macroml.notices import notice
from macroml.outside.options import FileOptions
from macroml.report.joined import joined
from macroml.report.side_by_side import SideBySide
from macroml.spec.each import Each
from macroml.spec.filters import Filters, Names, listed, names_in
from macroml.store.listing import Listing, is_listed
from macroml.store.ownership import REPORT, claimed, claimed_for_report, refuse_rounds
from macroml.store.run import point_forecasts

if TYPE_CHECKING:
    from matplotlib.figure import Figure

T = TypeVar("T")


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
        return analysis_of(self.view(**options), kind)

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
        FileOptions.of(**file_options).refuse_for(Path(folder))
        return EachResults.open(Path(folder))
    runs = sources_in(Path(folder))
    if len(runs) > 1:
        raise InputError(f"{folder} holds several runs: {listing(runs)}", "Name one of them.")
    return Results(runs[0], **file_options)


class EachResults(Mapping[str, Results]):
    """`Results` by value, as in `results["US"]`. Its own tables are of all the runs, with a column for the value.

    Its methods take the keywords of `Results.view`, in which the placeholder stands for each run's value. The keyword
    `each` keeps only some values.
    """

    def __init__(self, folder: Path, each: Each, runs: dict[str, Results], notes: tuple[str, ...] = ()) -> None:
        self.folder = folder
        self.each = each
        self._runs = runs
        self._notes = list(notes)

    @classmethod
    def open(cls, folder: Path) -> "EachResults":
        """The runs that the folder's spec lists. Notices say what is missing, out of date or left out."""
        record = Listing.open(folder)
        notes = record.notes()
        runs = {}
        for value, path in record.runs().items():
            try:
                runs[value] = Results(path)
            except InputError as error:
                notes.append(f"skipped {value}: {error}")
        for note in notes:
            notice(note)
        if not runs:
            raise InputError(f"{folder} holds no results", "Run its spec.")
        for value, results in runs.items():
            if results.missing:
                with speaking_of(value):
                    notice(results.missing)
        return cls(folder, record.each, runs, tuple(notes))

    def __getitem__(self, value: str) -> Results:
        try:
            return self._runs[match(self.each.name, value, self._runs)]
        except InputError as error:
            raise KeyError(str(error)) from None

    def __iter__(self) -> Iterator[str]:
        return iter(self._runs)

    def __len__(self) -> int:
        return len(self._runs)

    def __repr__(self) -> str:
        return f"EachResults({str(self.folder)!r}, {self.each.name}: {listing(self)})"

    def _repr_html_(self) -> str:
        return self.side_by_side().html()

    def _chosen(self, each: Names) -> list[str]:
        return names_in(self.each.name, listed(each), self._runs)

    def by_value(self, read: Callable[..., T], *, each: Names = (), **options: Any) -> dict[str, T]:
        """What `read(results, **options)` gives for each run. One that is refused gets a notice, unless all are."""
        found = {}
        errors: dict[str, MacromlError] = {}
        chosen = self._chosen(each)
        for value in chosen:
            try:
                with speaking_of(value):
                    found[value] = read(self._runs[value], **self.each.filled(options, value))
            except InputError as error:
                errors[value] = error
        if not found:
            raise next(iter(errors.values()))
        if errors:
            notice(f"left out {len(errors)} of the {len(chosen)} runs:{failure_lines(errors)}")
        return found

    def joined(self, read: Callable[..., pd.DataFrame], **options: Any) -> pd.DataFrame:
        """The tables of `by_value` one after another."""
        return joined(self.each, self.by_value(read, **options))

    def side_by_side(self, **options: Any) -> SideBySide:
        """The runs' scores together, after a notice for each caveat."""

        def scored(results: Results, **filled: Any) -> View:
            view = results.scored(**filled)
            for caveat in view.caveats():
                notice(caveat)
            return view

        return SideBySide(self.folder.resolve().name, self.each, self.by_value(scored, **options))

    @property
    def fitted(self) -> pd.DataFrame:
        """The forecasts of the models, without the combinations."""
        return self.joined(lambda results: results.fitted)

    @property
    def forecasts(self) -> pd.DataFrame:
        """Every forecast, under the columns of `macroml export`."""
        return self.joined(lambda results: results.forecasts)

    def table(self, **options: Any) -> pd.DataFrame:
        """The scores, under the columns of `macroml table --format csv`."""
        return self.side_by_side(**options).scores()

    def summary(self, **options: Any) -> pd.DataFrame:
        """A row for each contender in each race, with the geometric mean of its ratios and its counts over the runs."""
        return self.side_by_side(**options).summary()

    def analyse(self, kind: str, **options: Any) -> pd.DataFrame:
        """One of the tables of `macroml analyse`, made for each run by itself."""
        return self.joined(Results.analyse, kind=kind, **options)

    def compare(self, published: str | Path, **options: Any) -> pd.DataFrame:
        """The relative RMSEs beside those in a file of published figures."""
        return self.joined(Results.compare, published=published, **options)

    def export(self, **options: Any) -> pd.DataFrame:
        """The forecasts. It takes the keywords of `Results.export`."""
        return self.joined(Results.export, **options)

    def plot(self, kind: str = "cumulative", **options: Any) -> NoReturn:
        """Refused, since a figure is of one run."""
        cure = f"Name the {self.each.name}, as in results[{next(iter(self))!r}].plot({kind!r})."
        raise InputError("a figure is of one run", cure)

    def report(self, *, out: str | Path | None = None, each: Names = (), **options: Any) -> Path:
        """Write each run's report, and a page that sums them up and links to them. It gives that page's path."""
        from macroml.report.page import write_report

        views = self.by_value(Results.scored, each=each, **options)
        unscored = [value for value in self._chosen(each) if value not in views]
        notes = self._notes + [f"{value} has nothing to score under these options" for value in unscored]
        folder = Path(out) if out else self.folder
        refuse_rounds(folder)
        pages = {}
        with claimed(folder, [REPORT]):
            for value, view in views.items():
                with claimed_for_report(view.run.folder, self.each.folder(folder, value)) as own_folder:
                    pages[value] = write_report(view, own_folder)
            return SideBySide(self.folder.resolve().name, self.each, views).write_page(folder, pages, notes)
