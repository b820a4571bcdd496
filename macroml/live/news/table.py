"""Tables of news: that of combinations, the link to what was published, and the units in which it is reported.

Such a table has a row for each part of each contender's forecast of each date.
"""

from collections.abc import Iterable

import numpy as np
import pandas as pd

from macroml.live.news.dated import Measure
from macroml.live.news.parts import BEFORE, ESTIMATION, KINDS, MODEL, RELEASE, REVISION, Part
from macroml.live.overlay import BASELINE
from macroml.spec.filters import Label
from macroml.store.run import CONTENDER

FORECAST = ["date", *CONTENDER]  # among one target's rows, these tell one forecast from another
COLUMNS = ["target", *FORECAST, "kind", "part", "contribution", "released", "expected", "period", "measure"]

# Parts of the kind `model`, beside `estimation`.
WEIGHTS = "weights"  # of a combination's members
SPEC = "spec"
RECOMPUTATION = "recomputation"  # the old round, made again under the same spec, is not what was published
LINES = {  # each with the name under which it is printed
    ESTIMATION: "re-estimation",
    WEIGHTS: "new weights",
    SPEC: "changed spec",
    RECOMPUTATION: "recomputation",
    BASELINE: "the baseline's assumptions",
}

_ROUNDING = 1e-9  # of a forecast's size


def as_rows(label: Label, parts: Iterable[Part], dates: list[int]) -> pd.DataFrame:
    """One contender's parts, without the dates that it does not forecast in both rounds."""
    table = pd.DataFrame(list(parts), columns=Part._fields)
    contributions = np.vstack(table["contribution"].tolist())
    is_whole = np.isfinite(contributions).all(axis=0)
    rows = table.loc[table.index.repeat(is_whole.sum())].reset_index(drop=True)
    rows["contribution"] = contributions[:, is_whole].ravel()
    return rows.assign(date=np.tile(np.array(dates)[is_whole], len(table)), **label._asdict())


def _model_rows(differences: pd.Series, sizes: pd.Series, part: str) -> pd.DataFrame:
    """A part of the kind `model` for each forecast whose difference is more than rounding."""
    kept = differences[differences.abs() > _ROUNDING * sizes.abs().clip(lower=1)]
    return kept.rename("contribution").reset_index().assign(kind=MODEL, part=part, period="")


def of_combination(table: pd.DataFrame, label: Label, shares: pd.DataFrame, ends: pd.DataFrame) -> pd.DataFrame:
    """A combination's parts: its members', under today's weights, and what the change in the weights adds.

    `shares` has each member's `share` by date, and `ends` the combination's own `before` and `today` by date.
    """
    ends = ends.dropna()
    rows = table[(table["kind"] != BEFORE) & table["date"].isin(ends.index)].merge(shares)
    rows["contribution"] *= rows["share"]
    rows["expected"] *= rows["share"]
    by_part = rows.groupby(["date", "kind", "part"], sort=False)
    summed = by_part[["contribution", "expected", "share"]].sum(min_count=1)
    summed["expected"] /= summed.pop("share")
    summed = summed.join(by_part[["released", "period"]].first()).reset_index()

    before = ends["before"].rename("contribution").reset_index().assign(kind=BEFORE, part=BEFORE, period="")
    explained = summed.groupby("date")["contribution"].sum().reindex(ends.index, fill_value=0)
    reweighting = _model_rows(ends["today"] - ends["before"] - explained, ends["today"], WEIGHTS)
    return pd.concat([before, summed, reweighting], ignore_index=True).assign(**label._asdict())


def from_published(table: pd.DataFrame, published: pd.Series, part: str) -> pd.DataFrame:
    """The table, starting from what was published, which goes by `FORECAST`. The step from there is this `part`."""
    is_before = table["kind"] == BEFORE
    recomputed = table[is_before].set_index(FORECAST)["contribution"]
    said = published.reindex(recomputed.index).fillna(recomputed)
    steps = _model_rows(recomputed - said, said, part)
    table = table.copy()
    table.loc[is_before, "contribution"] = said.to_numpy()
    return pd.concat([table, steps], ignore_index=True)


def as_reported(table: pd.DataFrame, measure: Measure) -> pd.DataFrame:
    """`before` is converted, and the other parts share the rest of today's forecast in proportion."""
    is_before = table["kind"] == BEFORE
    by_forecast = [table[name] for name in FORECAST]
    today = table["contribution"].groupby(by_forecast).transform("sum").to_numpy()
    before = table["contribution"].where(is_before, 0).groupby(by_forecast).transform("sum").to_numpy()
    least_move = _ROUNDING**0.5 * np.maximum(np.abs(before), 1)  # over a smaller one, the slope would be mere noise
    moved_to = np.where(np.abs(today - before) < least_move, before + least_move, today)
    slope = (measure.reported(moved_to) - measure.reported(before)) / (moved_to - before)
    converted = np.where(is_before, measure.reported(before), slope * table["contribution"])
    return table.assign(contribution=converted, measure="level" if measure.in_levels else "forecast")


def in_order(table: pd.DataFrame) -> pd.DataFrame:
    """By date, contender and kind, and within a kind from the largest part down."""
    ranks = table.assign(
        contender=table.groupby(CONTENDER, sort=False).ngroup(),
        kind=table["kind"].map(KINDS.index),
        smallness=-table["contribution"].abs(),
    )
    return table.loc[ranks.sort_values(["date", "contender", "kind", "smallness"], kind="stable").index]


def by_group(table: pd.DataFrame, groups: dict[str, str]) -> pd.DataFrame:
    """The table with the revisions and the releases of each group of series added up."""
    is_series = table["kind"].isin([REVISION, RELEASE]) & table["part"].isin(groups)
    grouped = table.assign(part=table["part"].map(groups).where(is_series, table["part"]))
    summed = grouped.groupby([*FORECAST, "kind", "part"], sort=False, as_index=False)["contribution"].sum()
    return summed.assign(released=np.nan, expected=np.nan, period="")
