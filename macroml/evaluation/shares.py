"""What the selected columns and the trees' savings are made of."""

import pandas as pd

from macroml.data.groups import group_of
from macroml.evaluation.races import RACE


def selection_shares(selections: pd.DataFrame, freq: str) -> pd.DataFrame:
    """At each origin, the share of the preselected columns in each sector, and under each code."""
    keys = [*RACE, "features", "origin"]
    sectors = selections["series"].map({name: group_of(name, freq) for name in selections["series"].unique()})
    both = [
        selections.assign(by="sector", kind=sectors),
        selections.assign(by="code", kind="code " + selections["code"].astype(str)),
    ]
    return (
        pd.concat(both)
        .groupby([*keys, "by"], sort=False)["kind"]
        .value_counts(normalize=True)
        .rename("share")
        .reset_index()
    )


def importance_shares(importance: pd.DataFrame, by: str) -> pd.DataFrame:
    """Importance summed by series, block or group."""
    keys = ["target", "model", "features", "origin", "response", by]
    return importance.groupby(keys, sort=False)["share"].sum().reset_index()
