"""The results of a spec with `each`: every run's own, and all of them together."""

from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from typing import Any, NoReturn, TypeVar

import pandas as pd

from macroml.api.each import failure_lines, speaking_of
from macroml.api.inputs import listed
from macroml.api.results import Results
from macroml.errors import InputError, MacromlError, listing, match
from macroml.evaluation.view import View
from macroml.notices import notice
from macroml.report.joined import joined
from macroml.report.side_by_side import SideBySide
from macroml.spec.each import Each
from macroml.spec.filters import Names, names_in
from macroml.store.listing import Listing
from macroml.store.ownership import REPORT, claimed, claimed_for_report, refuse_rounds

T = TypeVar("T")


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
