"""Live forecasts with their intervals and implied levels, as a table and a fan chart."""

from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from macroml.data.codes import TRANSFORM_NAMES
from macroml.data.panel import MONTHS_IN, periods
from macroml.errors import listing
from macroml.evaluation.accuracy import winners
from macroml.evaluation.combinations import with_combinations
from macroml.evaluation.intervals import with_intervals
from macroml.evaluation.races import ENTRANT, RACE, Entrant
from macroml.evaluation.view import View
from macroml.report.exhibits import MANY_TARGETS
from macroml.report.figures import fan_chart
from macroml.report.panels import distinct
from macroml.report.sheets import Entry, Figure, Sheet, significant
from macroml.report.style import save, styled
from macroml.runner.live import observed
from macroml.spec.filters import Label
from macroml.study.study import Study

NOTE = (
    "Intervals come from each contender's own backtest errors; `covered` is how often intervals built in this way, "
    "from the errors known at the time, held the actual. The backtest's best is marked."
)
_HISTORY_MONTHS = 48


def _with_live_combinations(live: pd.DataFrame, view: View, labels: list[Label]) -> pd.DataFrame:
    """The backtest's errors set the weights, so both tables are combined as one."""
    keys = [*RACE, *ENTRANT, "origin"]
    past = view.forecasts[view.forecasts["model"].isin([label.model for label in labels])]
    both = pd.concat([past, live], ignore_index=True).drop_duplicates(keys, keep="last")
    combined = with_combinations(both, view.scoring.combinations, labels)
    return combined.merge(live[[*RACE, "origin"]].drop_duplicates()).drop(columns="actual")


def assemble(study: Study, live: pd.DataFrame, view: View, labels: list[Label], levels: Sequence[int]) -> pd.DataFrame:
    """The columns of `macroml forecast --format csv`."""
    table = _with_live_combinations(live, view, labels).astype(dict.fromkeys(("target", *ENTRANT), str))
    order = table.assign(target=table["target"].map(list(study.targets).index))
    table = table.loc[order.sort_values([*RACE, "strategy"], kind="stable").index].reset_index(drop=True)
    table = with_intervals(table, view.forecasts, levels)
    sources = ["forecast", *(f"{side}_{level}" for level in levels for side in ("lower", "upper"))]
    implied = np.empty((len(table), len(sources)))
    for (name, horizon), rows in table.groupby(RACE):
        implied[rows.index] = study.targets[name].implied_level(
            observed(study, name), horizon, rows[sources].to_numpy()
        )
    table[["level", *(f"level_{name}" for name in sources[1:])]] = implied
    scores = view.table.merge(table[RACE + ENTRANT]) if len(view.table) else view.table
    best = pd.MultiIndex.from_frame(winners(scores)[RACE + ENTRANT])
    return table.assign(best=pd.MultiIndex.from_frame(table[RACE + ENTRANT]).isin(best))


def leaders(table: pd.DataFrame) -> pd.DataFrame:
    """The backtest's best for each target and horizon, or the first contender where there is no backtest."""
    return table.sort_values("best", ascending=False, kind="stable").drop_duplicates(RACE).sort_index()


def caveats(table: pd.DataFrame, levels: Sequence[int]) -> Iterator[str]:
    if len(bare := table[table[f"lower_{levels[-1]}"].isna()]):
        yield f"{len(bare)} forecasts lack an interval, for want of backtest errors; start the test period earlier"
    if len(vague := table[table["level"].isna()]):
        yield (
            f"some forecasts of {listing(vague['target'].unique())} do not determine a level; `aggregate: change` "
            "does, and so does `mean` with `transform: diff` or `log_diff`"
        )


def outlook_sheets(study: Study, table: pd.DataFrame, levels: Sequence[int]) -> list[Sheet]:
    sheets = []
    for name, rows in distinct(table).groupby("target", sort=False):
        target, body = study.targets[str(name)], []
        for row in rows.to_dict("records"):
            entries: list[Entry] = [
                str(row["date"]),
                Figure(str(row["horizon"])),
                str(Entrant(*(row[key] for key in ENTRANT))),
            ]
            entries += [Figure(significant(row["forecast"], 3), best=row["best"]), Figure(significant(row["level"], 5))]
            for level in levels:
                bounds = [significant(row[f"{side}_{level}"], 3) for side in ("lower", "upper")]
                covered = row[f"coverage_{level}"]
                entries += [
                    Figure(" to ".join(filter(None, bounds))),
                    Figure("" if np.isnan(covered) else f"{covered:.0%}"),
                ]
            body.append(entries)
        transform = TRANSFORM_NAMES[target.code]
        what = f"{target.aggregate} of {f'{target.scale:g} x ' * (target.scale != 1)}{transform}"
        header = [
            "date",
            "h",
            "contender",
            "forecast",
            "level",
            *(t for level in levels for t in (f"{level}%", "covered")),
        ]
        sheets.append(Sheet(f"{name} from origin {rows['origin'].iloc[0]}: {what}", header, body, 3))
    return sheets


def write_fan_chart(study: Study, best: pd.DataFrame, levels: Sequence[int], folder: Path) -> Path:
    panel, histories = study.history.latest, {}
    best = best[best["target"].isin(best["target"].unique()[:MANY_TARGETS])]
    for name, rows in best.groupby("target", sort=False):
        raw = observed(study, str(name))
        values = raw if rows["level"].notna().all() else study.targets[str(name)].g(raw)
        series = pd.Series(values, periods(panel.first + np.arange(len(raw)), panel.freq))
        histories[str(name)] = series.tail(max(_HISTORY_MONTHS // MONTHS_IN[panel.freq], 3 * rows["horizon"].max(), 12))
    with styled():
        save(fan_chart(best, histories, list(levels)), folder / "figures" / "forecast")
    return folder / "figures" / "forecast.png"
