"""What the selected columns and the trees' savings are made of."""

from collections.abc import Callable

import pandas as pd

from macroml.evaluation.races import RACE


def selection_shares(selections: pd.DataFrame, group_of: Callable[[str], str]) -> pd.DataFrame:
    """At each origin, the share of the preselected columns in each sector, and under each code."""
    keys = [*RACE, "features", "origin"]
    sectors = selections["series"].map({name: group_of(name) for name in selections["series"].unique()})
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
    keys = ["target", "as_of", "model", "features", "origin", "response", by]
    return importance.groupby(keys, sort=False)["share"].sum().reset_index()
