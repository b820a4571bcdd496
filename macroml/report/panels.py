"""The score table as economists print it: a panel per horizon and a column per target and `as_of`.

A path model, which reaches a horizon step by step, is printed under the strategy `iterated`. Its forecasts are stored
and scored as `direct`, and CSVs and DataFrames call them that.
"""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from macroml.data.as_of import NO_DELAYS, as_of_clause
from macroml.errors import listing
from macroml.evaluation.accuracy import (
    LOSS_NAMES,
    MEASURES,
    SCORE_NAMES,
    has_untested_rivals,
    short_records,
    untested,
    winners,
)
from macroml.evaluation.races import Entrant, is_benchmark
from macroml.evaluation.view import View
from macroml.report.formats import MARKS
from macroml.report.tables import Entry, Number, Table, decimals, significant
from macroml.spec.filters import DIRECT, STRATEGIES
from macroml.store.manifest import Manifest
from macroml.store.run import CONTENDER, ENTRANT, RACE

_ITERATED = "iterated"
_STAR_LEVELS = (0.10, 0.05, 0.01)  # a p-value gets a star for each of these that it is below
_TITLES = {  # by measure; the braces take the benchmark
    "rmse": "RMSE relative to {}",
    "mse": "MSE relative to {}",
    "mae": "MAE relative to {}",
    "r2": "out-of-sample R-squared, tested against {}",
    "crps": "CRPS relative to {}",
    "brier": "Brier score relative to {}",
}


def _printed_strategy(entrant: Entrant, iterated_models: set[str]) -> str:
    """The strategy under which an entrant is listed."""
    return _ITERATED if entrant.model in iterated_models else entrant.strategy


def with_printed_strategies(table: pd.DataFrame, manifest: Manifest) -> pd.DataFrame:
    """A table of results with `iterated` on the rows of path models, if it has a column `strategy`."""
    if "strategy" not in table:
        return table
    is_iterated = table["model"].isin(manifest.iterated_models)
    return table.assign(strategy=table["strategy"].astype(str).mask(is_iterated, _ITERATED))


def distinct(table: pd.DataFrame) -> pd.DataFrame:
    """The table without the path strategies at horizon 1, where they only repeat the direct forecast."""
    is_later_strategy = table.duplicated([*RACE, *CONTENDER])
    return table[(table["horizon"] != 1) | ~is_later_strategy]


def race_name(horizon: int, as_of: int) -> str:
    """A target's race in words: `h = 3`, or with delays `h = 3, as of 2`."""
    return f"h = {horizon}{as_of_clause(as_of)}"


def race_code(horizon: object, as_of: int, separator: str = "-") -> str:
    """A target's race in short, for a file's name or an axis: `3`, or with delays `3-2`."""
    return str(horizon) if as_of == NO_DELAYS else f"{horizon}{separator}{as_of}"


def _number(view: View, scores: Mapping[str, Any], is_best: bool) -> Number:
    """One row of the score table as a panel's cell. Where there is no ratio, it shows the loss in brackets."""
    value = scores[MEASURES[view.measure]]
    loss = scores[view.loss]
    relative = scores["relative_rmse"] if view.measure == "r2" else value
    return Number(
        text=decimals(value) or f"({significant(loss)})",
        stars=sum(scores["dm_p"] < level for level in _STAR_LEVELS),
        in_set=scores["mcs_p"] >= view.scoring.mcs_level,
        best=is_best,
        heat=float(np.nan_to_num(1 - relative)),
    )


def _numbers(view: View, scores: pd.DataFrame) -> dict[Entrant, dict[str, Number]]:
    """The cells of one panel, by entrant and by the `heading` of their column."""
    best_rows = set(winners(scores, view.loss).index)
    numbers: dict[Entrant, dict[str, Number]] = {}
    for index, row in zip(scores.index, scores.to_dict("records"), strict=True):
        entrant = Entrant(row["strategy"], row["model"], row["features"])
        numbers.setdefault(entrant, {})[row["heading"]] = _number(view, row, index in best_rows)
    return numbers


def _count_range(counts: pd.Series) -> str:
    """How many dates the entrants were scored on: `120`, or `96-120` if they differ."""
    fewest = counts.min()
    most = counts.max()
    return str(most) if fewest == most else f"{fewest}-{most}"


def _opening_rows(view: View, scores: pd.DataFrame, headings: list[str], blanks: int) -> list[list[Entry]]:
    """The two rows above the ratios: the benchmark's own loss, and the number of dates."""
    loss = view.loss
    benchmark_scores = scores[is_benchmark(scores, view.benchmark)].set_index("heading").reindex(headings)
    losses = [Number(significant(value)) for value in benchmark_scores[loss]]
    counts = [Number(_count_range(own)) for _, own in scores.groupby("heading", sort=False)["n"]]
    skipped = [Number("")] * blanks
    return [["", view.benchmark.model, SCORE_NAMES[loss], *skipped, *losses], ["", "", "n", *skipped, *counts]]


