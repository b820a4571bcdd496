"""Forecasts of one period, made on several days before its publication."""

import pandas as pd

from macroml.data.panel import MONTHS_IN
from macroml.evaluation.view import View


def with_months_left(view: View, rows: pd.DataFrame) -> pd.DataFrame:
    """The rows with `months_left`, from the day of each forecast to the publication of its outcome.

    A file of forecasts does not say how late a target is published, so its delay is taken to be its least `as_of`.
    """
    manifest = view.run.manifest
    least_as_of = view.history.groupby("target", observed=True)["as_of"].min().to_dict()
    delays = rows["target"].astype(str).map(least_as_of | manifest.delays)
    months_to_publication = rows["horizon"] * MONTHS_IN[manifest.freq] + delays  # from the end of the origin
    return rows.assign(months_left=months_to_publication - rows["as_of"])
