"""The race that suits a user's files: its sample, targets, horizons and models."""

import math
import re
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from macroml.data.codes import (
    DIFF,
    DIFF2,
    LEVEL_CODES,
    LOG_CODES,
    LOG_DIFF,
    LOG_DIFF2,
    ROWS_LOST,
    transformed,
    without_log,
)
from macroml.data.panel import MONTHS_IN, Panel
from macroml.data.ragged import FREQ_OF, own_dates
from macroml.data.seasonality import is_seasonal
from macroml.data.turmoil import turmoil
from macroml.data.unit_roots import propose_code
from macroml.errors import InputError
from macroml.features.target import Aggregate
from macroml.forecasters.regression import FEWEST_ROWS
from macroml.models.ols.autoregressions import FM
from macroml.releases.files import Files
from macroml.study.dating import usual_test_start

LONGEST_DELAY = 12  # months; a series that is further behind has ended
_FAVOURITE_TARGETS = ("GDPC1", "INDPRO", "CPIAUCSL", "UNRATE", "IOP_PROD", "CPI_ALL", "UNEMP_RATE")
_MOST_TARGETS = 3
_PRESENT_SHARE = 0.8  # of the series, at the start of the sample
_DUMMY_ZEROS = 0.8  # the share of zeros beyond which a series is a dummy
_LOCKDOWN_YEARS = (2020, 2021)
_FEW_SERIES = 10  # with no more, there is little for factors to summarise
_MOST_NOWCAST_SERIES = 40  # for the dynamic factor model to be quick
_NOWCAST_LAGS = 2
_SEASON_COLUMNS = 13  # at most, with the lag that they need
_ROWS_PER_COEFFICIENT = 10  # the usual rule of thumb for least squares
_MOST_FITS = 1500  # of one model, over all targets, horizons and days, for the race to take a minute or two
_REFIT_SPACINGS = {"M": (1, 3, 6, 12), "Q": (1, 2, 4), "Y": (1,)}  # in periods; the widest is a year
_PRICE_INDEX = re.compile(r"cpi|hicp|ppi|pcepi|ctpi|price|defl", re.IGNORECASE)  # as in CPI_ALL or GDP deflator


class Pace(NamedTuple):
    """How far a race looks ahead and back, and how often it tunes. All are in periods."""

    longest_horizon: int
    lags: int
    retune_every: int

    @property
    def rows_used_up(self) -> int:
        """The rows before the test period that the first fit cannot train on."""
        return self.lags + self.retune_every + self.longest_horizon


_USUAL_PACE = {"M": Pace(12, 12, 24), "Q": Pace(4, 4, 8), "Y": Pace(1, 2, 1)}
_PACE_OF_SHORT_SAMPLE = Pace(1, 1, 1)


class Dates(NamedTuple):
    start: int  # of the estimation sample
    test_start: int
    last: int  # the last with any value
    is_short: bool  # whether there are too few rows for the usual horizons and lags

    @property
    def test_length(self) -> int:
        return self.last - self.test_start + 1


class ProposedTarget(NamedTuple):
    """A series to forecast, and the figure that is forecast for it."""

    name: str
    code: int
    aggregate: Aggregate


@dataclass(frozen=True)
class Proposal:
    freq: str
    dates: Dates
    pace: Pace
    last_forecast: int  # the date that the longest horizon reaches for every target
    targets: list[ProposedTarget]
    as_of: list[int]  # none if it is no nowcast
    features: str
    models: list[str]  # as the spec writes them
    refit_every: int
    excluded: list[tuple[int, int]]


def _dates(panel: Panel, source: str) -> Dates:
    """The sample starts once most series have, and its last third is the test period."""
    present = np.isfinite(panel.values).mean(axis=1)
    most_have_begun = int(np.argmax(present >= _PRESENT_SHARE * present.max()))
    three_quarters = len(present) // 4 * 3
    start = panel.first + min(most_have_begun, three_quarters) + ROWS_LOST
    last = panel.first + int(np.flatnonzero(present)[-1])
    test_start = usual_test_start(start, last, panel.freq)
    is_short = test_start - start < 2 * FEWEST_ROWS + _USUAL_PACE[panel.freq].rows_used_up
    if is_short:
        test_start = max(test_start, start + FEWEST_ROWS + FM().factor_lags)
    if test_start > last - 2:
        needed = test_start - panel.first + 3
        raise InputError(f"{source} has too few dates to race on", f"It needs {needed} or more.")
    return Dates(start, test_start, last, is_short)


def _within_vintages(dates: Dates, files: Files, months_in_period: int) -> Dates:
    """The dates with a test period that starts once every file of vintages has had its first."""
    firsts = [history.panels[0] for history in files.histories if history.real_time]
    first_new_month = max((panel.last + 1) * MONTHS_IN[panel.freq] for panel in firsts)
    first_new_period = math.ceil(first_new_month / months_in_period)
    if first_new_period > dates.last:
        cause = "no later vintage brings a new period, so no forecast could be scored"
        raise InputError(cause, "Add more vintages.", place=files.section.path)
    return dates._replace(test_start=max(dates.test_start, first_new_period))