def _in_printed_order(view: View, entrants: Iterable[Entrant]) -> list[Entrant]:
    """The entrants by strategy, with the benchmark first. Within one, the spec's contenders precede combinations."""
    manifest = view.run.manifest
    benchmark = Entrant(DIRECT, *view.benchmark)
    iterated_models = manifest.iterated_models
    strategies = [_printed_strategy(benchmark, iterated_models), *STRATEGIES, _ITERATED]
    place_in_spec = {cell.label: place for place, cell in enumerate(manifest.cells)}

    def rank(entrant: Entrant) -> tuple[int, bool, float]:
        strategy = _printed_strategy(entrant, iterated_models)
        return strategies.index(strategy), entrant != benchmark, place_in_spec.get(entrant.label, np.inf)

    return sorted(entrants, key=rank)


def _with_headings(view: View, scores: pd.DataFrame) -> pd.DataFrame:
    """The rows of the score table, each with the `heading` of its column: its target, and its `as_of` if any."""
    if view.has_delays:
        return scores.assign(heading=scores["target"] + " as of " + scores["as_of"].astype(str))
    return scores.assign(heading=scores["target"])


def panel(view: View, scores: pd.DataFrame, subject: str, summaries: Mapping[str, Mapping[Entrant, Number]]) -> Table:
    """A row for each entrant and a column for each `heading` of the scores, after the columns in `summaries`."""
    headings = list(dict.fromkeys(scores["heading"]))
    numbers = _numbers(view, scores)

    rows = _opening_rows(view, scores, headings, len(summaries))
    iterated_models = view.run.manifest.iterated_models
    strategy_above = None
    for entrant in _in_printed_order(view, numbers):
        strategy = _printed_strategy(entrant, iterated_models).replace("_", " ")
        cells = [column[entrant] for column in summaries.values()]
        cells += [numbers[entrant].get(heading, Number("")) for heading in headings]
        rows.append(["" if strategy == strategy_above else strategy, entrant.model, entrant.features, *cells])
        strategy_above = strategy

    measure = _TITLES[view.measure].format(view.benchmark)
    return Table(f"{subject}: {measure}", [*ENTRANT, *summaries, *headings], rows, len(ENTRANT))


def panels(view: View) -> list[Table]:
    """What `macroml table` prints: a table for each horizon. Among RMSEs, the events have tables of their own."""
    table = _with_headings(view, distinct(view.table))
    is_apart = view.are_brier(table) & (view.measure == "rmse")
    name = view.run.manifest.name
    tables = []
    for (are_events, horizon), scores in table.groupby([is_apart, table["horizon"]]):
        shown = replace(view, measure="brier") if are_events else view
        tables.append(panel(shown, scores, f"{name}, horizon {horizon}", {}))
    return tables


def _short_records(runs: Mapping[str, View]) -> list[str]:
    """The contenders that have fewer dates than the others. Each has the value of its run, if that has one."""
    records = []
    for value, run in runs.items():
        prefix = f"{value}: " if value else ""
        records += [prefix + record for record in short_records(run.table, run.forecasts)]
    return records


def legend(view: View, style: str, runs: Mapping[str, View] | None = None) -> str:
    """The note under the panels, which says what was scored and what each mark means in this format.

    Where a panel has a column for each of several `runs`, which go by value, the note covers them all.
    """
    runs = runs or {"": view}
    first = min((run.span.first for run in runs.values()), key=lambda date: date.start_time)
    last = max((run.span.last for run in runs.values()), key=lambda date: date.end_time)
    scoring = view.scoring
    marks = MARKS[style]
    strategy = _printed_strategy(Entrant(DIRECT, *view.benchmark), view.run.manifest.iterated_models)
    sides = "one" if scoring.one_sided else "two"
    loss = LOSS_NAMES[view.loss]
    variance = "cosine" if scoring.cosine else "Bartlett"
    sentences = [
        f"Scored {first} to {last} against the {strategy} {view.benchmark}.",
        f"*, ** and ***: {sides}-sided Diebold-Mariano test of {loss} at 10, 5 and 1%, with the {variance} variance.",
        f"{marks.in_set}: in the {1 - scoring.mcs_level:.0%} Model Confidence Set.",
        f"{marks.best}: the best.",
    ]
    scores = pd.concat([run.table for run in runs.values()], ignore_index=True)
    if "brier" in scores:
        sentences.append("The Brier score is the mean squared error of a probability: 0.25 for always saying 50%.")
    if place := untested(scores):
        sentences.append(f"The dates are too few for a confidence set {place}.")
    if has_untested_rivals(scores):
        sentences.append("Stars need three dates, and more than the horizon.")
    if short := _short_records(runs):
        sentences.append(f"On fewer dates than the others: {listing(short)}.")
    if view.has_delays:
        sentences.append("As of: the months from the origin's end to the day of the forecast.")
    if any(run.table[MEASURES[view.measure]].isna().any() for run in runs.values()):
        sentences.append("In brackets: the loss itself, where there is no ratio.")
    return " ".join(sentences)
