"""Printed tables list a path model, which reaches a horizon step by step, under the strategy `iterated`.

Its forecasts are stored and scored as `direct`, and CSVs and DataFrames call them that.
"""

import pandas as pd

from macroml.evaluation.races import Entrant
from macroml.store.manifest import Manifest

ITERATED = "iterated"


def printed_strategy(entrant: Entrant, iterated_models: set[str]) -> str:
    """The strategy under which an entrant is listed."""
    return ITERATED if entrant.model in iterated_models else entrant.strategy


def with_printed_strategies(table: pd.DataFrame, manifest: Manifest) -> pd.DataFrame:
    """A table of results with `iterated` on the rows of path models, if it has a column `strategy`."""
    if "strategy" not in table:
        return table
    is_iterated = table["model"].isin(manifest.iterated_models)
    return table.assign(strategy=table["strategy"].astype(str).mask(is_iterated, ITERATED))