def _is_dummy(series: pd.Series) -> bool:
    """Whether a series only marks dates: it has two values, or is nearly always zero, like the changes in a tax."""
    values = series.dropna()
    return bool(values.nunique() <= 2 or (values == 0).mean() > _DUMMY_ZEROS)


def _target_columns(panel: Panel, dates: Dates, most: int) -> list[int]:
    """The most complete series that vary, and among those the well-known ones. A dummy is the last resort."""
    sample = panel.frame().iloc[dates.start - ROWS_LOST - panel.first :]
    is_suitable = (sample.nunique() > 1) & ~sample.apply(_is_dummy)
    if not is_suitable.any():
        is_suitable = sample.nunique() > 1
    coverage = sample.notna().mean().round(1).where(is_suitable, 0).to_numpy()

    def rank(column: int) -> tuple[float, bool]:
        return -coverage[column], panel.names[column].upper() not in _FAVOURITE_TARGETS

    best = sorted(range(len(coverage)), key=rank)[:most]
    return [column for column in best if coverage[column] >= coverage.max() - 0.1]


def _lockdown(panel: Panel, column: int) -> list[tuple[int, int]]:
    """The first and the last zero of a series that is positive but for a time in the pandemic. Otherwise nothing."""
    series = panel.frame().iloc[:, column]
    closed = series.index[series <= 0]
    if closed.empty or series.min() < 0 or not closed.year.isin(_LOCKDOWN_YEARS).all():
        return []
    return [(closed[0].ordinal, closed[-1].ordinal)]


def _target_code(panel: Panel, column: int, dates: Dates) -> int:
    """The series' code, but inflation in place of its change, and no logs of what is not positive."""
    values = panel.values[:, column]
    training = values[dates.start - panel.first : dates.test_start - panel.first]
    code = panel.codes[column] or propose_code(training)
    code = {DIFF2: DIFF, LOG_DIFF2: LOG_DIFF}.get(code, code)
    has_logs = not (values <= 0).any() or _lockdown(panel, column)
    return code if has_logs else without_log(code)


def _aggregate(panel: Panel, column: int, code: int) -> Aggregate:
    """The figure that is usually published for such a series.

    Growth is on a year earlier for prices, and wherever one period's growth is mostly noise or season. Otherwise it is
    each period's own, as for quarterly GDP. A rate is forecast as its change from today, which gives its level.
    """
    if code in LEVEL_CODES:
        return "point"
    if code != LOG_DIFF:
        return "change"
    if panel.freq == "Y":
        return "point"
    growth = transformed(panel.values[:, [column]], [code])[:, 0]
    is_price = _PRICE_INDEX.search(panel.names[column])
    if is_price or panel.freq == "M" or is_seasonal(growth, panel.per_year):
        return "yoy"
    return "point"


def _target(panel: Panel, column: int, dates: Dates) -> ProposedTarget:
    code = _target_code(panel, column, dates)
    return ProposedTarget(panel.names[column], code, _aggregate(panel, column, code))


def _last_observed(panel: Panel, column: int) -> int:
    return panel.first + int(np.flatnonzero(np.isfinite(panel.values[:, column]))[-1])


def _horizon_to_end_of_next_year(last_observed: int, per_year: int) -> int:
    """The periods from an observation to the end of the next calendar year, such as 21 months from March."""
    left_this_year = per_year - 1 - last_observed % per_year
    return left_this_year + per_year


def _pace(dates: Dates, freq: str, wanted_horizon: int) -> Pace:
    """The pace that reaches the wanted horizon if the sample can bear it, and otherwise a year or one period."""
    if dates.is_short:
        return _PACE_OF_SHORT_SAMPLE
    usual = _USUAL_PACE[freq]
    wanted = usual._replace(longest_horizon=wanted_horizon)
    can_train = dates.test_start - dates.start >= 2 * FEWEST_ROWS + wanted.rows_used_up
    can_score = dates.test_length >= 2 * wanted_horizon
    return wanted if can_train and can_score else usual


def _refit_every(freq: str, forecasts: int) -> int:
    """The closest spacing of refits at which a model makes this many forecasts quickly."""
    spacings = _REFIT_SPACINGS[freq]
    for spacing in spacings:
        if forecasts / spacing <= _MOST_FITS:
            return spacing
    return spacings[-1]


def _with_codes(monthly: Panel, dates: Dates, months_in_period: int) -> Panel:
    """Every series with its file's code, or else one proposed from the training sample."""
    periods = np.arange(monthly.first, monthly.last + 1) // months_in_period
    training = monthly.values[(periods >= dates.start) & (periods < dates.test_start)]
    codes = [code or propose_code(values) for code, values in zip(monthly.codes, training.T, strict=True)]
    return replace(monthly, codes=tuple(codes))


