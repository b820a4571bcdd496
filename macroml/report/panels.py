"""The score table as economists print it: a panel per horizon and a column per target and `as_of`."""

import numpy as np
import pandas as pd

from macroml.as_of import NO_DELAYS, as_of_clause
from macroml.evaluation.accuracy import winners
from macroml.evaluation.races import ENTRANT, RACE, Entrant, is_benchmark
from macroml.evaluation.view import View
from macroml.report.formats import MARKS
from macroml.report.tables import Entry, Number, Table, decimals, significant
from macroml.spec.strategies import DIRECT, STRATEGIES

STAR_LEVELS = (0.10, 0.05, 0.01)
MEASURES = {  # the column of the score table, and its name
    "rmse": ("relative_rmse", "RMSE relative to {}"),
    "mse": ("relative_mse", "MSE relative to {}"),
    "mae": ("relative_mae", "MAE relative to {}"),
    "r2": ("r2", "out-of-sample R-squared, tested against {}"),
    "crps": ("relative_crps", "CRPS relative to {}"),
}


def distinct(table: pd.DataFrame) -> pd.DataFrame:
    """Without the path strategies at horizon 1, where they only repeat the direct forecast."""
    return table[(table["horizon"] > 1) | ~table.duplicated([*RACE, "model", "features"])]


def race_name(horizon: int, as_of: int) -> str:
    return f"h = {horizon}{as_of_clause(as_of)}"


def race_code(horizon: object, as_of: int, separator: str = "-") -> str:
    """The race in short, for a file's name or an axis: `3`, or with delays `3-2`."""
    return str(horizon) if as_of == NO_DELAYS else f"{horizon}{separator}{as_of}"


def _panel(view: View, rows: pd.DataFrame) -> Table:
    column, title = MEASURES[measure := view.measure]
    size = measure if measure in ("mae", "crps") else "rmse"
    best = set(winners(rows, size).index)
    if view.has_delays:
        rows = rows.assign(target=rows["target"] + " as of " + rows["as_of"].astype(str))
    targets, base = list(dict.fromkeys(rows["target"])), Entrant(DIRECT, *view.benchmark)
    figures: dict[Entrant, dict[str, Entry]] = {}
    for at, row in zip(rows.index, rows.to_dict("records"), strict=True):
        stars = sum(row["dm_p"] < level for level in STAR_LEVELS)
        gain = float(np.nan_to_num(1 - row["relative_rmse" if measure == "r2" else column]))
        text = decimals(row[column]) or f"({significant(row[size])})"
        figure = Number(text, stars, row["mcs_p"] >= view.scoring.mcs_level, at in best, gain)
        figures.setdefault(Entrant(*(row[key] for key in ENTRANT)), {})[row["target"]] = figure
    own = rows[is_benchmark(rows, view.benchmark)].set_index("target").reindex(targets)
    counts = rows.groupby("target", sort=False)["n"].agg(lambda n: "-".join(map(str, sorted({n.min(), n.max()}))))
    body: list[list[Entry]] = [
        ["", base.model, size.upper(), *(Number(significant(value)) for value in own[size])],
        ["", "", "n", *map(Number, counts)],
    ]
    shown = None
    listed = {(cell.model, cell.features): at for at, cell in enumerate(view.run.manifest.cells)}
    for entrant in sorted(
        figures, key=lambda e: (STRATEGIES.index(e.strategy), e != base, listed.get(e.label, np.inf))
    ):
        strategy = entrant.strategy.replace("_", " ") if entrant.strategy != shown else ""
        body.append([strategy, *entrant.label, *(figures[entrant].get(target, Number("")) for target in targets)])
        shown = entrant.strategy
    heading = f"{view.run.manifest.name}, horizon {rows['horizon'].iloc[0]}: {title.format(view.benchmark)}"
    return Table(heading, [*ENTRANT, *targets], body, len(ENTRANT))


def panels(view: View) -> list[Table]:
    return [_panel(view, rows) for _, rows in distinct(view.table).groupby("horizon")]


def legend(view: View, style: str) -> str:
    (in_set, best), scoring = MARKS[style], view.scoring
    loss, variance = "CRPS" if view.measure == "crps" else "squared errors", "cosine" if scoring.cosine else "Bartlett"
    more = " As of: the months from the origin's end to the day of the forecast." * view.has_delays
    more += " In brackets: the loss itself, where there is no ratio." * bool(
        view.table[MEASURES[view.measure][0]].isna().any()
    )
    return (
        f"Scored {view.span[0]} to {view.span[1]} against the direct {view.benchmark}. *, ** and ***: "
        f"{'one' if scoring.one_sided else 'two'}-sided Diebold-Mariano test of {loss} at 10, 5 and 1%, with the "
        f"{variance} variance. {in_set}: in the {1 - scoring.mcs_level:.0%} Model Confidence Set. {best}: the "
        f"best.{more}"
    )
