"""One contender's forecasts as a path of the series' level, and the paths that might come instead.

Errors at neighbouring horizons move together, so a band is made from each past origin's whole path of errors, and not
from one horizon at a time.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np
import pandas as pd

from macroml.arrays import Array
from macroml.evaluation.past_errors import FEWEST_ERRORS, ErrorRecord, widening
from macroml.evaluation.races import Entrant, races
from macroml.features.implied import ImpliedLevels
from macroml.live.outlook.bands import band_columns, band_taus
from macroml.live.record import LiveRecord, Observed
from macroml.store.run import ENTRANT

Measure = Callable[[Array], Array]  # a figure from levels whose last axis is the step ahead


def error_records(rows: pd.DataFrame, excluded: Sequence[int]) -> dict[int, ErrorRecord]:
    """By horizon, the errors of the one entrant in these rows that span no excluded period."""
    return {race.horizon: ErrorRecord.of(race, 0).without_spans(excluded) for race in races(rows)}


@dataclass(frozen=True, eq=False)
class LevelPath:
    observed: Observed
    horizons: list[int]
    forecasts: Array  # at those horizons, in the models' units
    records: dict[int, ErrorRecord]  # at those horizons and the spec's shortest

    @cached_property
    def _implied(self) -> ImpliedLevels:
        return ImpliedLevels(self.observed.target, self.horizons)

    def _levels(self, forecasts: Array) -> Array:
        return self._implied.after(self.observed.levels.to_numpy(), forecasts)

    @cached_property
    def levels(self) -> Array:
        """By step ahead, with NaN where the horizons do not determine it."""
        return self._levels(self.forecasts)

    @cached_property
    def _error_paths(self) -> Array:
        """By past origin and horizon, the errors that are known today, rescaled to today's volatility."""
        today = self.observed.origin.ordinal
        shortest = self.records[min(self.records)]
        ratios = {}
        for horizon in self.horizons:
            record = self.records[horizon]
            known = np.where(record.known_from <= today, record.ratios(shortest), np.nan)
            ratios[horizon] = pd.Series(known, record.origins)
        return pd.DataFrame(ratios).to_numpy() * shortest.volatility(np.array([today]))

    def quantiles(self, measure: Measure, last_step: int, taus: Array) -> Array:
        """The quantiles of a figure that rests on the levels up to `last_step`, by the `centred` rule."""
        needed = np.array(self.horizons) <= last_step
        is_whole = np.isfinite(self._error_paths[:, needed]).all(axis=1)
        errors = np.where(needed, self._error_paths[is_whole], 0)
        if len(errors) < FEWEST_ERRORS:
            return np.full(len(taus), np.nan)
        centre = measure(self.levels)
        possible = measure(self._levels(self.forecasts + np.vstack([errors, -errors])))
        return centre + (np.quantile(possible, taus) - centre) * widening(np.array(len(errors)), last_step, taus)


def level_path(live: pd.DataFrame, record: LiveRecord, observed: Observed, excluded: Sequence[int]) -> LevelPath:
    """The path of one entrant's live rows for one target."""
    first = live.iloc[0]
    rows = record.of_entrant(first["target"], first["as_of"], Entrant(*first[ENTRANT]))
    return LevelPath(observed, live["horizon"].tolist(), live["forecast"].to_numpy(), error_records(rows, excluded))


def _at_step(levels: Array, step: int) -> Array:
    return levels[..., step - 1]


def implied_levels(
    table: pd.DataFrame,
    record: LiveRecord,
    observed: Mapping[str, Observed],
    levels: Sequence[int],
    excluded: Sequence[int],
) -> pd.DataFrame:
    """For each live forecast with its bands, the level that it implies and the ends of that level's bands.

    Where one forecast determines the level, its own bands give the level's. Otherwise the horizons may do so together.
    """
    ends = band_columns(levels)
    implied = pd.DataFrame(np.nan, table.index, ["level", *(f"level_{name}" for name in ends)])
    for (name, horizon), rows in table.groupby(["target", "horizon"]):
        past = observed[name]
        values = rows[["forecast", *ends]].to_numpy()
        implied.loc[rows.index] = past.target.implied_level(past.levels.to_numpy(), horizon, values)

    for (name, *_), rows in table.groupby(["target", *ENTRANT]):
        open_rows = rows[implied.loc[rows.index, "level"].isna()]
        if open_rows.empty:
            continue
        path = level_path(rows, record, observed[name], excluded)
        for index, horizon in open_rows["horizon"].items():
            level = path.levels[horizon - 1]
            if np.isfinite(level):
                bands = path.quantiles(partial(_at_step, step=horizon), horizon, band_taus(levels))
                implied.loc[index] = [level, *bands]
    return implied
