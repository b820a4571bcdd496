"""The scores of the runs of `each` side by side: a table for each race, with a summary and a column for each run."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any
from urllib.parse import quote

import pandas as pd

from macroml.errors import InputError, listing
from macroml.evaluation import across
from macroml.evaluation.across import RUN
from macroml.evaluation.races import Entrant
from macroml.evaluation.view import View
from macroml.files import write_atomically
from macroml.report.joined import joined
from macroml.report.panels import distinct, legend, panel, race_name
from macroml.report.tables import Number, Table, decimals
from macroml.spec.each import Each
from macroml.spec.filters import Label
from macroml.store.run import CONTENDER, ENTRANT, RACE

_NAME_COLUMNS = ["target", *CONTENDER]  # whose entries may have the placeholder in the spec


def _summary_cells(row: Mapping[str, Any], is_lowest: bool) -> dict[str, Number]:
    """One row of the summary, by the heading of its column."""
    mean = row["geometric_mean"]
    return {
        "geo. mean": Number(decimals(mean), best=is_lowest, heat=0.0 if pd.isna(mean) else 1 - mean),
        "wins": Number(f"{row['runs_won']}/{row['runs']}"),
        "in MCS": Number(f"{row['runs_in_mcs']}/{row['runs_with_mcs']}"),
        "best": Number(str(row["runs_best"])),
    }


@dataclass(frozen=True, eq=False)
class SideBySide:
    """The runs of one spec, scored in the same way."""

    name: str
    each: Each
    views: dict[str, View]  # by value

    @property
    def _first(self) -> View:
        return next(iter(self.views.values()))

    def _shared_name(self, name: str, value: str, column: str) -> str:
        """What all the runs call this run's target, model or feature set. One that they all have keeps its name."""
        if all((view.table[column] == name).any() for view in self.views.values()):
            return name
        return self.each.template_of(name, value)

    @cached_property
    def _scores(self) -> pd.DataFrame:
        """The score tables under one another, in which US_cpi and UK_cpi are both `<country>_cpi`."""
        tables = []
        for value, view in self.views.items():
            table = view.table.assign(**{RUN: value})
            for column in _NAME_COLUMNS:
                names = {name: self._shared_name(name, value, column) for name in table[column].unique()}
                table[column] = table[column].astype(str).map(names)
            tables.append(table)
        return pd.concat(tables, ignore_index=True)

    @cached_property
    def _summary(self) -> pd.DataFrame:
        return across.summary(self._scores, self._shared_view.measure, self._shared_view.scoring.mcs_level)

    @cached_property
    def _shared_view(self) -> View:
        """The first run's view, with the benchmark under its shared name. Runs whose benchmarks differ are refused."""
        benchmarks = []
        for value, view in self.views.items():
            names = zip(view.benchmark, CONTENDER, strict=True)
            benchmarks.append(Label(*(self._shared_name(name, value, column) for name, column in names)))
        distinct_ones = list(dict.fromkeys(benchmarks))
        if len(distinct_ones) > 1:
            cause = (
                f"the runs have different benchmarks ({listing(distinct_ones)}), so their ratios cannot be summed up"
            )
            raise InputError(cause, "Give --benchmark, or name one run's folder.")
        return replace(self._first, benchmark=benchmarks[0])

    def summary(self) -> pd.DataFrame:
        """A row for each entrant in each race, summed up over the runs."""
        return self._first.for_output(self._summary)

    def scores(self) -> pd.DataFrame:
        """Every run's score table. Each row also has its value, and its entrant's summary over all the runs."""
        table = joined(self.each, {value: view.for_output(view.table) for value, view in self.views.items()})
        keys = [*RACE, *ENTRANT]
        beside = self._scores[keys].merge(self._summary, on=keys, how="left")
        return table.join(beside[across.SUMMARY_COLUMNS])

    def _summary_columns(self, summary: pd.DataFrame) -> dict[str, dict[Entrant, Number]]:
        """By heading and entrant. The lowest mean is marked, among the entrants that are in the most runs."""
        lowest = summary["geometric_mean"][summary["runs"] == summary["runs"].max()].min()
        columns: dict[str, dict[Entrant, Number]] = {}
        for row in summary.to_dict("records"):
            entrant = Entrant(*(row[key] for key in ENTRANT))
            for heading, cell in _summary_cells(row, row["geometric_mean"] == lowest).items():
                columns.setdefault(heading, {})[entrant] = cell
        return columns

    def tables(self) -> Iterator[Table]:
        """What `macroml table` prints: a table for each target, horizon and `as_of`."""
        shown = pd.concat([distinct(own) for _, own in self._scores.groupby(RUN, sort=False)])
        summaries = self._summary.merge(shown[[*RACE, *ENTRANT]].drop_duplicates()).groupby(RACE)
        for race, scores in shown.groupby(RACE, sort=False):
            target, horizon, as_of = race
            by_run = scores.assign(target=scores[RUN], heading=scores[RUN])
            subject = f"{self.name}, {target}, {race_name(horizon, as_of)}"
            yield panel(self._shared_view, by_run, subject, self._summary_columns(summaries.get_group(race)))

    def legend(self, style: str) -> str:
        """The note under the tables."""
        measure = across.ratio_measure(self._first.measure).upper()
        return (
            f"{legend(self._shared_view, style, self.views)} Over the runs, one for each "
            f"{self.each.name}: the geometric mean of the relative {measure}, and in how many a contender wins against "
            "the benchmark, is in the confidence set (MCS), and is the best."
        )

    def html(self) -> str:
        """The tables alone, for a notebook."""
        from macroml.report.page import template

        return template("tables.html").render(score_tables=list(self.tables()), legend=self.legend("html"))

    def write_page(self, folder: Path, pages: Mapping[str, Path], notes: list[str]) -> Path:
        """Write report.html into the folder, with the tables and a link to each run's own page, and return its path."""
        from macroml.report.page import template

        warnings = list(notes)
        for value, view in self.views.items():
            warnings += [f"{value}: {note}" for note in (view.run.missing(), *view.caveats()) if note]
        page = template("side_by_side.html").render(
            name=self.name,
            each=self.each.name,
            links={value: quote(path.relative_to(folder).as_posix()) for value, path in pages.items()},
            warnings=warnings,
            score_tables=list(self.tables()),
            legend=self.legend("html"),
        )
        path = folder / "report.html"
        write_atomically(path, page.encode())
        return path
