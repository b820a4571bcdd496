"""Columns of a table of forecasts that have no known name, and yet tell its rows apart, as `country` does."""

from collections.abc import Mapping
from itertools import combinations

import pandas as pd

from macroml.data.reading.forecast_header import LABELS, PLACE_TITLE
from macroml.errors import listing

_MOST_CANDIDATES = 6  # columns that are tried, alone and in pairs
_OUTCOME = ("target", "as_of", "horizon", "date")  # the columns that say what is forecast
_FORECAST = (*_OUTCOME, *LABELS[1:])  # and by whom


def _present(names: tuple[str, ...], table: pd.DataFrame) -> list[str]:
    return [name for name in names if name in table]


def _has_two_actuals(table: pd.DataFrame, *labels: pd.Series) -> bool:
    """Whether rows with the same labels give one date of a target different outcomes."""
    if "actual" not in table:
        return False
    actuals = table.groupby([*_present(_OUTCOME, table), *labels], observed=True)["actual"]
    return bool((actuals.nunique() > 1).any())


def _splits_forecasts(table: pd.DataFrame, labels: pd.Series) -> bool:
    """Whether one forecaster has rows for one date under several labels, which are too few to be a row's own."""
    if labels.nunique() > len(labels) / 2:
        return False
    by_forecast = labels.groupby([table[name] for name in _present(_FORECAST, table)], observed=True)
    return bool((by_forecast.nunique() > 1).any())


def target_columns(table: pd.DataFrame, unread: Mapping[str, pd.Series]) -> list[str]:
    """The fewest `unread` columns that complete the target: a place, or what gives each date a single outcome."""
    places = [name for name in unread if PLACE_TITLE.fullmatch(name)]
    others = [name for name in unread if name not in places] if _has_two_actuals(table) else []
    candidates = [name for name in places + others if _splits_forecasts(table, unread[name])][:_MOST_CANDIDATES]
    for count in (1, 2):
        for names in combinations(candidates, count):
            if not _has_two_actuals(table, *(unread[name] for name in names)):
                return list(names)
    return []


def telling_apart(table: pd.DataFrame, unread: Mapping[str, pd.Series]) -> str:
    """Advice on the `unread` columns in which a forecaster's rows for one date differ, or the empty text."""
    names = [name for name, labels in unread.items() if _splits_forecasts(table, labels)]
    if not names:
        return ""
    return f"Its rows differ in {listing(names)}, which is not read; rename it country, model or features."
