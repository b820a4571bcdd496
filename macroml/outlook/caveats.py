"""What the reader of a live forecast should be warned of."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np
import pandas as pd

from macroml.errors import listing
from macroml.evaluation import oddities
from macroml.evaluation.races import races
from macroml.evaluation.view import View
from macroml.notices import Routine
from macroml.outlook.observed import Observed

_FEWEST_ERRORS_FOR_COVERAGE = 20  # of which the first ten only start the bands


def _wild_forecasts(table: pd.DataFrame, observed: Mapping[str, Observed]) -> Iterator[oddities.WildForecast]:
    for race in races(table.assign(actual=np.nan)):
        past = observed[race.target]
        yield from oddities.wild_forecasts(race, oddities.span_of(past.reported(past.outcomes(race.horizon))))


def poor_coverage(rows: pd.DataFrame, levels: Sequence[int]) -> str:
    """A sentence on one contender's bands, if any has held far fewer outcomes than it claims.

    Far fewer is by a third of the standard deviation of one hit or miss: under 80% for a 90% band.
    """
    rows = rows[rows["errors"] >= _FEWEST_ERRORS_FOR_COVERAGE]
    clauses = []
    for level in reversed(levels):
        claimed = level / 100
        short = rows[rows[f"coverage_{level}"] < claimed - np.sqrt(claimed * (1 - claimed)) / 3]
        if len(short):
            horizons = "horizon" if len(short) == 1 else "horizons"
            worst = short[f"coverage_{level}"].min()
            clauses.append(f"the {level}% band held as few as {worst:.0%} at {horizons} {listing(short['horizon'], 6)}")
    if not clauses:
        return ""
    return f"These bands have been too narrow. Of the outcomes in the backtest, {', and '.join(clauses)}."


def caveats(table: pd.DataFrame, view: View, observed: Mapping[str, Observed], levels: Sequence[int]) -> Iterator[str]:
    """Notes on a table of live forecasts as they are reported."""
    without_band = table[f"lower_{levels[-1]}"].isna().sum()
    if without_band:
        yield f"{without_band} forecasts lack an interval, for want of backtest errors; start the test period earlier"
    if view.span.last < table["origin"].min():
        yield (
            f"the backtest ends in {view.span.last}, so the bands rest on the errors until then; move its end for "
            "newer ones"
        )
    without_level = table[table["level"].isna()]
    if len(without_level):
        yield Routine(
            f"some forecasts of {listing(without_level['target'].unique())} do not determine a level; with "
            f"`horizons: 1-{without_level['horizon'].max()}` they do so together"
        )
    for note in view.oddities(lopsided=False):
        yield f"in the backtest, {note}"
    yield from oddities.wild_notes(_wild_forecasts(table, observed))
