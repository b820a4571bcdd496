"""The live forecasts at the end of the backtest's, with the combinations and the headline of both.

`LiveRecord.table` is where the headline is put together. Its bands, levels, calendar years and fan follow from that.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from macroml.arrays import Array
from macroml.data.codes import LOG_CODES
from macroml.data.known_ahead import KnownAhead
from macroml.evaluation.choosing import headline_entrants
from macroml.evaluation.combinations import Combiner, left_out_notes
from macroml.evaluation.densities import rows_of
from macroml.evaluation.races import Entrant
from macroml.features.target import Target
from macroml.forecasters.question import Sample
from macroml.live.overlay import Overlay
from macroml.spec.lineup import Lineup
from macroml.store.run import ENTRANT, RACE, quantile_columns
from macroml.study.anchors import Anchor, excluded_shocks, without_known_effects
from macroml.study.study import Study

_IN_TARGETS_UNITS = ["forecast", "actual", "first_release", "lowest", "highest", "anchor", "shock"]


@dataclass(frozen=True, eq=False)
class Observed:
    """A target with its series up to today's origin."""

    target: Target
    levels: pd.Series  # the series as it is published, by period
    sample: Sample
    title: str  # its name in headings and on charts
    day: str  # the date of the data in words, such as `vintage 2026-04`
    to_todays_base: pd.Series = field(default_factory=pd.Series)  # by the ordinal of an origin of the backtest
    known_ahead: KnownAhead = field(default_factory=dict)
    ends_in_pandemic: bool = False  # whether the origin is among the dates that are left out as wild

    @property
    def origin(self) -> pd.Period:
        return self.levels.index[-1]

    @property
    def measured(self) -> pd.Series:
        """The past of what is forecast, as it is reported, which a chart of the forecasts continues."""
        return pd.Series(self.reported(self.target.measured(self.levels.to_numpy())), self.levels.index)

    def reported(self, values: Array) -> Array:
        """Values in the models' units, as they are shown."""
        return self.target.reported(values)

    @property
    def thresholds(self) -> Array:
        """The target's thresholds in the models' units."""
        return self.target.in_models_units(np.array(self.target.thresholds))

    def outcomes(self, horizon: int) -> Array:
        """What today's forecast would have to hit if each past move came again, in the models' units."""
        raw = self.levels.to_numpy()
        outcomes = self.target.starts(raw, horizon)[-1] + self.target.moves(raw, horizon)
        return outcomes[np.isfinite(outcomes)]

    @cached_property
    def without_known_effects(self) -> pd.Series:
        """`levels` less the effects of what is known ahead."""
        return without_known_effects(self.target, self.levels, self.sample, self.known_ahead, self.origin.ordinal)

    def anchor(self, horizons: Sequence[int]) -> Anchor:
        return Anchor.of(self.target, self.without_known_effects, self.sample, horizons)


def observed_of(study: Study) -> dict[str, Observed]:
    observed = {}
    for name, target in study.targets.items():
        observed[name] = Observed(
            target=target,
            levels=study.observed(name),
            sample=study.sample_of(name),
            title=study.title(name),
            day=study.data_date(name),
            to_todays_base=study.to_todays_base(name),
            known_ahead=study.today[name].snapshot.known_ahead,
            ends_in_pandemic=study.today[name].origin in study.excluded[name].pandemic,
        )
    return observed


def is_among(table: pd.DataFrame, others: pd.DataFrame, keys: list[str]) -> Array:
    """Which rows of the table match a row of `others` in these columns."""
    return pd.MultiIndex.from_frame(table[keys]).isin(pd.MultiIndex.from_frame(others[keys]))


def on_todays_base(past: pd.DataFrame, observed: Mapping[str, Observed]) -> pd.DataFrame:
    """A backtest's forecasts or ranges in today's units, so that its errors can give today's bands and weights.

    An error in logs is the same on every base.
    """
    rebased = [name for name, own in observed.items() if (own.to_todays_base != 1).any()]
    rebased = [name for name in rebased if observed[name].target.code not in LOG_CODES]
    if past.empty or not rebased:
        return past
    origins = past["origin"].astype("int64")
    factors = pd.Series(1.0, past.index)
    for name in rebased:
        is_own = past["target"] == name
        factors[is_own] = origins[is_own].map(observed[name].to_todays_base).fillna(1.0)
    columns = [*past.columns.intersection(_IN_TARGETS_UNITS), *quantile_columns(past)]
    return past.assign(**{column: past[column] * factors for column in columns})


def todays_ranges(live: pd.DataFrame, observed: Mapping[str, Observed]) -> pd.DataFrame:
    """For each live race, the extreme outcomes so far, which tell a wild forecast, and what its bands lean on."""
    rows = []
    for (target, as_of), own in live[RACE].drop_duplicates().groupby(["target", "as_of"], observed=True, sort=False):
        past = observed[target]
        horizons = own["horizon"].tolist()
        anchors = past.anchor(horizons).scales[-1]
        last_row = np.array([-1])
        (shocks,) = excluded_shocks(past.target, past.without_known_effects, past.sample, horizons, last_row)
        for horizon, anchor, shock in zip(horizons, anchors, shocks, strict=True):
            outcomes = past.outcomes(horizon)
            ends = (outcomes.min(), outcomes.max()) if len(outcomes) else (np.nan, np.nan)
            rows.append((target, horizon, as_of, past.origin.ordinal, *ends, anchor, shock))
    return pd.DataFrame(rows, columns=[*RACE, "origin", "lowest", "highest", "anchor", "shock"])


