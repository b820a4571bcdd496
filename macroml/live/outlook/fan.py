"""The leading forecast of one target: all that its table and fan chart show, and what its reader is warned of."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from macroml.data.codes import LOG_CODES
from macroml.data.panel import MONTHS_IN
from macroml.data.percent import Values
from macroml.errors import listing
from macroml.evaluation import oddities
from macroml.evaluation.races import races
from macroml.evaluation.view import View
from macroml.live.outlook.bands import band_columns, probability_column
from macroml.live.outlook.calendar import MEASURES
from macroml.live.record import Observed
from macroml.notices import Routine

_FEWEST_ERRORS_FOR_COVERAGE = 20  # of which the first ten only start the bands
_ANNUALISING_SCALES = (400, 1200)
_HISTORY_MONTHS = 48  # at least, before the origin
_HISTORY_PERIODS = 12  # at least
_HISTORY_HORIZONS = 2  # times the longest horizon, at least


def _wild_forecasts(table: pd.DataFrame, observed: Mapping[str, Observed]) -> Iterator[oddities.WildForecast]:
    for race in races(table.assign(actual=np.nan)):
        past = observed[race.target]
        raw = past.levels.to_numpy()
        moves = oddities.extremes_of(past.target.moves(raw, race.horizon))
        yield from oddities.wild_forecasts(race, past.target, past.target.starts(raw, race.horizon)[-1:], moves)


def _poor_coverage(rows: pd.DataFrame, levels: Sequence[int]) -> str:
    """A sentence on the widest of one contender's bands that has held far fewer outcomes than it claims.

    Far fewer is by a third of the standard deviation of one hit or miss: under 80% for a 90% band.
    """
    rows = rows[rows["errors"] >= _FEWEST_ERRORS_FOR_COVERAGE]
    for level in reversed(levels):
        claimed = level / 100
        coverage = rows[f"coverage_{level}"]
        held = coverage[coverage < claimed - np.sqrt(claimed * (1 - claimed)) / 3]
        if len(held):
            shares = " to ".join(dict.fromkeys([f"{held.min():.0%}", f"{held.max():.0%}"]))
            where = f"horizon {rows['horizon'][held.index[0]]}" if len(held) == 1 else f"{len(held)} horizons"
            return f"Its {level}% band has been too narrow at {where}, where it held {shares} of the outcomes."
    return ""


def _thresholds_like_levels(rows: pd.DataFrame, past: Observed, level: int) -> list[float]:
    """The thresholds that are out of reach of the forecasts, and within reach of the levels that they imply."""

    def reaches(prefix: str, value: float) -> bool:
        return bool(rows[f"{prefix}lower_{level}"].min() <= value <= rows[f"{prefix}upper_{level}"].max())

    return [value for value in past.target.thresholds if reaches("level_", value) and not reaches("", value)]


def doubts(rows: pd.DataFrame, past: Observed, level: int) -> Iterator[str]:
    """Notes on what looks unintended or unbelievable in one target's leading forecast, whose widest band is `level`."""
    name = rows["target"].iloc[0]
    target = past.target
    for bound, ends in zip(target.bounds, (rows[f"lower_{level}"], rows[f"upper_{level}"]), strict=True):
        if bound is not None and np.isclose(ends, bound).any():
            yield Routine(f"the bands of {name} stop at {bound:g}, which it cannot pass; its `bounds` set that")
    if past.ends_in_pandemic:
        yield (
            f"{name} ends in {past.origin}, amid the pandemic, but its forecast is learnt from calm times "
            "and has no rebound, which `judgement` can add"
        )
    if target.aggregate == "yoy" and target.scale in _ANNUALISING_SCALES:
        yield f"{name} is a change over a whole year, which a scale of {target.scale:g} annualises again; 100 is usual"
    for threshold in _thresholds_like_levels(rows, past, level):
        yield (
            f"the threshold {threshold:g} of {name} looks like a level, but is compared with the change that is "
            "forecast; give it as a change, or show the level with `aggregate: level`"
        )


