"""Forecasts of one period, made on several days before its publication."""

import pandas as pd

from macroml.evaluation.view import View


def with_months_left(view: View, rows: pd.DataFrame) -> pd.DataFrame:
    """From the day of each forecast to the publication of its outcome. A bare table's delay is its least `as_of`."""
    least = view.history.groupby("target", observed=True)["as_of"].min().to_dict()
    delays = rows["target"].astype(str).map(least | view.run.manifest.delays)
    return rows.assign(months_left=rows["horizon"] * (12 // view.per_year) + delays - rows["as_of"])
