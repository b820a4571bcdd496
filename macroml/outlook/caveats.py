"""What the reader of a live forecast should be warned of."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np
import pandas as pd

from macroml.errors import listing
from macroml.evaluation import oddities
from macroml.evaluation.races import races
from macroml.evaluation.view import View
from macroml.outlook.observed import Observed


def _wild_forecasts(table: pd.DataFrame, observed: Mapping[str, Observed]) -> Iterator[oddities.WildForecast]:
    for race in races(table.assign(actual=np.nan)):
        past = observed[race.key["target"]]
        outcomes = past.target.actuals(past.levels.to_numpy(), race.horizon)
        yield from oddities.wild_forecasts(race, oddities.span_of(outcomes))


def caveats(table: pd.DataFrame, view: View, observed: Mapping[str, Observed], levels: Sequence[int]) -> Iterator[str]:
    without_band = table[f"lower_{levels[-1]}"].isna().sum()
    if without_band:
        yield f"{without_band} forecasts lack an interval, for want of backtest errors; start the test period earlier"
    _, last_scored = view.span
    if last_scored < table["origin"].min():
        yield (
            f"the backtest ends in {last_scored}, so the bands rest on the errors until then; move its end for newer "
            "ones"
        )
    without_level = table["target"][table["level"].isna()].unique()
    if len(without_level):
        yield (
            f"some forecasts of {listing(without_level)} do not determine a level; `aggregate: change` "
            "does, and so does `mean` with `transform: diff` or `log_diff`"
        )
    for note in view.oddities(lopsided=False):
        yield f"in the backtest, {note}"
    yield from oddities.wild_notes(_wild_forecasts(table, observed))
