"""What the selected columns and the trees' savings are made of."""

from collections.abc import Callable

import pandas as pd

from macroml.store.run import RACE


def selection_shares(selections: pd.DataFrame, group_of: Callable[[str], str]) -> pd.DataFrame:
    """At each origin, the share of the preselected columns in each sector, and under each transformation code."""
    sector_of = {series: group_of(series) for series in selections["series"].unique()}
    by_sector = selections.assign(by="sector", kind=selections["series"].map(sector_of))
    by_code = selections.assign(by="code", kind="code " + selections["code"].astype(str))
    kinds = pd.concat([by_sector, by_code]).groupby([*RACE, "features", "origin", "by"], sort=False)["kind"]
    return kinds.value_counts(normalize=True).rename("share").reset_index()


def importance_shares(importance: pd.DataFrame, by: str) -> pd.DataFrame:
    """The shares of the squared error that the trees saved, summed by `series`, `block` or `group`."""
    keys = ["target", "as_of", "model", "features", "origin", "response", by]
    return importance.groupby(keys, sort=False)["share"].sum().reset_index()
