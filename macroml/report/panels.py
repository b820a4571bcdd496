"""The score table as economists print it: a panel per horizon and a column per target."""

import numpy as np
import pandas as pd

from macroml.evaluation.accuracy import STAR_LEVELS, winners
from macroml.evaluation.races import ENTRANT, Entrant, is_benchmark
from macroml.evaluation.view import View
from macroml.report.formats import MARKS
from macroml.report.sheets import Entry, Figure, Sheet, decimals, significant
from macroml.spec.strategies import DIRECT, STRATEGIES

MEASURES = {  # the column of the score table, and its name
    "rmse": ("relative_rmse", "RMSE relative to {}"),
    "mse": ("relative_mse", "MSE relative to {}"),
    "mae": ("relative_mae", "MAE relative to {}"),
    "r2": ("r2", "out-of-sample R-squared, tested against {}"),
}


def distinct(table: pd.DataFrame) -> pd.DataFrame:
    """Without the path strategies at horizon 1, where they only repeat the direct forecast."""
    return table[(table["horizon"] > 1) | ~table.duplicated(["target", "horizon", "model", "features"])]


def _panel(view: View, rows: pd.DataFrame, measure: str) -> Sheet:
    column, title = MEASURES[measure]
    targets, base = list(dict.fromkeys(rows["target"])), Entrant(DIRECT, *view.benchmark)
    best = set(winners(rows.assign(relative_rmse=rows["relative_mae"]) if measure == "mae" else rows).index)
    figures: dict[Entrant, dict[str, Entry]] = {}
    for at, row in zip(rows.index, rows.to_dict("records"), strict=True):
        stars = sum(row["dm_p"] < level for level in STAR_LEVELS)
        gain = float(np.nan_to_num(1 - row["relative_rmse" if measure == "r2" else column]))
        figure = Figure(decimals(row[column]), stars, row["mcs_p"] >= view.scoring.mcs_level, at in best, gain)
        figures.setdefault(Entrant(*(row[key] for key in ENTRANT)), {})[row["target"]] = figure
    own = rows[is_benchmark(rows, view.benchmark)].set_index("target").reindex(targets)
    size = "mae" if measure == "mae" else "rmse"
    counts = rows.groupby("target", sort=False)["n"].agg(lambda n: "-".join(map(str, sorted({n.min(), n.max()}))))
    body: list[list[Entry]] = [
        ["", base.model, size.upper(), *(Figure(significant(value)) for value in own[size])],
        ["", "", "n", *map(Figure, counts)],
    ]
    shown = None
    listed = {(cell["model"], cell["features"]): at for at, cell in enumerate(view.run.manifest["cells"])}
    for entrant in sorted(
        figures, key=lambda e: (STRATEGIES.index(e.strategy), e != base, listed.get(e.label, np.inf))
    ):
        strategy = entrant.strategy.replace("_", " ") if entrant.strategy != shown else ""
        body.append([strategy, *entrant.label, *(figures[entrant].get(target, Figure("")) for target in targets)])
        shown = entrant.strategy
    heading = f"{view.run.manifest['name']}, horizon {rows['horizon'].iloc[0]}: {title.format(view.benchmark)}"
    return Sheet(heading, [*ENTRANT, *targets], body, len(ENTRANT))


def panels(view: View, measure: str = "rmse") -> list[Sheet]:
    return [_panel(view, rows, measure) for _, rows in distinct(view.table).groupby("horizon")]


def legend(view: View, style: str) -> str:
    (in_set, best), scoring = MARKS[style], view.scoring
    return (
        f"Scored {view.span[0]} to {view.span[1]} against the direct {view.benchmark}. *, ** and ***: "
        f"{'one' if scoring.one_sided else 'two'}-sided Diebold-Mariano test of squared errors at 10, 5 and 1%. "
        f"{in_set}: in the {1 - scoring.mcs_level:.0%} Model Confidence Set. {best}: the best."
    )
