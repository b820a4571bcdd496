"""Every entrant's quantiles at every origin: its own, or else from its errors that were known by then."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from macroml.arrays import Array
from macroml.evaluation.races import Race, as_published, races
from macroml.quantiles import PERCENTS, column_of, percents_in, regridded

FEWEST_ERRORS = 10


def grid_of(forecasts: pd.DataFrame) -> Array:
    """The levels that a table is scored on: those of its own quantiles, if it has any."""
    return np.array(percents_in(forecasts.columns) or PERCENTS) / 100


def _volatility(known_from: Array, errors: Array, origins: Array) -> Array:
    from macroml.kernels.expanding import volatilities

    scored = np.isfinite(errors)
    sizes, known = as_published(np.abs(errors[scored]), known_from[scored], origins)
    return np.append(np.nan, volatilities(sizes))[known]


def _from_errors(race: Race, at: int, scale: Array | None, taus: Array) -> Array:
    """Around the forecast: the quantiles of past errors over their `scale`, or without one their sizes."""
    from macroml.kernels.expanding import expanding_quantiles

    errors = race.first_release - race.forecasts[:, at]
    with np.errstate(divide="ignore", invalid="ignore"):
        values = np.abs(errors) if scale is None else np.where((errors == 0) & (scale == 0), 0, errors / scale)
    usable = np.isfinite(values)
    values, known = as_published(values[usable], race.known_from[usable], race.origins)
    spread = expanding_quantiles(values, known, taus, FEWEST_ERRORS, scale is None)
    return race.forecasts[:, at, None] + spread * (1 if scale is None else scale[:, None])


def _from_own(own: Array, grid: Array, taus: Array) -> Array:
    """An entrant's own quantiles, moved from the levels `grid` to `taus`. A partly filled row keeps its gaps."""
    given = np.isfinite(own)
    ascending = np.sort(own, axis=1)
    in_place = np.full(own.shape, np.nan)
    in_place[given] = ascending[np.isfinite(ascending)]

    quantiles = np.full((len(own), len(taus)), np.nan)
    wanted, source = np.nonzero(np.isclose(taus[:, None], grid))
    quantiles[:, wanted] = in_place[:, source]
    whole = given.all(axis=1)
    quantiles[whole] = regridded(in_place[whole], grid, taus)
    return quantiles


def dense_races(forecasts: pd.DataFrame, rule: str, taus: Array) -> Iterator[tuple[Race, Array]]:
    """Each race with its quantiles by date, entrant and level. The table is in order of horizon within a target."""
    columns, first = list(map(column_of, percents_in(forecasts.columns))), dict[tuple, tuple[Array, Array]]()
    for race in races(forecasts):
        quantiles = np.empty((*race.forecasts.shape, len(taus)))
        for at, entrant in enumerate(race.entrants):
            errors = race.first_release - race.forecasts[:, at]
            one_step = first.setdefault((*(race.key | {"horizon": 0}).values(), entrant), (race.known_from, errors))
            own = forecasts[columns].reindex(race.rows[:, at]).to_numpy() if columns else np.empty((0, 0))
            if np.isfinite(own).any():
                quantiles[:, at] = _from_own(own, grid_of(forecasts), taus)
            else:
                scale = _volatility(*one_step, race.origins) if rule == "scaled" else None
                quantiles[:, at] = _from_errors(race, at, scale, taus)
        yield race, quantiles


def among(dense: Iterator[tuple[Race, Array]], rows: pd.Index) -> Iterator[tuple[Race, Array]]:
    """The races narrowed to these rows of their table."""
    wanted = np.zeros(int(rows.max()) + 2 if len(rows) else 1, dtype=bool)
    wanted[rows] = True
    for race, quantiles in dense:
        kept = wanted[np.minimum(race.rows, len(wanted) - 1)]
        dates = kept.sum(axis=1) > 0
        if dates.any():
            yield race.on(dates), quantiles[dates]


def with_quantiles(forecasts: pd.DataFrame, dense: Iterator[tuple[Race, Array]], taus: Array) -> pd.DataFrame:
    values = np.full((len(forecasts), len(taus)), np.nan)
    for race, quantiles in dense:
        values[forecasts.index.get_indexer(race.rows[race.rows >= 0])] = quantiles[race.rows >= 0]
    return forecasts.assign(**{column_of(100 * tau): values[:, at] for at, tau in enumerate(taus)})
