"""The race that suits a user's files: its sample, targets, horizons and models."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from macroml.data.codes import DIFF, DIFF2, LOG_DIFF, LOG_DIFF2, ROWS_LOST, transformed, without_log
from macroml.data.panel import MONTHS_IN, Panel
from macroml.data.ragged import FREQ_OF, own_dates
from macroml.data.seasonality import is_seasonal
from macroml.data.turmoil import turmoil
from macroml.data.unit_roots import propose_code
from macroml.errors import InputError
from macroml.forecasters.regression import FEWEST_ROWS
from macroml.models.factor_model import FM
from macroml.releases.files import Files
from macroml.study.dating import usual_test_start

LONGEST_DELAY = 12  # months; a series that is further behind has ended
_FAVOURITE_TARGETS = ("GDPC1", "INDPRO", "CPIAUCSL", "UNRATE", "IOP_PROD", "CPI_ALL", "UNEMP_RATE")
_MOST_TARGETS = 3
_PRESENT_SHARE = 0.8  # of the series, at the start of the sample
_FEW_SERIES = 10  # with no more, there is little for factors to summarise
_MOST_NOWCAST_SERIES = 40  # for the dynamic factor model to be quick
_NOWCAST_LAGS = 2
_SEASON_COLUMNS = 13  # at most, with the lag that they need


class Pace(NamedTuple):
    horizons: list[int]
    lags: int
    retune_every: int

    @property
    def rows_used_up(self) -> int:
        """The rows before the test period that the first fit cannot train on."""
        return self.lags + self.retune_every + max(self.horizons)


_USUAL_PACE = {"M": Pace([1, 3, 12], 12, 24), "Q": Pace([1, 4], 4, 8), "Y": Pace([1], 2, 1)}
_PACE_OF_SHORT_SAMPLE = Pace([1], 1, 1)


class Dates(NamedTuple):
    start: int  # of the estimation sample
    test_start: int
    is_short: bool  # whether there are too few rows for the usual horizons and lags


@dataclass(frozen=True)
class Proposal:
    freq: str
    dates: Dates
    pace: Pace
    targets: dict[str, int]  # with the code of each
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
    return Dates(start, test_start, is_short)


def _target_columns(panel: Panel, dates: Dates, most: int) -> list[int]:
    """The most complete series, and among those the well-known ones."""
    coverage = np.isfinite(panel.values[dates.start - ROWS_LOST - panel.first :]).mean(axis=0).round(1)

    def rank(column: int) -> tuple[float, bool]:
        return -coverage[column], panel.names[column].upper() not in _FAVOURITE_TARGETS

    best = sorted(range(len(coverage)), key=rank)[:most]
    return [column for column in best if coverage[column] >= coverage.max() - 0.1]


def _target_code(panel: Panel, column: int, dates: Dates) -> int:
    """The series' code, but inflation in place of its change, and no logs of what is not positive."""
    values = panel.values[:, column]
    training = values[dates.start - panel.first : dates.test_start - panel.first]
    code = panel.codes[column] or propose_code(training)
    code = {DIFF2: DIFF, LOG_DIFF2: LOG_DIFF}.get(code, code)
    return without_log(code) if (values <= 0).any() else code


def _with_codes(monthly: Panel, dates: Dates, months_in_period: int) -> Panel:
    """Every series with its file's code, or else one proposed from the training sample."""
    periods = np.arange(monthly.first, monthly.last + 1) // months_in_period
    training = monthly.values[(periods >= dates.start) & (periods < dates.test_start)]
    codes = [code or propose_code(values) for code, values in zip(monthly.codes, training.T, strict=True)]
    return replace(monthly, codes=tuple(codes))


def _models(series: int, rows: int, seasonal: bool, nowcast: bool) -> list[str]:
    """Those that this many series and training rows can bear."""

    def regression(name: str) -> str:
        return f"{{model: {name}, add_blocks: Season}}" if seasonal else name

    if nowcast:
        factor_model = ["DFM"] if series <= _MOST_NOWCAST_SERIES else []
        return [regression("AR"), *factor_model, "Ridge", "RF"]
    if series > _FEW_SERIES:
        return [regression("AR"), regression("FM"), "EN", "RF"]
    models = [regression("AR"), "AO", "UCSV", "ARIMA", "ETS"]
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
    panel = own_dates(files.monthly, FREQ_OF[3 if 3 in steps else min(steps)]) if nowcast else files.whole
    months_in_period = MONTHS_IN[panel.freq]
    dates = _dates(panel, files.section.source)

    columns = _target_columns(panel, dates, 1 if nowcast else _MOST_TARGETS)
    targets = {panel.names[column]: _target_code(panel, column, dates) for column in columns}
    growth = transformed(panel.values[:, columns], list(targets.values()))
    seasonal = not dates.is_short and any(is_seasonal(g, panel.per_year) for g in growth.T)
    excluded = []
    if not dates.is_short:
        series = _with_codes(files.monthly, dates, months_in_period)
        excluded = turmoil(series, growth[dates.start - panel.first :], dates.start, panel.freq)

    pace = _PACE_OF_SHORT_SAMPLE if dates.is_short else _USUAL_PACE[panel.freq]
    as_of: list[int] = []
    if nowcast:
        pace = Pace([1], min(pace.lags, _NOWCAST_LAGS), pace.retune_every)
        delay = files.delays[panel.names[columns[0]]]
        if delay <= LONGEST_DELAY:
            as_of = list(range(delay, delay + months_in_period))

    few = len(steps) <= _FEW_SERIES
    features = "X" if few or nowcast else "F"
    if seasonal:
        features += "-Season"
    models = _models(len(steps), dates.test_start - dates.start - pace.rows_used_up, seasonal, nowcast)
    has_slow_models = few and not dates.is_short and not nowcast
    refit_every = panel.per_year if has_slow_models else 1
    return Proposal(panel.freq, dates, pace, targets, as_of, features, models, refit_every, excluded)
