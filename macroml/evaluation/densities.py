"""Every entrant's quantiles at every origin: its own, or else from its errors that were known by then.

There are two rules for making quantiles from errors, `scaled` and `absolute`. See "Densities" in docs/methods.md.
"""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

from macroml.arrays import Array
from macroml.evaluation.races import NO_ROW, Entrant, Race, as_published, races
from macroml.quantiles import PERCENTS, column_of, percents_in, regridded
from macroml.store.columns import quantile_columns

FEWEST_ERRORS = 10  # known at an origin, for quantiles to be made from them


class RaceQuantiles(NamedTuple):
    race: Race
    quantiles: Array  # by date, entrant and level; NaN where there is none


class _PastErrors(NamedTuple):
    """One entrant's errors against the first releases, by date."""

    errors: Array
    known_from: Array  # the first origin at which each is known


def quantile_levels(forecasts: pd.DataFrame) -> Array:
    """The levels, as shares, that a table is scored on: those of its own quantiles, if it has any."""
    return np.array(percents_in(forecasts.columns) or PERCENTS) / 100


def _volatility(past: _PastErrors, origins: Array) -> Array:
    """The recent size of the errors that were known at each origin. It is NaN until one is known."""
    from macroml.kernels.expanding import volatilities

    scored = np.isfinite(past.errors)
    sizes, known_counts = as_published(np.abs(past.errors[scored]), past.known_from[scored], origins)
    by_count = np.append(np.nan, volatilities(sizes))
    return by_count[known_counts]


def _known_quantiles(values: Array, race: Race, taus: Array, are_sizes: bool) -> Array:
    """At each origin, the quantiles of the values known by then. Sizes give quantiles that are symmetric about zero."""
    from macroml.kernels.expanding import expanding_quantiles

    usable = np.isfinite(values)
    in_order, known_counts = as_published(values[usable], race.known_from[usable], race.origins)
    return expanding_quantiles(in_order, known_counts, taus, FEWEST_ERRORS, are_sizes)


def _absolute_offsets(errors: Array, race: Race, taus: Array) -> Array:
    """How far each quantile lies from the forecast, by the `absolute` rule: plus or minus a past error's size."""
    return _known_quantiles(np.abs(errors), race, taus, are_sizes=True)


def _scaled_offsets(errors: Array, volatility: Array, race: Race, taus: Array) -> Array:
    """How far each quantile lies from the forecast, by the `scaled` rule.

    Each past error is divided by the volatility at its own origin, and the quantiles of these ratios are multiplied by
    today's volatility.
    """
    with np.errstate(divide="ignore", invalid="ignore"):
        ratios = errors / volatility
    ratios[(errors == 0) & (volatility == 0)] = 0
    return _known_quantiles(ratios, race, taus, are_sizes=False) * volatility[:, None]


def _own_quantiles(own_columns: pd.DataFrame, rows: Array) -> Array | None:
    """The quantiles that the table gives on these rows, by row and level, or None if it gives none."""
    if own_columns.empty:
        return None
    own = own_columns.reindex(rows).to_numpy()
    return own if np.isfinite(own).any() else None


def _from_own(own: Array, own_taus: Array, taus: Array) -> Array:
    """An entrant's own quantiles, put in rising order and moved to the levels `taus`.

    A partly filled row keeps its gaps, and gives only the levels that it has.
    """
    given = np.isfinite(own)
    ascending = np.sort(own, axis=1)  # with the gaps last
    uncrossed = np.full(own.shape, np.nan)
    uncrossed[given] = ascending[np.isfinite(ascending)]

    quantiles = np.full((len(own), len(taus)), np.nan)
    wanted, source = np.nonzero(np.isclose(taus[:, None], own_taus))
    quantiles[:, wanted] = uncrossed[:, source]
    complete = given.all(axis=1)
    quantiles[complete] = regridded(uncrossed[complete], own_taus, taus)
    return quantiles


def quantiles_by_race(forecasts: pd.DataFrame, rule: str, taus: Array) -> Iterator[RaceQuantiles]:
    """Each race with its entrants' quantiles at the levels `taus`.

    The table must be in order of horizon within a target, since the errors at the shortest horizon give the volatility.
    """
    own_columns = forecasts[quantile_columns(forecasts)]
    own_taus = quantile_levels(forecasts)
    at_shortest_horizon: dict[tuple[str, int, Entrant], _PastErrors] = {}
    for race in races(forecasts):
        quantiles = np.empty((*race.forecasts.shape, len(taus)))
        for column, entrant in enumerate(race.entrants):
            point = race.forecasts[:, column]
            errors = race.first_release - point
            key = (race.target, race.key["as_of"], entrant)
            at_shortest_horizon.setdefault(key, _PastErrors(errors, race.known_from))

            own = _own_quantiles(own_columns, race.rows[:, column])
            if own is not None:
                quantiles[:, column] = _from_own(own, own_taus, taus)
            elif rule == "scaled":
                volatility = _volatility(at_shortest_horizon[key], race.origins)
                quantiles[:, column] = point[:, None] + _scaled_offsets(errors, volatility, race, taus)
            else:
                quantiles[:, column] = point[:, None] + _absolute_offsets(errors, race, taus)
        yield RaceQuantiles(race, quantiles)


def among(races_with_quantiles: Iterable[RaceQuantiles], rows: pd.Index) -> Iterator[RaceQuantiles]:
    """Each race on only those dates where it has one of these rows of its table."""
    # A flag for each row, which is faster than a search. The last is never set, and stands for NO_ROW and later rows.
    last = int(rows.max()) + 1 if len(rows) else 0
    is_wanted = np.zeros(last + 1, dtype=bool)
    is_wanted[rows] = True
    for race, quantiles in races_with_quantiles:
        wanted: Array = is_wanted[np.minimum(race.rows, last)]
        dates = wanted.sum(axis=1) > 0
        if dates.any():
            yield RaceQuantiles(race.on(dates), quantiles[dates])


def with_quantiles(forecasts: pd.DataFrame, races_with_quantiles: Iterable[RaceQuantiles], taus: Array) -> pd.DataFrame:
    """The table with a column for each level, filled in from the races that were cut from it."""
    values = np.full((len(forecasts), len(taus)), np.nan)
    for race, quantiles in races_with_quantiles:
        has_row = race.rows != NO_ROW
        positions = forecasts.index.get_indexer(race.rows[has_row])
        values[positions] = quantiles[has_row]
    columns = {column_of(100 * tau): column for tau, column in zip(taus, values.T, strict=True)}
    return forecasts.assign(**columns)