@dataclass(frozen=True, eq=False)
class LiveRecord:
    """Every forecast that an outlook rests on, in the models' units."""

    of_models: pd.DataFrame  # the backtest's and then the live ones, in order of race
    live_races: pd.DataFrame  # the race and origin of each live forecast
    combiner: Combiner
    overlay: Overlay | None = None

    @classmethod
    def of(cls, past: pd.DataFrame, live: pd.DataFrame, combiner: Combiner, ranges: pd.DataFrame) -> "LiveRecord":
        """`past` may have combinations, which are made anew. `ranges` are those at the live origins."""
        targets = list(live["target"].unique())
        is_model = past["model"].isin([label.model for label in combiner.lineup.labels])
        past = past[is_model & past["target"].isin(targets)].astype(dict.fromkeys(["target", *ENTRANT], str))
        both = pd.concat([past, live], ignore_index=True).drop_duplicates([*RACE, *ENTRANT, "origin"], keep="last")
        all_ranges = pd.concat([frame for frame in (combiner.ranges, ranges) if len(frame)])
        return cls(_in_order(both, targets), live[[*RACE, "origin"]], replace(combiner, ranges=all_ranges))

    @property
    def lineup(self) -> Lineup:
        return self.combiner.lineup

    def is_live(self, forecasts: pd.DataFrame) -> Array:
        """Which of these rows are made from their race's live origin."""
        return is_among(forecasts, self.live_races, [*RACE, "origin"])

    def with_overlay(self, overlay: Overlay) -> "LiveRecord":
        """The record with the contenders that a baseline or judgement adds."""
        lineup = replace(self.lineup, earlier_stages=overlay.study.experiment.lineup.earlier_stages)
        return replace(self, combiner=replace(self.combiner, lineup=lineup), overlay=overlay)

    def _with_stages(self, table: pd.DataFrame, overlay: Overlay) -> pd.DataFrame:
        """Each stage is a copy of the headline with its live forecasts moved. So its bands rest on the same errors."""
        headline = table[rows_of(table, headline_entrants(self.lineup, self.live_races["target"].unique()))]
        live = headline[self.is_live(headline)]
        stages = [overlay.stages(row.target, row.horizon, row.forecast) for row in live.itertuples()]
        own_quantiles = quantile_columns(table)
        frames = [table[table["model"] != self.lineup.stages[-1].model]]
        for label in self.lineup.stages:
            moved = np.array([each.up_to(label).judged for each in stages])
            rows = headline.assign(**label._asdict())
            rows.loc[live.index, "forecast"] = moved
            rows.loc[live.index, own_quantiles] = live[own_quantiles].add(moved - live["forecast"], axis=0)
            frames.append(rows)
        return pd.concat(frames, ignore_index=True)

    @cached_property
    def table(self) -> pd.DataFrame:
        """The forecasts of the models, of the combinations and of the headline."""
        pools = [*self.lineup.pools, self.lineup.default_headline]
        combined = self.combiner.with_combinations(self.of_models, pools)
        if self.overlay and self.lineup.stages:
            combined = self._with_stages(combined, self.overlay)
        return _in_order(combined, list(self.live_races["target"].unique()))

    @cached_property
    def live(self) -> pd.DataFrame:
        """The live rows of `table`, under its index."""
        return self.table.loc[self.is_live(self.table), [*RACE, *ENTRANT, "origin", "date", "forecast"]]

    @cached_property
    def _positions(self) -> dict[Any, Array]:
        """By target, `as_of` and entrant, those of its rows in `table`."""
        return self.table.groupby(["target", "as_of", *ENTRANT], observed=True).indices

    def of_entrant(self, target: str, as_of: int, entrant: Entrant) -> pd.DataFrame:
        return self.table.iloc[self._positions.get((target, as_of, *entrant), [])]

    def left_out_today(self) -> Iterator[str]:
        """Notes on the members whose wild forecasts today's headline leaves out."""
        today = self.of_models[self.is_live(self.of_models)]
        return left_out_notes(self.combiner.all_blends(today, [self.lineup.default_headline]))


def _in_order(table: pd.DataFrame, targets: list[str]) -> pd.DataFrame:
    ranks = table.assign(target=table["target"].map(targets.index))
    order = ranks.sort_values([*RACE, "strategy"], kind="stable").index
    return table.loc[order].reset_index(drop=True)


def record_of(study: Study, made: pd.DataFrame, past: pd.DataFrame) -> LiveRecord:
    """Some new forecasts after the backtest's, with the ranges that tell a wild one at their origin."""
    observed = observed_of(study)
    is_live = all(origin == observed[name].origin for name, origin in zip(made["target"], made["origin"], strict=True))
    if is_live:
        past = on_todays_base(past, observed)
    ranges = todays_ranges(made, observed) if is_live else study.actuals()
    return LiveRecord.of(made[:0] if past.empty else past, made, Combiner(study.experiment.lineup), ranges)
