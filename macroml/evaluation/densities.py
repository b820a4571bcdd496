"""Every entrant's quantiles at every origin: its own, or else from its errors that were known by then."""

from collections.abc import Collection, Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd

from macroml.arrays import Array
from macroml.data.quantiles import PERCENTS, column_of, percents_in, regridded
from macroml.evaluation.past_errors import Anchors, ErrorRecord, anchored_offsets, offsets, smoothed_offsets
from macroml.evaluation.races import NO_ROW, Entrant, Race, races
from macroml.features.target import Target
from macroml.spec.filters import Label
from macroml.store.run import ENTRANT, RACE, quantile_columns

_ANCHOR_COLUMNS = ["anchor", "shock"]  # of the actuals, in the order of `Anchors`


class RaceQuantiles(NamedTuple):
    race: Race
    quantiles: Array  # by date, entrant and level; NaN where there is none


@dataclass(frozen=True, eq=False)
class BandRule:
    """How quantiles are made from errors."""

    name: str  # the spec's `intervals`
    # By target. Under `anchored` and `centred`, an error that spans one of these periods does not count.
    excluded: Mapping[str, tuple[int, ...]] = field(default_factory=dict)
    headlines: Mapping[str, Entrant] = field(default_factory=dict)  # by target; `centred` smooths their bands
    ranges: pd.DataFrame = field(default_factory=pd.DataFrame)  # by race and origin, any `anchor` and `shock`
    targets: Mapping[str, Target] = field(default_factory=dict)  # by name, for their bounds
    stages: Collection[Label] = ()  # the contenders that are the headline with its live forecasts moved

    def record(self, race: Race, column: int) -> ErrorRecord:
        """The errors of one entrant that count."""
        record = ErrorRecord.of(race, column)
        excluded = self.excluded.get(str(race.key["target"]), ())
        return record.without_spans(excluded) if self.name in ("anchored", "centred") else record

    @cached_property
    def _anchors_by_race(self) -> dict[tuple, pd.DataFrame]:
        if "anchor" not in self.ranges:
            return {}
        newest = self.ranges.drop_duplicates([*RACE, "origin"], keep="last").set_index("origin")
        return dict(iter(newest.groupby(RACE)))

    def anchors(self, race: Race) -> Anchors:
        """For each origin of the race."""
        by_origin = self._anchors_by_race.get(tuple(race.key.values()), pd.DataFrame())
        found = by_origin.reindex(index=race.origins, columns=_ANCHOR_COLUMNS).to_numpy(dtype=float)
        return Anchors(*found.T)


def rows_of(forecasts: pd.DataFrame, entrants: Mapping[str, Entrant]) -> Array:
    """Which rows of a table are those of the entrant that is given for their target."""
    wanted = [(target, *entrant) for target, entrant in entrants.items()]
    candidates = np.flatnonzero(forecasts["model"].isin([entrant.model for entrant in entrants.values()]))
    is_wanted = np.zeros(len(forecasts), dtype=bool)
    is_wanted[candidates] = pd.MultiIndex.from_frame(forecasts[["target", *ENTRANT]].iloc[candidates]).isin(wanted)
    return is_wanted


def quantile_levels(forecasts: pd.DataFrame) -> Array:
    """The levels, as shares, that a table is scored on: those of its own quantiles, if it has any."""
    return np.array(percents_in(forecasts.columns) or PERCENTS) / 100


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


def _records_to_smooth(forecasts: pd.DataFrame, rule: BandRule) -> dict[tuple[str, int, Entrant], list[ErrorRecord]]:
    """Each headline's errors at every horizon, by target and `as_of`."""
    records: dict[tuple[str, int, Entrant], list[ErrorRecord]] = {}
    if rule.name == "centred" and rule.headlines:
        for race in races(forecasts[rows_of(forecasts, rule.headlines)]):
            if race.horizon > 0:
                key = (race.target, race.key["as_of"], race.entrants[0])
                records.setdefault(key, []).append(rule.record(race, 0))
    return records


def quantiles_by_race(forecasts: pd.DataFrame, rule: BandRule, taus: Array) -> Iterator[RaceQuantiles]:
    """Each race with its entrants' quantiles at the levels `taus`, within its bounds. An event has none.

    The table must be in order of horizon within a target, since the errors at the shortest horizon give the volatility.
    A horizon of 0 or below stands alone, as its errors may be no more than revisions.
    """
    own_columns = forecasts[quantile_columns(forecasts)]
    own_taus = quantile_levels(forecasts)
    to_smooth = _records_to_smooth(forecasts, rule)
    at_shortest_horizon: dict[tuple[str, int, Entrant], ErrorRecord] = {}
    for race in races(forecasts):
        target = rule.targets.get(race.target, Target())
        quantiles = np.full((*race.forecasts.shape, len(taus)), np.nan)
        if target.event:
            yield RaceQuantiles(race, quantiles)
            continue
        anchors = rule.anchors(race)
        for column, entrant in enumerate(race.entrants):
            recorded_as = rule.headlines.get(race.target, entrant) if entrant.label in rule.stages else entrant
            key = (race.target, race.key["as_of"], recorded_as)
            record = rule.record(race, column)
            shortest = at_shortest_horizon.setdefault(key, record) if race.horizon > 0 else record
            point = race.forecasts[:, [column]]
            own = _own_quantiles(own_columns, race.rows[:, column])
            if own is not None:
                quantiles[:, column] = _from_own(own, own_taus, taus)
            elif rule.name == "anchored":
                quantiles[:, column] = point + anchored_offsets(record, shortest, anchors, taus)
            elif key in to_smooth and race.horizon > 0:
                quantiles[:, column] = point + smoothed_offsets(race.horizon, to_smooth[key], race.origins, taus)
            else:
                quantiles[:, column] = point + offsets(rule.name, record, shortest, race.origins, taus)
        yield RaceQuantiles(race, target.held(quantiles))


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