def _factor_model(rows: int, lags: int, seasonal: bool) -> str:
    """FM as the spec writes it. It has no penalty, so a small sample limits the factors among which it may choose."""
    usual = FM()
    room = rows // _ROWS_PER_COEFFICIENT - lags - 1  # for the factors, beside the own lags and the constant
    keys = []
    if room < usual.factors * usual.factor_lags:
        factors = min(max(room, 1), usual.factors)
        keys += [f"factors: {factors}", "factor_lags: 1"]
    if seasonal:
        keys.append("add_blocks: Season")
    return f"{{model: FM, {', '.join(keys)}}}" if keys else "FM"


def _models(series: int, rows: int, lags: int, seasonal: bool, nowcast: bool) -> list[str]:
    """The models that this many series and training rows can bear.

    The headline is their mean, so each must be fit to publish. Many series reach a linear model only as factors, and
    a seasonal target gets no model that forecasts a flat path.
    """

    def regression(name: str) -> str:
        return f"{{model: {name}, add_blocks: Season}}" if seasonal else name

    has_factors = series > _FEW_SERIES
    factor_model = _factor_model(rows, lags, seasonal)
    if nowcast:
        dynamic_factors = ["DFM"] if series <= _MOST_NOWCAST_SERIES else []
        if not has_factors:
            return [regression("AR"), *dynamic_factors, "Ridge", "RF"]
        forest = "{model: RF, add_blocks: X}"  # which can pick out the few indicators that track the target
        return [regression("AR"), factor_model, *dynamic_factors, "Ridge", forest]
    if has_factors:
        return [regression("AR"), factor_model, "Ridge", "RF"]

    flat_paths = [] if seasonal else ["AO", "UCSV"]
    models = [regression("AR"), *flat_paths, "ARIMA", "ETS"]
    if series == 1:
        return models
    columns = series + 2 + (_SEASON_COLUMNS if seasonal else 0)
    if rows >= 2 * columns:
        models.append(regression("ADL"))
    return [*models, "BVAR", "Ridge"]


def propose(files: Files) -> Proposal:
    """With series of several frequencies it is a nowcast, of the quarterly ones if there are any."""
    steps = files.monthly.steps
    nowcast = files.mixed or bool(files.section.delays)
    panel = (
        own_dates(files.monthly, FREQ_OF[3 if 3 in steps else min(steps)]) if nowcast else files.published(files.whole)
    )
    months_in_period = MONTHS_IN[panel.freq]
    dates = _dates(panel, files.section.path)
    if files.real_time:
        dates = _within_vintages(dates, files, months_in_period)

    columns = _target_columns(panel, dates, 1 if nowcast else _MOST_TARGETS)
    targets = [_target(panel, column, dates) for column in columns]
    growth = transformed(panel.values[:, columns], [target.code for target in targets])
    seasonal = not dates.is_short and any(is_seasonal(g, panel.per_year) for g in growth.T)
    excluded = []
    if not dates.is_short:
        series = _with_codes(files.monthly, dates, months_in_period)
        excluded = turmoil(series, growth[dates.start - panel.first :], dates.start, panel.freq)
    for column, target in zip(columns, targets, strict=True):
        if target.code in LOG_CODES:
            excluded += [span for span in _lockdown(panel, column) if span not in excluded]

    ends = [_last_observed(panel, column) for column in columns]
    wanted_horizon = max(_horizon_to_end_of_next_year(end, panel.per_year) for end in ends)
    pace = _pace(dates, panel.freq, wanted_horizon)
    if files.real_time:  # a few vintages can score only the short horizons
        pace = pace._replace(longest_horizon=min(pace.longest_horizon, max(dates.test_length // 2, 1)))
    as_of: list[int] = []
    if nowcast:
        pace = pace._replace(lags=min(pace.lags, _NOWCAST_LAGS))
        delay = files.delays[panel.names[columns[0]]]
        if delay <= LONGEST_DELAY:
            as_of = list(range(delay, delay + months_in_period))

    few = len(steps) <= _FEW_SERIES
    features = "X" if few else "F"
    if seasonal:
        features += "-Season"
    rows = dates.test_start - dates.start - pace.rows_used_up
    models = _models(len(steps), rows, pace.lags, seasonal, nowcast)

    forecasts = len(targets) * pace.longest_horizon * max(len(as_of), 1) * dates.test_length
    has_slow_models = few and not dates.is_short and not nowcast
    refit_every = panel.per_year if has_slow_models else _refit_every(panel.freq, forecasts)
    return Proposal(
        freq=panel.freq,
        dates=dates,
        pace=pace,
        last_forecast=min(ends) + pace.longest_horizon,
        targets=targets,
        as_of=as_of,
        features=features,
        models=models,
        refit_every=refit_every,
        excluded=excluded,
    )
