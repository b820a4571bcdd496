"""How well an outlook's headline did in the backtest, beside the benchmark."""

import pandas as pd

from macroml.evaluation.accuracy import relative_rmse, rmse
from macroml.evaluation.races import Entrant
from macroml.outlook.outlook import Outlook
from macroml.percent import in_percent
from macroml.spec.filters import Label


def _errors(outlook: Outlook, target: str, label: Label) -> pd.Series:
    """By horizon and date, in the units that are reported, at today's `as_of`."""
    record = outlook.record
    as_of = record.live["as_of"][record.live["target"] == target].iloc[0]
    rows = record.of_entrant(target, as_of, Entrant(record.lineup.strategy(label), *label))
    rows = in_percent(rows, outlook.view.run.manifest.percent_targets, ["forecast", "actual"])
    rows = rows.set_index(["horizon", "date"])
    return rows["actual"] - rows["forecast"]


def headline_scores(outlook: Outlook, target: str) -> pd.DataFrame:
    """By horizon, the headline's `n`, `rmse` and `relative_rmse`, and the `first` and `last` date that is scored."""
    headline = _errors(outlook, target, outlook.record.lineup.headline(target))
    benchmark = _errors(outlook, target, outlook.view.benchmark)
    shared = pd.DataFrame({"headline": headline, "benchmark": benchmark}).dropna().reset_index()
    by_horizon = shared.groupby("horizon")
    scores = by_horizon["date"].agg(n="size", first="min", last="max")
    scores["rmse"] = by_horizon["headline"].agg(rmse)
    scores["relative_rmse"] = [relative_rmse(rows["headline"], rows["benchmark"]) for _, rows in by_horizon]
    return scores
