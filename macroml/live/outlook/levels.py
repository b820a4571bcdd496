"""One contender's forecasts as a path of the series' level, and the bands of the figures that rest on that path.

A figure's band is made from the bands at each horizon, whatever gave those, and from how their errors move together. So
a figure that one forecast determines has that forecast's band, and no mean has a wider band than its parts would give.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np
import pandas as pd

from macroml.arrays import Array
from macroml.data.panel import MONTHS_IN, Panel
from macroml.evaluation.densities import BandRule
from macroml.evaluation.past_errors import ANCHOR_WORTH
from macroml.evaluation.races import Entrant, races
from macroml.features.implied import ImpliedLevels
from macroml.features.seasons import find_seasons
from macroml.live.outlook.bands import band_columns
from macroml.live.record import LiveRecord, Observed
from macroml.store.run import ENTRANT
from macroml.study.anchors import blended_correlations

Measure = Callable[[Array], Array]  # a figure from levels whose last axis is the step ahead

_ROWS_BEHIND_A_FIGURE = 24  # at most, as the growth of a year of months has


def bridged_levels(observed: Observed) -> Array:
    """The target's series with its gaps closed as the models close them: by a straight line, and any season on that."""
    target = observed.target
    raw = observed.levels.to_numpy()
    has_recent_gap = np.isnan(raw[-_ROWS_BEHIND_A_FIGURE:]).any()
    if not has_recent_gap or not target.deseasonalise:
        return target.bridged(raw)
    dates = observed.levels.index
    panel = Panel(raw[:, None], (target.series,), (target.code,), dates.freqstr[0], dates[0].ordinal)
    seasons = find_seasons(panel.without(observed.sample.excluded), tested=target.deseasonalise == "auto")
    if not seasons:
        return target.bridged(raw)
    season = seasons[target.series]
    months = dates.asi8 * MONTHS_IN[panel.freq]
    return np.where(np.isnan(raw), season.put_back(target.bridged(season.taken_out(raw, months)), months), raw)


def _counted_from(observed: Observed) -> Array:
    """The series from which forecasts count. Only a rate on a year earlier takes a gap with its season."""
    return bridged_levels(observed) if observed.target.aggregate == "yoy" else observed.levels.to_numpy()


def error_correlations(rows: pd.DataFrame, observed: Observed, horizons: list[int], rule: BandRule) -> Array:
    """Between these horizons: those of one entrant's errors that are known today, drawn towards the anchor's."""
    records = {race.horizon: rule.record(race, 0) for race in races(rows)}
    shortest = records[min(records)]
    ratios = {}
    for horizon in horizons:
        record = records[horizon]
        known = np.where(record.known_from <= observed.origin.ordinal, record.ratios(shortest), np.nan)
        ratios[horizon] = pd.Series(known, record.origins)
    of_anchor = observed.anchor(horizons).correlations()
    return blended_correlations(pd.DataFrame(ratios).to_numpy(), max(horizons), of_anchor, ANCHOR_WORTH)


@dataclass(frozen=True, eq=False)
class LevelPath:
    observed: Observed
    horizons: list[int]
    forecasts: Array  # at those horizons, in the models' units
    ends: Array  # of their bands, by horizon and under `band_columns`
    correlations: Array  # between their errors

    @cached_property
    def _implied(self) -> ImpliedLevels:
        return ImpliedLevels(self.observed.target, self.horizons)

    @cached_property
    def _past(self) -> Array:
        return _counted_from(self.observed)

    def _levels(self, forecasts: Array) -> Array:
        return self._implied.after(self._past, forecasts)

    @cached_property
    def levels(self) -> Array:
        """By step ahead, with NaN where the horizons do not determine it."""
        return self._levels(self.forecasts)

    def _band(self, measure: Measure, lower: Array, upper: Array) -> Array:
        """The two ends of a figure's band, given how far the forecasts' own ends lie from them.

        Each forecast goes towards an end by the correlation of its error with the figure's. That is exact for a linear
        figure of normal or Student's errors.
        """
        with_each_lowered = measure(self._levels(self.forecasts + np.diag(lower)))
        with_each_raised = measure(self._levels(self.forecasts + np.diag(upper)))
        effects = with_each_raised - with_each_lowered
        covariances = self.correlations @ effects
        deviation = np.sqrt(effects @ covariances)
        shares = covariances / deviation if deviation > 0 else np.zeros(len(effects))
        downwards = np.abs(shares) * np.where(shares > 0, lower, upper)
        upwards = np.abs(shares) * np.where(shares > 0, upper, lower)
        return measure(self._levels(self.forecasts + np.array([downwards, upwards])))

    def bands(self, measure: Measure, last_step: int) -> Array:
        """Under `band_columns`, the bands of a figure that rests on the levels up to `last_step`."""
        is_needed = np.array(self.horizons) <= last_step
        offsets = np.where(is_needed, self.ends.T - self.forecasts, 0)
        pairs = zip(offsets[::2], offsets[1::2], strict=True)
        ends = np.concatenate([self._band(measure, lower, upper) for lower, upper in pairs])
        return np.where(np.isfinite(offsets).all(axis=1), ends, np.nan)


def level_path(
    live: pd.DataFrame, record: LiveRecord, observed: Observed, levels: Sequence[int], rule: BandRule
) -> LevelPath:
    """The path of one entrant's live rows for one target, which have their bands in the models' units."""
    first = live.iloc[0]
    rows = record.of_entrant(first["target"], first["as_of"], Entrant(*first[ENTRANT]))
    ends = live[band_columns(levels)].to_numpy()
    horizons = live["horizon"].tolist()
    correlations = error_correlations(rows, observed, horizons, rule)
    return LevelPath(observed, horizons, live["forecast"].to_numpy(), ends, correlations)


def _at_step(levels: Array, step: int) -> Array:
    return levels[..., step - 1]


def implied_levels(
    table: pd.DataFrame, record: LiveRecord, observed: Mapping[str, Observed], levels: Sequence[int], rule: BandRule
) -> pd.DataFrame:
    """For each live forecast with its bands, the level that it implies and the ends of that level's bands.

    Where one forecast determines the level, its own bands give the level's. Otherwise the horizons may do so together.
    """
    ends = band_columns(levels)
    implied = pd.DataFrame(np.nan, table.index, ["level", *(f"level_{name}" for name in ends)])
    table = table[~table["target"].isin([name for name, past in observed.items() if past.target.event])]
    for (name, horizon), rows in table.groupby(["target", "horizon"]):
        past = observed[name]
        values = rows[["forecast", *ends]].to_numpy()
        implied.loc[rows.index] = past.target.implied_level(_counted_from(past), horizon, values)

    for (name, *_), rows in table.groupby(["target", *ENTRANT]):
        open_rows = rows[implied.loc[rows.index, "level"].isna()]
        if open_rows.empty:
            continue
        path = level_path(rows, record, observed[name], levels, rule)
        for index, horizon in open_rows["horizon"].items():
            level = path.levels[horizon - 1]
            if np.isfinite(level):
                implied.loc[index] = [level, *path.bands(partial(_at_step, step=horizon), horizon)]
    return implied