def caveats(table: pd.DataFrame, view: View, observed: Mapping[str, Observed], levels: Sequence[int]) -> Iterator[str]:
    """Notes on a table of live forecasts as they are reported."""
    quantities = table[table["target"].isin([name for name, past in observed.items() if not past.target.event])]
    without_band = quantities[f"lower_{levels[-1]}"].isna().sum()
    if without_band:
        yield f"{without_band} forecasts lack an interval, for want of backtest errors; start the test period earlier"
    last_date = view.forecasts["date"].max()  # scored or not, since no setting brings an outcome that is not out
    if len(quantities) and last_date < table["origin"].min():
        yield (
            f"the backtest ends in {last_date}, so the bands rest on the errors until then; move its end for newer ones"
        )
    without_level = quantities[quantities["level"].isna()]
    if len(without_level):
        yield Routine(
            f"some forecasts of {listing(without_level['target'].unique())} do not determine a level; with "
            f"`horizons: 1-{without_level['horizon'].max()}` they do so together"
        )
    for note in view.oddities(lopsided=False):
        yield f"in the backtest, {note}"
    yield from oddities.wild_notes(_wild_forecasts(table, observed))


@dataclass(frozen=True)
class Fan:
    """Its fields are plain values, so that it can travel in a DataFrame's `attrs`."""

    title: str
    units: str
    contender: str
    basis: str  # the date of the data, such as `on data to 2009Q3`
    freq: str
    origin: int
    history: list[float]  # of what is forecast, up to the origin
    levels: list[int]  # of the bands
    thresholds: list[float]
    columns: dict[str, list[float]]  # of the forecast table, by horizon
    warning: str  # on the bands' coverage
    calendar_measures: list[str]  # those worth printing: growth says little of a rate
    benchmark: str = ""
    scores: dict[str, list] = field(default_factory=dict)  # in the backtest, by horizon; see `backtest_scores`
    event: str = ""  # the aggregate, if the target is an event

    @classmethod
    def of(cls, rows: pd.DataFrame, observed: Observed, units: str, contender: str, levels: Sequence[int]) -> "Fan":
        """From one entrant's live forecasts of one target, as they are reported."""
        origin = observed.origin
        freq = origin.freqstr[0]
        thresholds = sorted(observed.target.thresholds)
        shown_periods = max(
            _HISTORY_MONTHS // MONTHS_IN[freq], _HISTORY_PERIODS, _HISTORY_HORIZONS * int(rows["horizon"].max())
        )
        names = ["horizon", "forecast", "level", "errors", f"level_upper_{levels[-1]}", *band_columns(levels)]
        names += [f"coverage_{level}" for level in levels]
        names += [probability_column(threshold) for threshold in thresholds]
        return cls(
            title=observed.title,
            units=units,
            contender=contender,
            basis=f"on {observed.day}",
            freq=freq,
            origin=origin.ordinal,
            history=observed.measured.tail(shown_periods).tolist(),
            levels=list(levels),
            thresholds=thresholds,
            columns={name: rows[name].tolist() for name in names},
            warning=_poor_coverage(rows, levels),
            calendar_measures=list(MEASURES) if observed.target.code in LOG_CODES else ["mean", "end"],
            event=observed.target.aggregate if observed.target.event else "",
        )

    @property
    def banded(self) -> list[int]:
        """The levels of the bands that are shown. A probability has none."""
        return [] if self.event else self.levels

    @property
    def score(self) -> str:
        """The name of the score that it is judged by."""
        return "Brier score" if self.event else "RMSE"

    def scored(self, rmse: Values) -> Values:
        """An RMSE, or a ratio of two, as that score."""
        return rmse**2 if self.event else rmse

    @property
    def dates(self) -> list[pd.Period]:
        """The periods that are forecast."""
        return [pd.Period(ordinal=self.origin + int(step), freq=self.freq) for step in self.columns["horizon"]]

    @property
    def past_dates(self) -> pd.PeriodIndex:
        return pd.period_range(end=pd.Period(ordinal=self.origin, freq=self.freq), periods=len(self.history))
